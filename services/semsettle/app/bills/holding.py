"""Whose a bill's lines are, where it does not say and we have no such line."""

import polars as pl

from semsettle.app.queries.views import View
from semsettle.market.kinds import MARKET
from semsettle.market.periods import EARLIEST, day_start
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import holders

_SCHEMA = {"unit": pl.String, "since": pl.Int64, "held_by": pl.String, "held_in": pl.String}


class Holders:
    """Of the units that the run knows. To a discreet view, another's unit is one that it does not know."""

    def __init__(self, view: View, units: pl.Series) -> None:
        index, span = view.processor.index, view.span()
        market = UnitFacts(index, MARKET, rulebook=view.processor.rulebook)
        steps = []
        for unit in units.filter(units.is_in(index.units())).unique():
            timeline = holders(UnitFacts(index, unit, market), span)
            for since, holder in zip(
                [day_start(EARLIEST), *timeline.times[1:]], timeline.values, strict=True
            ):
                hidden = view.discreet and holder.account not in view.own
                steps.append((unit, since, *((None, None) if hidden else (holder.account, holder.currency))))
        self._steps = pl.DataFrame(steps, _SCHEMA, orient="row").sort("since")

    def of(self, lines: pl.DataFrame) -> pl.DataFrame:
        """The `account` and `currency` of each line: its own, else its unit's at the time, else empty."""
        times = lines.select("unit", since=pl.col("start").fill_null(day_start(EARLIEST))).with_row_index()
        held = times.sort("since").join_asof(self._steps, on="since", by="unit", check_sortedness=False)
        held = held.select("index", "held_by", "held_in").sort("index")
        return lines.select(
            pl.coalesce(pl.col(own).replace("", None), held[units], pl.lit(""))
            for own, units in (("account", "held_by"), ("currency", "held_in"))
        )
