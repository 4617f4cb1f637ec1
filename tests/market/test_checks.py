from dataclasses import replace

import pytest

from semsettle.market import kinds
from semsettle.market.batches import Batch
from semsettle.market.checks import faults
from tests.support.times import instant

NOON = instant("2012-01-10T12:00Z")
MIDNIGHT = instant("2012-01-10T00:00Z")

GOOD = {
    kinds.METER_READ: {"start": NOON, "metered_mwh": "-1.5"},
    kinds.PRICE: {"start": NOON, "price": "-20"},
    kinds.FREQUENCY: {"start": NOON, "hz": "49.98"},
    kinds.EXCHANGE_RATE: {"date": MIDNIGHT, "eur_gbp": "0.85"},
    kinds.INSTRUCTION: {"effective": NOON, "issued": NOON, "code": "MWOF", "mw": "0"},
    kinds.DECLARATION: {"effective": NOON, "issued": NOON, "parameter": "availability", "value": "2"},
    kinds.REGISTER: {"valid_from": MIDNIGHT, "participant": "PT_1", "kind": "thermal"},
    kinds.LISTING: {"date": MIDNIGHT, "attribute": "jurisdiction", "value": "NI"},
    kinds.OVERLAY: {"from_": MIDNIGHT, "digest": "d", "text": "format = 1"},
}


def batch(of, **changed):
    columns = {name: [value] for name, value in {**GOOD[of], **changed}.items()}
    return Batch(of, "" if of.market_wide else "GU_1", "in.csv", 1, [7], columns)


@pytest.mark.parametrize("kind", GOOD, ids=repr)
def test_a_good_batch_has_no_fault(kind):
    assert not list(faults(batch(kind)))


@pytest.mark.parametrize(
    ("kind", "changed", "column", "cause"),
    [
        (kinds.METER_READ, {"metered_mwh": ""}, "metered_mwh", "is empty"),
        (kinds.METER_READ, {"metered_mwh": "NaN"}, "metered_mwh", "not a decimal number"),
        (kinds.METER_READ, {"metered_mwh": "1,5"}, "metered_mwh", "not a decimal number"),
        (kinds.METER_READ, {"metered_mwh": "100000.1"}, "metered_mwh", "not plausible"),
        (kinds.METER_READ, {"minutes": 20}, "minutes", "not one of 30, 15"),
        (kinds.METER_READ, {"start": NOON + 900}, "start", "needs `minutes` = 15"),
        (kinds.METER_READ, {"start": NOON + 60, "minutes": 15}, "start", "not on a period boundary"),
        (kinds.PRICE, {"start": NOON + 900}, "start", "not on a period boundary"),
        (kinds.PRICE, {"start": 1800}, "start", "year is not plausible"),
        (kinds.FREQUENCY, {"hz": "0"}, "hz", "between 40 and 60"),
        (kinds.EXCHANGE_RATE, {"date": NOON}, "date", "is not a date"),
        (kinds.EXCHANGE_RATE, {"forward_month": "2012-13"}, "forward_month", "does not have the form"),
        (kinds.INSTRUCTION, {"mw": ""}, "mw", "MWOF needs its MW"),
        (kinds.DECLARATION, {"parameter": "colour"}, "parameter", "not one of availability"),
        (kinds.DECLARATION, {"parameter": "secondary_fuel_start"}, "value", "is 1 or 0"),
        (kinds.DECLARATION, {"value": "40000"}, "value", "not plausible"),
        (kinds.REGISTER, {"kind": "nuclear"}, "kind", "not one of thermal"),
        (kinds.REGISTER, {"participant": "PT\x00"}, "participant", "control character"),
        (kinds.REGISTER, {"dog": "20"}, "dog", "between 0 and 1"),
        (kinds.LISTING, {"value": "GB"}, "jurisdiction", "not one of ROI, NI"),
        (kinds.OVERLAY, {"text": "[[no.such]]"}, "text", "no such parameter"),
    ],
    ids=str,
)
def test_a_bad_value_is_named_once_by_file_row_column_and_cause(kind, changed, column, cause):
    (fault,) = faults(batch(kind, **changed))
    assert (fault.file, fault.row, fault.column) == ("in.csv", 7, column)
    assert cause in fault.cause


@pytest.mark.parametrize(
    ("kind", "changed", "cause"),
    [
        (kinds.METER_READ, {"unit": ""}, "is empty"),
        (kinds.METER_READ, {"unit": "G" * 65}, "longer than 64"),
        (kinds.METER_READ, {"unit": "GU\n1"}, "control character"),
        (kinds.PRICE, {"unit": "GU_1"}, "has no unit"),
        (kinds.METER_READ, {"rows": []}, "at least one row"),
        (kinds.METER_READ, {"rows": [2, 3]}, "1 values for 2 rows"),
        (kinds.METER_READ, {"received": -1}, "not a time"),
        (kinds.METER_READ, {"recorded": [5]}, "year is not plausible"),
    ],
    ids=str,
)
def test_a_misshapen_batch_is_refused(kind, changed, cause):
    (fault,) = faults(replace(batch(kind), **changed))
    assert cause in fault.cause


def test_a_withdrawal_needs_its_identity_and_no_value():
    assert not list(faults(replace(batch(kinds.INSTRUCTION, mw=""), withdrawn=[True])))
    assert not list(faults(replace(batch(kinds.METER_READ, metered_mwh=""), withdrawn=[True])))
    (fault,) = faults(replace(batch(kinds.INSTRUCTION, issued=None), withdrawn=[True]))
    assert (fault.column, fault.cause) == ("issued", "is empty")
