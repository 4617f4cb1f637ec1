"""Goes through a command's facts beside the stored ones, a unit and a series at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Any

from semsettle.app.surveying.counting import Counting
from semsettle.app.surveying.dates import Dates
from semsettle.app.surveying.findings import FileFound, Findings, stamp_of
from semsettle.app.surveying.names import Names
from semsettle.app.surveying.overlays import count_overlays
from semsettle.app.surveying.sizes import Sizes
from semsettle.market.batches import Batch, Bundle
from semsettle.market.index import FactIndex, MemoryIndex, of_every_day
from semsettle.market.kinds import OVERLAY, REGISTER, Series
from semsettle.market.periods import IRELAND, Span, merged_spans

if TYPE_CHECKING:
    from semsettle.storage.spool import Appendable

_Bundles = Sequence[tuple["Appendable", Bundle]]


def survey(
    sources: Sequence["Appendable"],
    index: FactIndex | None = None,
    repeats: Collection[str] = (),
    *,
    supersede: int | None = None,
    today: date | None = None,
) -> Findings:
    """`repeats` are the digests that the log holds already. For `supersede`, see `Counting`."""
    findings, index = Findings(), index or MemoryIndex()
    names, dates = Names(findings, index), Dates(findings, index, today or datetime.now(IRELAND).date())
    for unit, of_unit in _by_unit(sources).items():
        held = index.series(unit)
        sizes = Sizes(findings, index, unit, _loaded(findings, of_unit.get(REGISTER, ()), repeats))
        for series, bundles in of_unit.items():
            if series is OVERLAY:
                count_overlays(findings, _loaded(findings, bundles, repeats), index, supersede)
                continue
            for span, sharing_days in _overlapping(bundles):
                arrived = _loaded(findings, sharing_days, repeats)
                stored = of_every_day(index.load(unit, series.key, span)) if series.key in held else []
                Counting(findings, unit, series.kind, supersede).count(arrived, stored)
                # What was doubtful in a repeat was said when it first came.
                if fresh := [own for own in arrived if not findings.files[stamp_of(own)].repeat]:
                    names.see(series, fresh, stored)
                    dates.see(series, fresh)
                    sizes.see(series, fresh, stored)
    names.finish()
    dates.finish()
    return findings


def _by_unit(
    sources: Sequence["Appendable"],
) -> dict[str, dict[Series[Any], list[tuple["Appendable", Bundle]]]]:
    found: dict[str, dict[Series[Any], list[tuple[Appendable, Bundle]]]] = defaultdict(dict)
    for source in sources:
        for bundle in source.bundles():
            found[bundle.unit].setdefault(bundle.series, []).append((source, bundle))
    return found


def _overlapping(bundles: _Bundles) -> Iterator[tuple[Span, _Bundles]]:
    waiting = sorted(bundles, key=lambda own: own[1].span, reverse=True)
    for span in merged_spans((bundle.span for _, bundle in bundles), timedelta(0)):
        together = []
        while waiting and span.holds(waiting[-1][1].span.first):
            together.append(waiting.pop())
        yield span, together


def _loaded(findings: Findings, bundles: _Bundles, repeats: Collection[str]) -> list[Batch]:
    loaded = []
    for source, bundle in bundles:
        for batch in bundle.load():
            if (file := findings.files.get(stamp_of(batch))) is None:
                file = FileFound(source.digest, bundle.span, source.digest in repeats, source.from_semo)
                findings.files[stamp_of(batch)] = file
            file.add(batch.kind, bundle.span)
            loaded.append(batch)
    return loaded
