"""Each shipped rule book, taken over in mid-history from its own holdings and levels."""

import re
from pathlib import Path

import pytest

import indexledger
from tests.support.desk import read_csv
from tests.support.thorough import thorough

BOOKS = [
    pytest.param(book, marks=() if book in ("industry-4-0", "platform-stars") else thorough)
    for book in (row["guideline"] for row in indexledger.guidelines())
]


def successor(rules, day, levels):
    """Return the methodology, starting on that day with each variant's level and divisor."""
    rules = re.sub(r"(?m)^(start_level|start_divisor|live_date) = .*\n", "", rules)
    rules = re.sub(r"(?m)^start_date = .*", f"start_date = {day}", rules)
    for row in levels:
        start = f"start_level = {row['level']}\n"
        start += f"start_divisor = {row['divisor']}\n" if row["divisor"] else ""
        rules, found = re.subn(
            rf'(?m)^id = "{re.escape(row["variant"])}"\n', rf"\g<0>{start}", rules
        )
        assert found == 1
    return rules


@pytest.mark.parametrize("book", BOOKS)
def test_the_successor_gives_the_same_later_levels(desk, book):
    years = 2 if book == "smart-cars" else 1
    names = "--names 140" * (book == "robo-stox")
    desk.ok(f"generate {book} market --years {years} {names} --no-trial")
    desk.ok("load market --id x")
    theirs = desk.rows("levels x")
    # The hardest day: a selection has been made, and its adjustment is the successor's to make.
    adjustments = [composition["date"] for composition in desk.recorded("rebalance")]
    day = max(row["date"] for row in theirs if row["date"] < adjustments[len(adjustments) // 2])

    rules = Path("market/index.toml").read_text("utf-8")
    desk.file("market/index.toml", successor(rules, day, [r for r in theirs if r["date"] == day]))
    header, *held = desk.ok(f"holdings x {day} --format csv").out.splitlines()
    desk.file("market/members.csv", "\n".join([f"date,{header}", *(f"{day},{h}" for h in held)]))
    desk.file("market/history.csv", desk.ok(f"levels x --to {day} --format csv").out)
    desk.ok("load market --id successor")
    desk.ok("backtest successor")

    baskets = {row["variant"] for row in read_csv("market/members.csv")}
    ours = desk.rows("levels successor")
    assert [(r["date"], r["variant"], r["level"]) for r in ours if r["variant"] in baskets] == [
        (r["date"], r["variant"], r["level"]) for r in theirs if r["variant"] in baskets
    ]
    assert {row["date"] < day for row in ours if row["status"] == "imported"} == {True}
