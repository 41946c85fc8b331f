"""Rows as frames and as a table, and a ledger in memory."""

import datetime as dt
import gc
import inspect
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

from indexledger import Ledger, Refused, Rows, Workers
from tests.support.desk import Desk
from tests.support.messages import raises_refusal
from tests.support.places import HARBOUR

DAY, LONG = dt.date(2024, 3, 4), Decimal("1234567890.123456789012345678")
ROWS = Rows(
    ("date", "level", "version", "stale", "instrument", "value", "ex_date"),
    [
        (DAY, LONG, 1, True, "0005", Decimal("1E-8"), None),
        (None, None, None, None, None, None, None),
        (DAY, Decimal("1E+2"), 3, False, "<b>", "high", None),
    ],
    ["warning: A & B"],
)


def test_pandas_gets_real_types():
    frame = ROWS.to_pandas()
    assert "".join(kind.kind for kind in frame.dtypes) == "MfibOOM"
    assert frame.iloc[0, :6].tolist() == [
        pd.Timestamp(DAY),
        float(LONG),
        1,
        True,
        "0005",
        "0.00000001",
    ]
    assert frame.iloc[1].isna().all()
    assert ROWS.to_pandas(exact=True)["level"].tolist() == [LONG, None, 100]


def test_polars_gets_real_types():
    frame = ROWS.to_polars()
    assert frame.dtypes == [
        pl.Date,
        pl.Float64,
        pl.Int64,
        pl.Boolean,
        pl.String,
        pl.String,
        pl.Date,
    ]
    assert frame.row(2) == (DAY, 100.0, 3, False, "<b>", "high", None)
    assert ROWS.to_polars(exact=True)["level"].to_list() == [LONG, None, 100]
    with raises_refusal("too-many-digits", "level", digits=38):
        Rows(["level"], [[LONG], [Decimal("1E-30")]]).to_polars(exact=True)


def test_no_rows_keep_their_columns_and_types():
    empty = Rows(("date", "level", "recorded_at"))
    assert list(empty.to_pandas().columns) == empty.to_polars().columns == list(empty.columns)
    assert empty.to_polars().dtypes == [pl.Date, pl.Float64, pl.Datetime("us", "UTC")]
    assert empty.to_polars(exact=True)["level"].dtype == pl.Decimal
    assert "".join(kind.kind for kind in empty.to_pandas().dtypes) == "MfM"


def test_a_notebook_shows_the_ends_of_a_table_and_the_notes():
    assert "<td>&lt;b&gt;</td>" in ROWS._repr_html_()
    assert "warning: A &amp; B" in ROWS._repr_html_()
    long = Rows(["n"], ([n] for n in range(5000)))._repr_html_()
    assert (long.count("<tr>"), "<td>4999</td>" in long, "5,000 rows" in long) == (32, True, True)


@pytest.fixture
def in_memory(desk, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_CACHE", str(desk.folder / "named"))
    with Ledger(":memory:", "ana") as ledger:
        ledger.load(HARBOUR)
    return ledger


def test_a_ledger_in_memory_leaves_nothing_until_it_is_backed_up(desk, in_memory):
    in_memory.publish("harbour", through="2024-01-05")
    gc.collect()
    assert in_memory.verify().ok
    assert list(desk.folder.iterdir()) == []
    with raises_refusal("empty-ledger", "the ledger in memory"):
        Ledger(":memory:").levels("harbour")
    in_memory.backup("kept.db")
    levels = [str(row["level"]) for row in in_memory.levels("harbour")]
    assert Desk(desk.folder, "kept.db").levels(index="harbour") == levels


def test_no_worker_reaches_a_ledger_in_memory(in_memory):
    in_memory.load(HARBOUR, index_id="second")
    with raises_refusal("workers-with-memory-ledger"):
        in_memory.verify(workers=Workers(jobs=2))


def test_real_answers_become_frames(in_memory):
    log = in_memory.log("harbour")
    assert log.to_polars().schema["recorded_at"] == pl.Datetime("us", "UTC")
    days = "harbour", "2024-02-15"
    for rows in (log, in_memory.status(), in_memory.holdings(*days), in_memory.explain(*days)):
        for exact in (False, True):
            shape = len(rows), len(rows.columns)
            assert rows.to_pandas(exact=exact).shape == rows.to_polars(exact=exact).shape == shape


METHODS = [name for name, method in vars(Ledger).items() if hasattr(method, "__wrapped__")]


@pytest.mark.parametrize("name", [name for name in METHODS if name != "__init__"])
def test_a_wrong_argument_is_told_what_is_accepted(desk, name):
    method = getattr(Ledger(":memory:", "ana"), name)
    parameters = inspect.signature(method).parameters.values()
    needed = {
        p.name: "XNYS" for p in parameters if p.default is p.empty and p.kind != p.VAR_POSITIONAL
    }
    for parameter in parameters:
        if parameter.kind != parameter.VAR_POSITIONAL:
            with pytest.raises((TypeError, Refused)) as raised:
                method(**needed | {parameter.name: object()})
            if getattr(raised.value, "code", None) != "empty-ledger":
                raised.match("takes|is a path")
    with pytest.raises(TypeError, match="it takes"):
        method(**needed, unheard_of=1)


def test_a_path_may_begin_at_home(desk, monkeypatch):
    monkeypatch.setenv("HOME", str(desk.folder))
    desk.file("late.csv", "date,KEEL\n2024-04-02,51")
    with Ledger("~/own.db", "ana") as ledger:
        ledger.load(HARBOUR)
        ledger.import_files("harbour", "~/late.csv", reason="~/late.csv")
        ledger.export("harbour", out=Path("~/harbour.jsonl"))
        assert ledger.log("harbour")[-1]["reason"] == "~/late.csv"
    assert {"own.db", "harbour.jsonl"} < {file.name for file in desk.folder.iterdir()}


def test_a_ledger_stays_the_same_file_in_another_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Ledger("own.db", "ana") as ledger:
        ledger.load(HARBOUR)
    (other := tmp_path / "other").mkdir()
    monkeypatch.chdir(other)
    with ledger:
        assert ledger.levels("harbour")
    assert not any(other.iterdir())
