"""GU_1 has traded nothing, so its CIMB is metered energy × price."""

from datetime import UTC, date, datetime
from decimal import Decimal
from io import StringIO
from textwrap import dedent
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest

import semsettle
from tests.support.market import FILES

NOON = datetime(2024, 7, 10, 12, tzinfo=UTC)
STANDING = [
    pl.DataFrame({"unit": "GU_1", "participant": "PT_1", "kind": "wind", "valid_from": date(2020, 1, 1)}),
    pd.DataFrame({"unit": ["GU_1"], "from": [date(2020, 1, 1)], "loss_factor": [1]}),
    pl.DataFrame({"unit": "GU_1", "start": NOON, "traded_mwh": 0}),
]
PRICE = pl.DataFrame({"start": NOON, "price": 100})
READ = pl.DataFrame({"unit": "GU_1", "start": NOON, "metered_mwh": 1})


def paid(*frames):
    [line] = (line for line in semsettle.settle([*STANDING, *frames]) if line.charge == "CIMB")
    return line.amount


def prices(values):
    if isinstance(values, pl.Series):
        return pl.DataFrame({"start": [NOON], "price": values})
    return pd.DataFrame({"start": [NOON], "price": values})


@pytest.mark.parametrize(
    "read",
    [pd.read_csv, lambda text: pl.read_csv(text, try_parse_dates=True), pl.scan_csv],
    ids=["pandas", "polars", "lazy"],
)
def test_frames_mixed_with_paths_settle_as_their_files_do(read, tmp_path):
    paths = [tmp_path / f"{number}.csv" for number in range(len(FILES))]
    for path, text in zip(paths, FILES, strict=True):
        path.write_text(dedent(text).strip())
    lines = semsettle.settle([paths[0], *map(read, paths[1:])])
    assert lines == semsettle.settle(paths)
    assert [line.amount for line in lines if line.charge == "CIMB"] == [1000, 500, 800, 400]


@pytest.mark.parametrize(
    "price",
    [
        *(pl.Series([1.005], dtype=dtype) for dtype in (pl.Float32, pl.Float64)),
        pl.Series([Decimal("1.005")], dtype=pl.Decimal(38, 18)),
        pl.Series([0.3 + 0.705 - 2e-16]),
        *(pd.Series([1.005], dtype=dtype) for dtype in ("float32", "Float32", "float64", "object")),
        pd.Series([1.005], dtype="float32").astype("category"),
        pd.Series([Decimal("1005E-3")]),
    ],
    ids=lambda price: str(price.dtype),
)
def test_a_half_cent_is_not_lost_to_binary_noise(price):
    assert paid(READ, prices(price)) == Decimal("1.01")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "blank",
    [
        *(pl.Series([value], dtype=pl.Float64) for value in (float("nan"), None)),
        pl.Series([None]),
        *(pd.Series([None], dtype=dtype) for dtype in ("float64", "Int64", "str", "category")),
        *(pd.Series([value], dtype=object) for value in (pd.NA, pd.NaT, Decimal("NaN"))),
    ],
    ids=lambda blank: str(blank.dtype),
)
def test_a_blank_is_never_zero(blank):
    kind = pl if isinstance(blank, pl.Series) else pd
    reads = kind.DataFrame({"unit": ["GU_1"], "start": [NOON], "metered_mwh": blank})
    with pytest.raises(semsettle.InputError, match="frame 5, row 2, column metered_mwh: is empty"):
        paid(PRICE, reads)


@pytest.mark.parametrize("kind", [pd, pl])
@pytest.mark.parametrize("start", [NOON.astimezone(ZoneInfo("America/New_York")), datetime(2024, 7, 10, 13)])  # noqa: DTZ001
def test_a_time_keeps_its_zone_and_is_otherwise_irish(kind, start):
    assert paid(READ, kind.DataFrame({"start": [start], "price": [7]})) == 7


def test_a_pandas_index_gives_columns_unless_it_only_counts():
    reads = pd.DataFrame({"unit": pd.Categorical(["GU_1"]), "start": [NOON], "metered_mwh": [2]}, index=[41])
    price = pd.Series([7], index=[NOON], name="price")
    for indexed in (reads, reads.set_index(["unit", "start"]), reads.set_index("start", drop=False)):
        assert paid(indexed, price) == 14


@pytest.mark.parametrize("kind", [pd, pl])
def test_a_boolean_column_and_a_blank_time_withdraw_a_fact(kind):
    taken_back = {"unit": ["GU_1"], "start": [NOON], "metered_mwh": [None], "withdrawn": [True]}
    never = pd.to_datetime([None]) if kind is pd else pl.Series([None], dtype=pl.Datetime)
    with pytest.warns(UserWarning, match="frame 6"):
        lines = semsettle.settle([*STANDING, PRICE, READ, kind.DataFrame({**taken_back, "recorded": never})])
    assert paid(PRICE, READ) == 100
    assert not any(line.amount for line in lines)


@pytest.mark.parametrize(
    ("price", "start", "column", "cause"),
    [
        (float("inf"), "2024-07-10T12:30", "price", "is not a number"),
        (1.0, "2024-10-27T01:30", "start", "repeated"),
    ],
)
def test_a_fault_names_the_frame_row_and_cause_even_below_a_cell_of_two_lines(price, start, column, cause):
    table = f'start,price,note\n2024-07-10T12:00,1,"two\nlines"\n{start},{price},'
    with pytest.raises(semsettle.InputError) as refusal:
        semsettle.settle({"prices": pd.read_csv(StringIO(table), parse_dates=["start"])})
    [fault] = refusal.value.faults
    assert (fault.file, fault.row, fault.column) == ("prices", 3, column)
    assert cause in fault.cause


@pytest.mark.parametrize("given", [None, [3], {"start": [NOON]}, pl.DataFrame(), pd.DataFrame()], ids=repr)
def test_what_is_no_table_is_refused(given):
    with pytest.raises(semsettle.SemsettleError, match=r"pandas or Polars frame, not|frame 1: is empty"):
        semsettle.settle(given)


def test_a_frame_of_lines_has_exact_decimals_and_utc_times_even_when_empty():
    frame = semsettle.to_frame(iter(semsettle.settle([*STANDING, READ, prices([0.1])])))
    assert frame.filter(charge="CIMB").rows() == [
        ("PT_1", "GU_1", "CIMB", NOON, Decimal("1.000"), Decimal("0.10"), "EUR", "ok", "")
    ]
    assert frame.select("start", "quantity", "amount").dtypes == [
        pl.Datetime("us", "UTC"),
        pl.Decimal(38, 3),
        pl.Decimal(38, 2),
    ]
    assert semsettle.to_frame([]).schema == frame.schema
