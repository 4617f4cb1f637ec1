"""Requesting, resuming and replaying runs."""

from contextlib import suppress
from functools import lru_cache

from semsettle.app.deliveries.days import open_issued_days
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.runs.software import software
from semsettle.app.settling import Overlay, overlaid
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger.cuts import Furthest, OvertakenError, ShortLogError, furthest
from semsettle.ledger.issuing import issue
from semsettle.ledger.ring_fence import with_switch
from semsettle.ledger.runs import REFUSED, RUNNING, Run, RunInputs, check_name, name_taken
from semsettle.market.errors import ConflictError, SemsettleError, UnavailableError
from semsettle.market.overlays import rulebook_of
from semsettle.market.periods import Span
from semsettle.market.rulebook import Rulebook, built_in
from semsettle.market.undoing import with_days_open
from semsettle.processor.loop import Processor


def start(
    deployment: Deployment,
    name: str,
    span: Span | None,
    overlay: Overlay | None = None,
    *,
    strict: bool = False,
) -> Run:
    """Requests a run, or finds the unfinished one of that name, for `Deployment.complete` to finish."""
    check_name(name)
    run = deployment.runs.find(name)
    if run is None or run.state == REFUSED:
        if span is None:
            hint = deployment.runs.suggestion(name)
            raise SemsettleError(f"there is no run {name} to resume: give --from and --to, or --week{hint}")
        return _request(deployment, name, span, overlay, strict)
    kept = deployment.runs.inputs(run).overlay
    asked = (span, overlay and overlay.text, strict)
    if run.state != RUNNING or asked not in ((None, None, False), (run.span, kept and kept[0], run.strict)):
        raise name_taken(run)
    return run if run.software == software() else _recut(deployment, run)


def claim(deployment: Deployment, name: str, span: Span, *, strict: bool = False) -> Run | None:
    """As `start`, for a run that others may be starting too. None if one of them has issued it."""
    while True:
        seen = deployment.runs.find(name)
        if seen and seen.issued:
            return None
        try:
            if seen and seen.state == RUNNING and seen.span == span:
                return start(deployment, name, None)
            return start(deployment, name, span, strict=strict)
        except ConflictError:
            if deployment.runs.find(name) == seen:
                raise


def issue_or_recut(deployment: Deployment, run: Run) -> None:
    """Issued money never goes back to older facts, so a run that has been overtaken starts again.
    If the log itself has gone back, it is refused."""
    try:
        try:
            _issue(deployment, run)
        except OvertakenError:
            _recut(deployment, run)
    except ShortLogError as error:
        deployment.runs.refuse_unfinished(run, str(error))
    except ConflictError:
        return


def _issue(deployment: Deployment, run: Run) -> None:
    """A run of other days that merely has a later cut of the same log is no reason to start again."""
    issued, cut = _furthest(deployment), deployment.runs.inputs(run).positions
    if issued.crosses(cut):
        raise OvertakenError(run)
    if issued.ahead_of(cut):
        issued.check_within(deployment.cut().positions)
    with deployment.posting():
        issue(deployment.database, run)
    # The run is issued, so a failure here must not look like its own. The next run makes it good.
    with suppress(UnavailableError):
        open_issued_days(deployment)


def _furthest(deployment: Deployment) -> Furthest:
    with deployment.database.reading() as connection:
        return furthest(connection)


def replayer(deployment: Deployment, run: Run) -> Processor:
    """The run's families over its cut and under its rulebook, in today's software."""
    inputs = deployment.runs.inputs(run)
    families = (FAMILIES[name] for name in inputs.families)
    return Processor(
        families, with_days_open(deployment.index(inputs.positions), run.span), _rulebook(inputs.rules)
    )


def rulebook_of_run(deployment: Deployment, run: Run) -> Rulebook:
    return _rulebook(deployment.runs.inputs(run).rules)


@lru_cache(maxsize=8)
def _rulebook(rules: str) -> Rulebook:
    return built_in().overlaid(with_switch(rules), "the run's rulebook")


def _recut(deployment: Deployment, run: Run) -> Run:
    kept = deployment.runs.inputs(run).overlay
    return _request(deployment, run.name, run.span, Overlay(*kept) if kept else None, run.strict, run)


def _request(
    deployment: Deployment,
    name: str,
    span: Span,
    overlay: Overlay | None,
    strict: bool,
    instead_of: Run | None = None,
) -> Run:
    # First, since opening days would write to a log that has changed or gone back.
    deployment.check_log()
    if (issued := _furthest(deployment)).positions:
        issued.check_within(deployment.cut().positions)
    open_issued_days(deployment)
    positions, fingerprint = deployment.cut()
    rules = overlaid(rulebook_of(deployment.index(positions)), overlay).as_toml()
    inputs = RunInputs(dict(positions), fingerprint, rules, overlay, list(FAMILIES), deployment.partitions)
    return deployment.runs.request(name, span, inputs, software(), strict, instead_of)
