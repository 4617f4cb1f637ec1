"""The incentives by declaration: each period's shortfall over time, at the incentive's rate."""

from collections.abc import Sequence

from semsettle.charges.system_charges.levy import levy, withhold
from semsettle.charges.system_charges.performance import explaining_declarations as explaining
from semsettle.charges.system_charges.performance.doubling import FACTOR, aftermaths
from semsettle.charges.system_charges.performance.incentives import (
    FUEL_APPLIES,
    INCENTIVES,
    SECONDARY_FUEL,
    Incentive,
)
from semsettle.charges.system_charges.performance.shortfalls import Piece, by_period, judged_stretches
from semsettle.engine.charge import Missing
from semsettle.engine.sheet import Sheet
from semsettle.market.kinds import REGISTER
from semsettle.market.money import ZERO
from semsettle.market.periods import HOUR, Instant


def settle_declarations(sheet: Sheet) -> None:
    if not sheet.facts.has(REGISTER):
        return
    for incentive in INCENTIVES:
        if incentive is SECONDARY_FUEL and not sheet.rules[FUEL_APPLIES]:
            if sheet.explaining:
                explaining.switched_off(sheet)
        # A compliant period has workings too, so that a line which vanishes can say why.
        elif judged := [it for it in judged_stretches(sheet, incentive) if it.shortfall or sheet.explaining]:
            recent = list(aftermaths(sheet, incentive))
            for start, pieces in by_period(judged, recent).items():
                if sheet.explaining:
                    explaining.period(sheet, incentive, start, pieces, recent)
                _period(sheet, incentive, start, pieces)


def _period(sheet: Sheet, incentive: Incentive, start: Instant, pieces: Sequence[Piece]) -> None:
    short = doubled = ZERO
    missing = set()
    for _, seconds, twice, stretch in pieces:
        if isinstance(stretch.shortfall, Missing):
            missing.add(stretch.shortfall.note)
        else:
            short += stretch.shortfall * seconds
            doubled += stretch.shortfall * seconds if twice else ZERO
    if short and not sheet.rules.entry(incentive.rate):
        missing.add("no rate")
    if missing:
        withhold(sheet, incentive.charge, start, tuple(sorted(missing)))
    elif short:
        cost = sheet.rules[incentive.rate] * (short + (sheet.rules[FACTOR] - 1) * doubled) / HOUR
        if sheet.explaining:
            explaining.charged(sheet, incentive, start, short / HOUR, doubled / HOUR, cost)
        levy(sheet, incentive.charge, start, short / HOUR, cost, incentive.rate)
