"""What analysts call the columns of the forms. Each is a stem: plain, and without its measure or zone."""

from itertools import product


def _joined(*choices: str) -> frozenset[str]:
    """Every way to take one word from each choice in turn. `-` is no word."""
    return frozenset("".join(words).replace("-", "") for words in product(*map(str.split, choices)))


UNITS = _joined("unit resource generator generatorunit site station plant asset", "- id name code ref") | {
    *("mprn", "windfarm", "meterpoint"),
}

_MARKET = "- settlement trading trade delivery read reading"
_SPAN = "period interval halfhour hh"
_WHEN = "- date time datetime dateandtime timestamp"
DATES = _joined(_MARKET, "date day")
MOMENTS = (
    _joined(_MARKET, "time datetime dateandtime timestamp")
    | _joined(
        _MARKET, f"- {_SPAN} time date", "start starts starting begin begins beginning commencing from", _WHEN
    )
    | _joined("start", _SPAN)
    | _joined(_SPAN, "time")
)
PERIODS = _joined(_MARKET, _SPAN, "- no number num id index") | {"sp", "isp", "mtu", "slot", "halfhourperiod"}
ENDS = _joined(_MARKET, f"- {_SPAN} time date", "end ends ending ended", _WHEN) | _joined("end", _SPAN)
TRADING_DAYS = _joined("trading trade", "date day")

_OTHER_TIMES = {
    "end": "end to finish",
    "issued": "issued issue instructionissue",
    "from": "from validfrom effectivefrom",
    "validfrom": "validfrom effectivefrom",
}

_AMOUNT = "- energy quantity qty volume value"
VALUES = {
    "metered_mwh": _joined("- net", "metered meter", "- generation output net read reading data", _AMOUNT),
    "dispatch_mwh": _joined("dispatch dispatched", _AMOUNT) | {"dq"},
    "traded_mwh": _joined("- net", "traded exante", _AMOUNT),
    "trade_mwh": _joined("- trade", "quantity qty volume"),
    "trade_price": {"price"},
    "availability_mw": _joined("- outturn", "availability avail"),
    "nominated_mw": _joined("nominated nomination", _AMOUNT),
    "output_mw": _joined("- actual active", "output power"),
    "demand_mw": _joined("- system", "demand"),
    "price": _joined("- imbalance imbalancesettlement systemmarginal", "price") | {"smp"},
    "hz": _joined("- system", "frequency freq", "- hz"),
    "loss_factor": {"tlaf", "claf", "lossadjustmentfactor"},
    "participant": {"participantname", "participantid"},
    "code": {"instructioncode"},
}

EXPORTS = _joined("- net actual active metered", "export exported generation generated", _AMOUNT)
IMPORTS = _joined("- net actual active metered", "import imported consumption", _AMOUNT)
"""With a measure of energy, these are meter reads too."""

FLOW_COLUMNS = _joined("- read flow energy", "direction type channel flow") | {
    *("importexport", "exportimport", "register"),
}
FLOWS = {
    **dict.fromkeys(_joined("- active", "export exp generation") | {"e", "ae"}, 1),
    **dict.fromkeys(_joined("- active", "import imp consumption") | {"i", "ai"}, -1),
}
SIDE_COLUMNS = _joined("- trade order deal", "side direction buysell sellbuy buyorsell bs") | {
    *("purchasesale", "salepurchase", "boughtsold"),
}
SIDES = {
    **dict.fromkeys(("s", "sell", "sells", "sold", "sale", "sales", "offer", "ask"), 1),
    **dict.fromkeys(("b", "buy", "buys", "bought", "p", "purchase", "purchases", "purchased", "bid"), -1),
}
CURRENCY_COLUMNS = _joined("currency ccy", "- code")

QUALIFIERS = _joined("- time", "zone offset") | {"tz", "uom", "measure", "unitmeasure", "units"}
"""Columns that say how another is meant."""

BILL_COLUMNS = {
    "charge": (
        _joined("charge determinant component", "code id"),
        _joined("- settlement", "charge determinant component", "- type name"),
    ),
    "amount": (
        _joined("- net settlement settled charge billed line current", "amount amt"),
        _joined("- net", "value total") | {"totalamount"},
    ),
    "currency": (CURRENCY_COLUMNS,),
    "account": (_joined("account", "- id code"), _joined("participant", "- id code name")),
}
"""Beside its unit and time. A later choice counts only where no column has an earlier one."""

HEADER_WORDS = frozenset(
    {*UNITS, *DATES, *MOMENTS, *PERIODS, *ENDS}
    | {
        stem + measure
        for stem in (*VALUES["metered_mwh"], *EXPORTS, *IMPORTS)
        for measure in ("mwh", "kwh", "mw")
    }
)
"""Beside the forms' own names, these tell a header from a title."""


def times_called(stem: str) -> frozenset[str]:
    """The names of a form's time, and of its date and time of day where they are apart."""
    return _joined(_OTHER_TIMES.get(stem, stem), f"{_WHEN} at on")
