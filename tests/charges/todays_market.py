"""An awkward day of today's market, drawn at random: as plain records, and as the files that carry them."""

from datetime import UTC, datetime
from fractions import Fraction
from types import SimpleNamespace

from semsettle.market.periods import ONE_DAY, day_start

HEADERS = {
    "register": "participant,kind,valid_from,jurisdiction,capacity_mw,firm_mw,"
    "ramp_up_mw_min,ramp_down_mw_min",
    "losses": "from,loss_factor",
    "instructions": "issued,effective,code,mw",
    "declarations": "issued,effective,parameter,value",
    "averages": "start,availability_mw",
    "notifications": "start,end,start_mw,end_mw",
    "offers": "from,up_to_mw,price,dec_price",
    "published": "start,dispatch_mwh",
    "reads": "start,metered_mwh",
    "traded": "start,traded_mwh",
    "trades": "start,auction,trade_mwh,trade_price",
}
"""A time is an int, and any other number a Fraction."""


def generated(dice, day, kinds, periods):
    """The facts of a unit of each kind, crowded into the day's last `periods`."""
    end = day_start(day + ONE_DAY)
    starts = range(end - periods * 1800, end, 1800)
    return SimpleNamespace(
        day=day,
        starts=starts,
        prices={
            start: dice.choice((Fraction(60), _number(dice, -60, 200, 2), _number(dice, 0, 120, 2)))
            for start in _most(dice, starts)
        },
        hz={start: _number(dice, 49.9, 50.1, 3) for start in _most(dice, starts)},
        rates={day: Fraction("0.8532"), **({day + ONE_DAY: Fraction("0.87")} if dice.random() < 0.7 else {})},
        units={f"U{index}": _unit(dice, kind, starts) for index, kind in enumerate(kinds)},
    )


def files_of(market):
    def table(header, rows):
        return "\n".join((header, *(",".join(map(_text, row)) for row in rows)))

    files = [
        table("start,price", market.prices.items()),
        table("start,hz", market.hz.items()),
        table("date,eur_gbp", market.rates.items()),
    ]
    for form, header in HEADERS.items():
        rows = [(name, *row) for name, unit in market.units.items() for row in unit[form]]
        files.append(table(f"unit,{header}", rows))
    return [text for text in files if "\n" in text]


def _text(value):
    if isinstance(value, int):
        return datetime.fromtimestamp(value, UTC).isoformat()
    return f"{float(value):.4f}".rstrip("0").rstrip(".") if isinstance(value, Fraction) else str(value or "")


def _number(dice, low, high, places=0):
    return Fraction(dice.randint(round(low * 10**places), round(high * 10**places)), 10**places)


def _most(dice, starts, share=0.95):
    return [start for start in starts if dice.random() < share]


def _times(dice, starts, per_period, step=1):
    """In order. Usually the first is before the first period."""
    later = {dice.randrange(starts[0], starts.stop, step) for _ in range(round(len(starts) * per_period))}
    return sorted({*later, *([starts[0] - 3600] if dice.random() < 0.8 else [])})


def _unit(dice, kind, starts):
    variable, long_ago = kind in ("wind", "solar"), starts[0] - 10 * 86400
    size = 80 if variable else 400
    least = -100 if kind == "storage" else 0

    def level():
        return dice.choice(
            (Fraction(0), Fraction(size // 2), *(_number(dice, least, size, 1) for _ in "abc"))
        )

    def energy(start):
        return start, dice.choice((level() / 2, _number(dice, least / 2, size / 2, 3)))

    def maybe(value):
        return value if dice.random() < 0.8 else None

    ramps = [maybe(Fraction(dice.choice(("0.7", "3", "7.5", "11", "30")))) for _ in "ud"]
    codes = (
        ("LOCL", "LOCL", "CURL", "CURL", "LCLO", "CRLO")
        if variable
        else (*["MWOF"] * 7, "DESY", "TRIP", "FAIL")
    )
    orders = [(time, time, dice.choice(codes), level()) for time in _times(dice, starts, 0.9)]
    if variable and dice.random() < 0.4:
        # Set and lifted in turn, so that no WIND of 0 MW is ambiguous.
        times = enumerate(_times(dice, starts, 0.4))
        orders += [
            (time, time, "WIND", Fraction(0) if n % 2 else _number(dice, 5, size)) for n, time in times
        ]
    plan = _times(dice, starts, 0.6, 60)
    notifications = [
        (
            start,
            max(end + dice.choice((*[0] * 12, -45, 900)), start + 1),
            first,
            dice.choice((first, level())),
        )
        for start, end in zip(plan, [*plan[1:], starts.stop], strict=True)
        for first in [level()]
    ]
    offers = [
        (time, Fraction(edge), price, maybe(price - dice.choice((0, 7, 90))))
        for time in _times(dice, starts, 0.1)
        for edge in dice.sample(range(-50, 400, 50), dice.randint(1, 4))
        for price in [dice.choice((Fraction(60), _number(dice, -50, 200, 2)))]
    ]
    firm, jurisdiction = maybe(abs(level())), dice.choice(("ROI", "NI"))
    declared = _times(dice, starts, dice.choice((0, 0.3, 1.5 if variable else 0.3)))
    return {
        "register": [("PT_1", kind, long_ago, jurisdiction, Fraction(size), firm, *ramps)],
        "losses": [(time, _number(dice, 0.93, 1.03, 3)) for time in _times(dice, starts, 0.1)],
        "instructions": orders,
        "declarations": [
            (long_ago, time, "availability", _number(dice, size / 4, size, 1)) for time in declared
        ],
        "averages": [(start, abs(level())) for start in _most(dice, starts, dice.choice((0.2, 0.8)))],
        "notifications": notifications,
        "offers": offers,
        "published": [energy(start) for start in _most(dice, starts, 0.15)],
        "reads": [energy(start) for start in _most(dice, starts)],
        "traded": [energy(start) for start in _most(dice, starts, 0.2)],
        "trades": [
            (start, auction, round(energy(start)[1] * share, 3), _number(dice, -20, 200, 2))
            for auction, share, often in (("DA", 1, 0.9), ("IDA1", Fraction(-1, 4), 0.4))
            for start in _most(dice, starts, often)
        ],
    }
