"""What would fill a gap: for each cause that a pending or estimated line can give, the form and the file."""

import re
from typing import NamedTuple

from semsettle.market.facts import Registration


class Remedy(NamedTuple):
    """`form` is the blank form's name, as `template` takes it, or empty where no form would help."""

    form: str
    words: str


_VERDICT = re.compile(r"^(not )?compliant( so far)?: ")
"""It comes before the first cause in a CHP line's note."""

# Each key is a regular expression for a whole cause. `\1` in the words is what its first brackets matched.
_WORDS_BY_FORM = {
    "meter_read": {
        "no meter read": "Give the unit's meter reads: SEMO's BM-086, or ESB Networks' half-hourly download.",
        "no meter read for one quarter hour": "Give both quarter hours' reads, each with minutes as 15.",
        "SEMO's meter read of 0 may be a placeholder": (
            "Give a later BM-086 from SEMO, or your own meter reads, in which a 0 is believed."
        ),
        "a demand unit's dispatch quantity stood in for its meter read": (
            "Give the unit's meter reads: SEMO's BM-086."
        ),
    },
    "dispatch_quantity": {
        "no dispatch quantity": (
            "Give SEMO's BM-096, or what it is worked out from: the instruction form (BM-037) "
            "or, for wind and solar, the average_availability form (BM-101)."
        ),
    },
    "instruction": {
        "there is no instruction profile, so the period's means stood in|no level before the trip": (
            "Give the unit's dispatch instructions from a day or more earlier: SEMO's BM-037 or BM-038."
        ),
        "the published DQ is not the profile's, so the period's means stood in": (
            "Give any instructions that are missing (SEMO's BM-037 or BM-038), "
            "and check ramp_up_mw_min and ramp_down_mw_min in the register form."
        ),
        "a setpoint of unknown cause is open|a WIND of 0 MW may be a setpoint or a release": (
            "Withdraw the WIND and give it as LOCL, LCLO, CURL or CRLO, "
            "as SEMO's BM-037 does where it has sub-codes."
        ),
        "a GOOP with no sub-code is taken as pumping": (
            "Withdraw the GOOP and give it as PUMP if it was one, as SEMO's BM-037 does with sub-codes."
        ),
        "a setpoint has stood for more than .+ hours": (
            "Give the release that is missing (SEMO's BM-037 or BM-038), "
            "or raise dispatch.stale_after_hours if the setpoint did stand."
        ),
        "no SYNC before the DESY": "Give the instructions back to the unit's last SYNC: SEMO's BM-037.",
        "the heat state is not known": (
            "Give the unit's last DESY or TRIP (SEMO's BM-037), "
            "and warm_after_hours and cold_after_hours in the register form."
        ),
    },
    "average_availability": {
        "no availability|availability taken as unbounded": (
            "Give the unit's availability: SEMO's BM-101 by the half hour, "
            "or the declaration form (BM-107) from a day or more earlier."
        ),
    },
    "declaration": {
        "the declared availability has stood for more than .+ hours": (
            "Give the unit's later availability declarations: SEMO's BM-107."
        ),
        "no reason was given for the reduction": (
            "Give the declaration again with its reason, which SEMO's BM-107 never has."
        ),
    },
    "output_sample": {
        "no samples show when the unit (.+)": (
            r"Give the unit's output from before until after it \1, "
            "in samples at most gpi.sample_gap_minutes apart."
        ),
        "the loss is taken from the instructions": (
            "Give the unit's output through the trip, in samples at most trips.longest_step_seconds apart."
        ),
    },
    "trade": {
        "no traded quantity|traded quantity taken as 0": (
            "Give the unit's trades, with 0 for a period without any: "
            "SEMOpx's auction results (EA-001), or each period's total in the traded_quantity form."
        ),
        "no trades to give a curtailment price": (
            "Give the period's trades with their prices: SEMOpx's auction results (EA-001)."
        ),
        "the trades are from auction results, which hold no continuous trades": (
            "Give the period's continuous trades from your own records, or one of 0 MWh if there were none."
        ),
    },
    "notification": {
        "no notification( for part of the period)?": (
            "Give the unit's Final Physical Notifications from the evening before: SEMO's BM-023."
        ),
        "accepted offers and bids are not known, so their terms are left out": (
            "Give the unit's notifications (SEMO's BM-023) and its prices in the offer form "
            "or, for wind and solar, the average_availability form (BM-101)."
        ),
    },
    "offer": {"no offer": "Give the unit's offer curve from your own records, with a row for each step."},
    "ex_post_schedule": {
        r"no ex-post schedule|XNOM taken as min\(ANOMN, EAV\)": (
            "Give the operator's ex-post schedule, or the one that semsettle epus works out."
        ),
    },
    "loss_factor": {
        "loss factor taken as .+": "Give the unit's loss factor, which stands from its date until the next."
    },
    "price": {
        "no price": "Give the period's price: SEMO's BM-026, or all six of its five-minute prices in BM-025."
    },
    "frequency": {"frequency taken as .+ Hz": "Give the period's mean system frequency: SEMO's BM-089."},
    "exchange_rate": {
        "no exchange rate|an earlier day's exchange rate stood in": (
            "Give the day's pounds for a euro: SEMO's BM-084."
        ),
        "the exchange rate of the day before the trading day stood in": (
            "Give the next day's rate too, since its trading day begins at 23:00: SEMO's BM-084."
        ),
        "the exchange rate is the mean so far": (
            "Give a rate for each working day of the week or month, once it has ended: SEMO's BM-084."
        ),
        "no forward exchange rate for a month of the tariff year": (
            "Give a quote for each of the tariff year's twelve months, with its forward_month."
        ),
        "no forward exchange rates from August|the exchange rate is the mean of too few days": (
            "Give twelve quotes, each with its forward_month, for every working day of August "
            "from osc.exchange_average_from to osc.exchange_average_to."
        ),
    },
    "register": {
        "the unit's kind is not known(, so it may be wind)?": (
            "Give the unit's kind in the register, or SEMO's BM-091, which lists its fuel."
        ),
        "the owner at an earlier reduction is not known": (
            "Give the unit's participant in a register row that is valid from before its first reduction."
        ),
        "capacity taken as .+|no registered capacity|capacity_mw is 0": (
            "Give the unit's capacity_mw in the register."
        ),
        "access taken as fully firm": "Give the unit's firm_mw in the register.",
        "no minimum generation": (
            "Give the unit's min_gen_mw in the register, or min_gen in the declaration form (SEMO's BM-107)."
        ),
        f"no ({'|'.join(Registration._fields)})(?: in the register)?": (
            r"Give the unit's \1 in the register."
        ),
        "the register requires 0": (
            "Correct the 0 under droop_percent or min_on_minutes in the register, "
            "or leave it empty if nothing is required."
        ),
        "not registered as a CHP (supplier|generator)": (
            r"Give a register row of kind chp_\1, with its trading_since, that covers these days."
        ),
        "CHP data dated before trading_since": (
            "Correct trading_since in the register, or withdraw the CHP rows that are dated before it."
        ),
        "the register has more than one trading_since": (
            "Give all of the unit's register rows the same trading_since."
        ),
    },
    "chp_supply": {
        "no CHP data in the year": (
            "Give the trading year's volumes: the chp_supply form, or a generator's chp_generation form."
        ),
        "no CHP data in the first year": (
            "Give the first trading year's volumes, since a shortfall there is carried into the second."
        ),
    },
    "tariff": {
        r"(?:no )?((?:tariffs|capacity)\.\w+)(?: of .+ stood in)?": (
            r"Give \1 for this tariff year, from the market operator's charging statement."
        ),
        r"no (\w+\.[\w.]+)": r"Add a row for \1, which the rulebook does not have for this day.",
        "no rate|an earlier tariff year's rate stood in": (
            "Give this tariff year's rate for the charge, such as snd.rate, "
            "from the system operators' statement of charges."
        ),
        "no exchange rate for the tariff year": (
            "Give osc.exchange_rate for this tariff year, from the system operators' statement of charges."
        ),
        "no fixing date for the tariff year": (
            "Add a row for osc.exchange_fixing_date, with the day on which this tariff year's rate was fixed."
        ),
    },
    "": {
        "the year is running": (
            "No file is missing: the test is final once the trading year's last day has come."
        ),
        "the unit changed hands (inside the period|inside the day|during the event)": (
            "No file is missing: the whole line goes to the owner at its start, and the owners must share it."
        ),
        "(capacity_mw|the unit's kind) changes in the year": (
            "No file is missing: the whole year is tested by its first CHP row in the register."
        ),
        "the start failed, so it is late until the FAIL": (
            "No file is missing: check this line against the system operator's own figure."
        ),
        "the Code's rules for pumping and charging are not covered": (
            "No file is missing: check this line against the market operator's own figure."
        ),
        "the amount is too large to be plausible|the day's numbers are out of range": (
            "No file is missing: look for a mistyped number in the day's inputs or in an overlay."
        ),
    },
}


def remedy_for(cause: str) -> Remedy:
    """`cause` is one of the parts that `; ` joins in a note. For an unknown one both fields are empty."""
    bare = _VERDICT.sub("", cause)
    for form, remedies in _WORDS_BY_FORM.items():
        for pattern, words in remedies.items():
            if found := re.fullmatch(pattern, bare):
                return Remedy(form, found.expand(words))
    return Remedy("", "")
