"""What an operator would question. Each is recorded, warned of, and stops the publication."""

import datetime as dt
import json

import pytest

SPLIT = "ex_date,instrument,kind,ratio\n2024-03-05,A,split,2:1"
DIVIDENDS = "ex_date,instrument,kind,amount\n2024-03-05,A,dividend,"
IN_DOLLARS = {"instruments": "instrument,currency\nA,USD"}


def closes(*each):
    days = (dt.date(2024, 3, 4) + dt.timedelta(n // 5 * 7 + n % 5) for n in range(len(each)))
    return "date,A" + "".join(f"\n{day},{close}" for day, close in zip(days, each, strict=True))


@pytest.mark.parametrize(
    ("check", "prices", "files"),
    [
        ("unit-change", closes(500, 505, "5.10"), {}),
        ("already-adjusted", closes(50, 50), {"actions": SPLIT}),
        ("missing-split", closes(100, 50), {}),
        ("already-adjusted", closes(100, 50, 50), {"actions": SPLIT + "\n2024-03-06,A,split,2:1"}),
        ("jump", closes(100, 175), {}),
        ("jump", closes(100, 111), {"rules": "[checks]\njump = 0.1"}),
        ("stale-price", closes(*[100] * 8), {}),
        ("missing-close", closes(100, "", 101), {}),
        ("outsized-dividend", closes(100, 80), {"actions": DIVIDENDS + "20"}),
        (
            "repeated-dividend",
            closes(100, 99, 98),
            {"actions": DIVIDENDS + "1\n2024-03-06,A,dividend,1"},
        ),
        (
            "inverted-rate",
            closes(1, 1),
            {**IN_DOLLARS, "fx": "date,EUR/USD\n2024-03-04,1.1\n2024-03-05,0.91"},
        ),
        ("stale-rate", closes(1, 1), {**IN_DOLLARS, "fx": "date,EUR/USD\n2024-02-29,1.1"}),
    ],
)
def test_a_doubtful_fact_stops_the_publication_until_it_is_accepted(desk, check, prices, files):
    assert "warning: " in desk.load(prices, **files).err
    result = desk.run("check x --format json")
    assert (result.status, [row["check"] for row in json.loads(result.out)]) == (1, [check])
    publication = f"publish x --through {prices.split()[-1][:10]}"
    assert "1 data warnings stop the publication" in desk.refused(publication)
    desk.ok(f"{publication} --accept 'checked with the exchange'")
    assert desk.rows("check x --from 2024-03-04")[0]["accepted"] is True


def test_mending_the_data_clears_the_warning(desk):
    desk.load(closes(100, 51))
    assert "warning" not in desk.give(SPLIT).err
    desk.ok("publish x --through 2024-03-05")
