"""The previous calculation agent's levels."""

import sqlite3
from contextlib import closing

import pytest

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


def test_rows_that_cannot_be_shown_get_a_word(desk):
    desk.load(PRICES)
    said = desk.give(f"{HISTORY}\n2024-03-04,GTR,101\n2024-03-05,GTR,106\n2024-03-01,TR,5").err
    assert "line 4: left out this level and 1 more, since x calculates its own levels" in said
    assert "GTR stood at 101 on 2024-03-04, but its start_level is 100" in said
    assert "line 6: left out this level, since x has no variant 'TR'" in said
    assert desk.levels() == ["97.125", "99", *LEVELS]
    assert "no history" in desk.refused("record x history date=2024-03-05 variant=GTR level=1")


def test_once_an_index_has_published_only_a_correction_changes_them(desk):
    desk.load(PRICES, history=HISTORY.replace("97.125", "79"))
    desk.give(HISTORY, "--replace --reason typo")
    desk.ok("publish x --through 2024-03-06")
    assert "correction propose" in desk.refused(f"record x {CHANGED} --replace --reason typo")
    correction = desk.propose(f"--fact '{CHANGED}'")
    said = desk.ok(f"correction approve x {correction}", "ben").err
    assert "has carried in x: 1 imported levels corrected\n" in said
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
    assert "warning" not in desk.load(PRICES, history=HISTORY).err
    said = desk.give("date,variant,level\n2024-03-03,GTR,9950").err
    assert "ends at 9950 on 2024-03-03, far from its start_level of 100" in said
    said = desk.give("date,variant,level\n2024-01-02,GTR,98\n2024-01-03,GTR,9900").err
    assert "goes from 98 on 2024-01-02 to 9900 on 2024-01-03" in said


@pytest.mark.parametrize("period", ["", "--to 2024-03-02"])
def test_they_are_compared_with_those_of_another_index(desk, period):
    desk.load(PRICES, history=HISTORY)
    desk.ok(f"load {desk.lay_out(PRICES, history=HISTORY.replace('99', '98'))} --id y")
    (row,) = desk.rows(f"diff x --against y {period} --out both.html")
    assert (row["date"], row["before"], row["after"]) == ("2024-03-02", "99", "98")
    assert desk.rows(f"diff x --against y {period} --show shares") == []
