"""A data frame or an open file gives the facts that the same table gives as a file."""

import datetime as dt
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from commands.readers.data_frames import frame_payload
from indexledger import Ledger, ReadOptions, Refused

CSV = "date,A,B\n2024-03-05,101.1,50\n2024-03-06,0.00007,\n"
CELLS = {("2024-03-05", "A"): "101.1", ("2024-03-05", "B"): "50", ("2024-03-06", "A"): "0.00007"}
START = {("2024-03-04", "A"): "100", ("2024-03-04", "B"): "50"}


def wide():
    return pd.read_csv(io.StringIO(CSV), index_col="date", parse_dates=True)


def long():
    return wide().reset_index().melt("date", var_name="instrument", value_name="close")


SHAPES = {
    "wide": wide,
    "dates in a column": lambda: wide().reset_index(),
    "dates in both": lambda: wide().reset_index().set_index("date", drop=False),
    "an index without a name": lambda: wide().rename_axis(None),
    "days as whole numbers": lambda: wide().set_axis([20240305, 20240306]),
    "periods": lambda: wide().to_period("D"),
    "midnight in Tokyo": lambda: wide().tz_localize("Asia/Tokyo"),
    "single precision": lambda: wide().astype("float32"),
    "nullable": lambda: wide().convert_dtypes(),
    "nullable single precision": lambda: wide().astype("float32").astype("Float32"),
    "objects": lambda: pd.DataFrame(
        {
            "date": [dt.date(2024, 3, 5), pd.Timestamp("2024-03-06")],
            "A": [Decimal("101.1"), 7e-5],
            "B": [np.int64(50), pd.NA],
        }
    ),
    "long": long,
    "filtered": lambda: long().dropna().iloc[[2, 0, 1]],
    "categories": lambda: long().astype({"instrument": "category"}),
    "stacked": lambda: wide().rename_axis(None).stack().rename("close"),
    "pivoted": lambda: long().pivot(index="date", columns="instrument"),
    "pivoted the other way": lambda: SHAPES["pivoted"]().swaplevel(axis=1),
    "polars": lambda: pl.read_csv(CSV.encode(), try_parse_dates=True),
    "polars with NaN": lambda: SHAPES["polars"]().with_columns(
        pl.col("B").cast(pl.Float32).fill_null(float("nan")), pl.col("date").cast(pl.Datetime)
    ),
    "lazy": lambda: pl.scan_csv(CSV.encode()).unpivot(
        index="date", variable_name="instrument", value_name="close"
    ),
    "bytes": lambda: io.BytesIO(CSV.encode()),
    "text": lambda: io.StringIO(CSV),
}


@pytest.fixture
def ledger(desk):
    desk.load("date,A,B\n2024-03-04,100,50")
    with Ledger(desk.ledger, "ana") as ledger:
        yield ledger


def refusal(ledger, frame, code, **options):
    with pytest.raises(Refused) as refused:
        ledger.import_files("x", frame, options=ReadOptions(**options))
    assert refused.value.code == code
    return refused.value.diagnostics[0]


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_gives_the_facts_of_the_file(desk, ledger, shape):
    ledger.import_files("x", SHAPES[shape]())
    assert desk.cells() == START | CELLS


def test_the_source_is_a_digest_of_the_cells():
    same = (
        "wide",
        "dates in a column",
        "single precision",
        "nullable",
        "polars",
        "polars with NaN",
    )
    (source,) = {frame_payload(SHAPES[shape]()).source for shape in same}
    assert frame_payload(wide().replace(50, 51)).source.sha256 != source.sha256


@pytest.mark.parametrize("mark", [",", None])
@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("number", [101.125, Decimal("101.125")])
def test_a_number_stays_itself_beside_text_with_a_decimal_comma(
    desk, ledger, mark, library, number
):
    frame = library.DataFrame({"date": ["2024-03-05"], "A": [number], "B": ["50,5"]})
    ledger.import_files("x", frame, options=ReadOptions(decimal=mark))
    assert desk.cells() == START | {("2024-03-05", "A"): "101.125", ("2024-03-05", "B"): "50.5"}


def test_a_methodology_may_hold_what_came_out_of_a_frame():
    ledger = Ledger(":memory:")
    rules = {"id": "y", "name": "Y", "formula": "standard", "start_level": np.int64(100)}
    rules |= {"start_date": pd.Timestamp("2024-03-04"), "withholding": {"DE": np.float32(0.1)}}
    ledger.create(rules | {"variants": [{"id": "NTR", "currency": "EUR", "returns": "net"}]})
    keys = {row["key"]: row["value"] for row in ledger.methodology("y")}
    assert [keys[key] for key in ("start_level", "withholding.DE")] == ["100", "0.1"]


def test_instruments_may_be_the_index_and_numbers(desk, ledger):
    ledger.import_files("x", pd.DataFrame({"currency": "JPY"}, index=["7203"]))
    ledger.import_files("x", pd.DataFrame({7203: [2500.0]}, index=[dt.date(2024, 3, 5)]))
    assert desk.cells() == START | {("2024-03-05", "7203"): "2500"}


def test_a_proposal_takes_a_frame(ledger):
    ledger.import_files("x", wide())
    ledger.publish("x", through="2024-03-05")
    corrected = pl.DataFrame({"date": [dt.date(2024, 3, 5)], "A": [102.0]})
    (proposal,) = ledger.propose("x", corrected, reason="a slip")
    assert ledger.diff("x", "published", proposal["id"])[0]["after"] == Decimal("101.00")


@pytest.mark.parametrize(
    ("frame", "code", "details"),
    [
        (lambda: wide().replace(50, np.inf), "number-invalid", {"line": 1, "cell": "inf"}),
        (lambda: wide().replace(50, -1), "number-out-of-range", {"line": 1, "cell": "-1"}),
        (
            lambda: wide().set_axis(["A", "A"], axis=1),
            "frame-column-repeated",
            {"subject": "A", "count": 2},
        ),
        (
            lambda: wide().set_axis(pd.to_datetime(["2024-03-05", None])),
            "cell-missing",
            {"line": 2},
        ),
        (lambda: wide().assign(A=[[1], [2]]), "frame-cell-type", {"type": "list"}),
        (
            lambda: pl.DataFrame({"date": ["2024-03-05"], "A": [[1]]}),
            "frame-column-type",
            {"subject": "A", "type": "List(Int64)"},
        ),
        (pd.DataFrame, "frame-empty", {}),
        (io.StringIO, "open-file-empty", {}),
        (lambda: io.TextIOWrapper(io.BytesIO(b"\xe4,"), "utf-8"), "open-file-wrong-encoding", {}),
    ],
)
def test_what_is_no_table_of_closes_is_refused(desk, ledger, frame, code, details):
    found = refusal(ledger, frame(), code)
    assert details.items() <= {"subject": found.subject, "line": found.line, **found.values}.items()
    assert desk.cells() == START


@pytest.mark.parametrize("given", [5, {"A": [1]}, [wide()], wide().to_numpy(), CSV.encode()])
def test_anything_else_is_told_what_is_taken(ledger, given):
    with pytest.raises(TypeError, match=r"path.*open file.*DataFrame"):
        ledger.import_files("x", given)


def test_real_dates_are_not_swapped_by_a_format(ledger):
    refusal(ledger, wide(), "date-format-swaps", date_format="%Y-%d-%m")


def test_columns_that_are_named_as_adjusted_are_questioned(ledger):
    found = refusal(ledger, wide().rename_axis(columns="Adj Close"), "series-adjusted")
    assert found.values["cell"] == "Adj Close"


def test_an_option_for_text_gets_a_word(ledger):
    rows = ledger.import_files("x", wide(), options=ReadOptions(separator=";", encoding="cp1250"))
    assert [each.code for each in rows.diagnostics].count("option-unused") == 2
