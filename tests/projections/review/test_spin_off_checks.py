"""A child without a price is judged by its first close, here 20, for every two shares of A."""

import json

import pytest

SPIN_OFF = "ex_date,instrument,kind,new,old,other,amount\n2024-03-05,A,spin-off,1,2,B,"
PAID_TOO = "\n2024-03-05,A,capital-return,,,,10"


@pytest.mark.parametrize(
    ("close", "more", "checks"),
    [
        (90, "", []),
        (80, PAID_TOO, []),
        (90, PAID_TOO, ["repeated-action"]),
        (100, "", ["already-adjusted"]),
        (60, "", ["inverted-ratio"]),
    ],
)
def test_the_parent_is_checked_against_the_first_close_of_its_child(desk, close, more, checks):
    desk.load(
        f"date,A,B\n2024-03-04,100,\n2024-03-05,{close},20",
        actions=SPIN_OFF + more,
        instruments="instrument,currency\nA,EUR\nB,EUR",
        members="date,instrument\n2024-03-04,A",
    )
    assert [row["check"] for row in json.loads(desk.run("check x --format json").out)] == checks
