"""`open_store`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from semsettle._api.calls import AnyPath, Day, Inputs, Names, as_a_command, day, names, warn
from semsettle._api.lines import Line, StatementLine
from semsettle._api.results import Explanation, Receipt, Reconciliation, Run
from semsettle.gateway.typed_days import typed_start
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import days_or_week

if TYPE_CHECKING:
    from semsettle.app.deployments.deployment import Deployment


def open_store(path: AnyPath) -> "Store":
    """Opens the folder that `semsettle --data` names, or starts a store there."""
    return Store(path)


class Store:
    """A log of facts and a ledger of runs. Each method does what the command of its name does.

    A refusal is a `SemsettleError`, and a notice or a warning is a `UserWarning`. Threads may share it.
    """

    def __init__(self, path: AnyPath) -> None:
        from semsettle.app.deployments.wiring import open_deployment

        # It keeps to one core: a helper process would run a script's unguarded top level again.
        with as_a_command():
            self._deployment = open_deployment(Path(path).expanduser())
        self._is_new, self._is_closed = self._deployment.is_new, False

    def ingest(
        self,
        paths: Inputs,
        *,
        mapping: AnyPath | None = None,
        dry_run: bool = False,
        strict: bool = False,
        supersede: bool = False,
    ) -> Receipt:
        """Takes files, folders and frames as one delivery, all or nothing.

        `dry_run` stores nothing, `strict` refuses on any warning, and `supersede` makes these facts count
        even over ones recorded later.
        """
        from semsettle._api import use_cases

        self._is_new = False
        with self._opened() as deployment:
            return use_cases.ingest(
                deployment, paths, mapping, dry_run=dry_run, strict=strict, supersede=supersede
            )

    def run(
        self,
        name: str,
        first_day: Day = None,
        last_day: Day = None,
        *,
        week: Day = None,
        rules: AnyPath | None = None,
        strict: bool = False,
    ) -> Run:
        """Issues a run for some days, or for the Sunday-to-Saturday week of a day, and posts what changed.

        `strict` refuses it if any line is pending. With only its name, an interrupted run is resumed.
        """
        from semsettle._api import use_cases

        span = days_or_week(day(first_day), day(last_day), day(week))
        with self._opened() as deployment:
            return use_cases.run(deployment, name, span, rules, strict=strict)

    def lines(
        self,
        run: Run | str | None = None,
        *,
        first_day: Day = None,
        last_day: Day = None,
        unit: Names = None,
        charge: Names = None,
        account: Names = None,
    ) -> list[Line]:
        """Those of a run, or else of the live position, by unit, charge and start."""
        from semsettle._api import use_cases

        with self._opened() as deployment:
            view = use_cases.view_of(deployment, run, names("account", account))
            return use_cases.lines(
                view, day(first_day), day(last_day), names("unit", unit), names("charge", charge)
            )

    def statement(
        self, run: Run | str, *, unit: Names = None, charge: Names = None, account: Names = None
    ) -> list[StatementLine]:
        """A run's lines with their changes. One that has gone since the run before is there at zero."""
        from semsettle._api import use_cases

        with self._opened() as deployment:
            view = use_cases.view_of(deployment, _needed(run), names("account", account))
            return use_cases.statement(view, names("unit", unit), names("charge", charge))

    def explain(
        self, unit: str, charge: str, start: datetime | str, *, run: Run | str | None = None
    ) -> Explanation:
        """How a line of a run, or else of the position, came about. A `start` with no zone is Irish time."""
        from semsettle._api import use_cases

        when = typed_start(start.isoformat() if isinstance(start, datetime) else str(start))
        with self._opened() as deployment:
            return use_cases.explain(use_cases.view_of(deployment, run), str(unit), charge, when)

    def reconcile(
        self,
        run: Run | str,
        bill: Inputs,
        *,
        by: Literal["line", "period", "day"] = "line",
        flip_signs: bool = False,
        mapping: AnyPath | None = None,
        tolerance: Decimal | str | float | None = None,
        first_day: Day = None,
        last_day: Day = None,
        unit: Names = None,
        charge: Names = None,
        account: Names = None,
    ) -> Reconciliation:
        """Compares the operator's bill with a run, and keeps nothing. The usual tolerance is half a cent."""
        from semsettle._api import use_cases
        from semsettle.app.bills.choices import HALF_A_CENT, By, Matching, typed_tolerance

        if by not in [choice.value for choice in By]:
            raise SemsettleError(f"`by` is line, period or day, not {by!r}")
        with self._opened() as deployment:
            within = HALF_A_CENT if tolerance is None else typed_tolerance(str(tolerance))
            scope = names("unit", unit), names("charge", charge), day(first_day), day(last_day)
            view = use_cases.view_of(deployment, _needed(run), names("account", account))
            return use_cases.reconcile(view, bill, mapping, Matching(By(by), flip_signs, within, *scope))

    def close(self) -> None:
        """Lets go of its files. What a method stored was safe as soon as it returned."""
        if not self._is_closed:
            self._is_closed = True
            self._deployment.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<semsettle.Store: {self._deployment.label}>"

    @contextmanager
    def _opened(self) -> Iterator["Deployment"]:
        if self._is_closed:
            raise SemsettleError(f"the store has been closed: {self._deployment.label}")
        if self._is_new:
            # To begin with anything but an ingest suggests a wrong path.
            self._is_new = False
            warn(f"there was no store, so an empty one has been started: {self._deployment.label}")
        with as_a_command():
            yield self._deployment


def _needed(run: Run | str | None) -> Run | str:
    if run is None:
        raise SemsettleError("name an issued run")
    return run
