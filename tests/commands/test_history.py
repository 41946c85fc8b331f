"""The previous calculation agent's levels."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.messages import message
from tests.support.stories import LEVELS, PRICES, publish_three_days

HISTORY = "date,variant,level\n2024-02-29,GTR,97.125\n2024-03-02,GTR,99"
CHANGED = "history date=2024-02-29 variant=GTR level=97.5"


def test_they_are_shown_as_given_before_the_start(desk):
    desk.load(PRICES, history=HISTORY)
    rows = desk.rows("levels x --to 2024-03-04")
    assert [(row["level"], row["status"]) for row in rows] == [
        ("97.125", "imported"),
        ("99", "imported"),
        ("100.00", "unpublished"),
    ]
    assert desk.levels("--from 2024-03-01 --to 2024-03-03") == ["99"]
    desk.ok("report x --out report.html")
    assert "imported" in (desk.folder / "report.html").read_text("utf-8")


def test_the_read_models_catch_up_with_them(desk):
    publish_three_days(desk).ok("read-models --out tables.db")
    desk.give(HISTORY)
    desk.ok("read-models --out tables.db")
    with closing(sqlite3.connect("tables.db")) as tables:
        rows = tables.execute("SELECT level FROM levels ORDER BY date").fetchall()
    assert [level for (level,) in rows] == ["97.125", "99", *LEVELS]


def test_rows_that_cannot_be_shown_are_reported(desk):
    desk.load(PRICES)
    result = desk.give(f"{HISTORY}\n2024-03-04,GTR,101\n2024-03-05,GTR,106\n2024-03-01,TR,5")
    assert result.has("history-left-out", line=4, more=1, cause=message("history-after-start", "x"))
    assert result.has("history-differs-at-start", "GTR", date="2024-03-04", level=101, start=100)
    assert result.has("history-left-out", line=6, more=0, cause=message("no-such-variant", "TR"))
    assert desk.levels() == ["97.125", "99", *LEVELS]
    assert desk.fails("record x history date=2024-03-05 variant=GTR level=1").has("no-history-left")


def test_once_an_index_has_published_only_a_correction_changes_them(desk):
    desk.load(PRICES, history=HISTORY.replace("97.125", "79"))
    desk.give(HISTORY, "--replace --reason typo")
    desk.ok("publish x --through 2024-03-06")
    assert desk.fails(f"record x {CHANGED} --replace --reason typo").advises("correction propose")
    correction = desk.propose(f"--fact '{CHANGED}'")
    result = desk.ok(f"correction approve x {correction}", "ben")
    assert result.has(
        "proposal-carried", index="x", done=[message("imported-levels-corrected", count=1)]
    )
    (row,) = desk.rows(f"correction notice x {correction}")
    assert (row["old"], row["new"], row["treatment"]) == ("97.125", "97.5", "restated")
    assert desk.levels() == ["97.5", "99", *LEVELS]
    desk.ok("verify")


def test_a_corrected_one_goes_out_with_the_next_set(desk):
    desk.load(PRICES, history=HISTORY)
    desk.ok("publish x --through 2024-03-05")
    correction = desk.propose(f"--fact '{CHANGED}'")
    desk.ok(f"correction approve x {correction}", "ben")
    desk.ok("files x 2024-03-06 --to 2024-03-07 --out daily")
    (restated,) = (desk.folder / "daily").glob("*restated.csv")
    assert restated.name == "x_2024-03-06_restated.csv"
    assert restated.read_text().split()[1:] == ["2024-02-29,GTR,97.5,,97.125"]
    assert desk.levels("--as-first-published")[0] == "97.125"


def test_a_history_in_another_unit_gets_a_warning(desk):
    assert not desk.load(PRICES, history=HISTORY).warnings
    result = desk.give("date,variant,level\n2024-03-03,GTR,9950")
    assert result.has("history-far-from-start", date="2024-03-03", level=9950, next_level=100)
    result = desk.give("date,variant,level\n2024-01-02,GTR,98\n2024-01-03,GTR,9900")
    assert result.has(
        "history-jump", date="2024-01-02", level=98, next_day="2024-01-03", next_level=9900
    )


@pytest.mark.parametrize("period", ["", "--to 2024-03-02"])
def test_they_are_compared_with_those_of_another_index(desk, period):
    desk.load(PRICES, history=HISTORY)
    desk.ok(f"load {desk.lay_out(PRICES, history=HISTORY.replace('99', '98'))} --id y")
    (row,) = desk.rows(f"diff x --against y {period} --out both.html")
    assert (row["date"], row["before"], row["after"]) == ("2024-03-02", "99", "98")
    assert desk.rows(f"diff x --against y {period} --show shares") == []
