"""A fund gets each next level from the evening's files, with the script that the manual prints."""

import re
from collections import defaultdict
from itertools import pairwise

import pytest

from tests.support.desk import read_csv
from tests.support.effort import EFFORT
from tests.support.places import ROOT, outside

VARIANTS = """
[withholding]
DE = 0.25

[[variants]]
id = "NTR"
currency = "EUR"
returns = "net"
fee = 0.01

[[variants]]
id = "CLOSE"
currency = "USD"
returns = "net"
reinvest = "close"

[[variants]]
id = "AR"
underlying = "NTR"
decrement = 0.05
"""
PRICES = """
date,A,B,C,D,E,F,G
2024-03-25,100,50,20,800,10,30,7
2024-03-26,97,51,21,810,9,31,7.1
2024-03-27,,52,22,790,8,29,7.2
2024-03-28,49,60,25,805,7,28,7.3
2024-03-29,48,61,26,,,27,7.4
2024-03-30,47,,,,,,
2024-04-01,,62,27,,,26,7.5
2024-04-02,46,63,28,820,,25,7.6
2024-04-03,45,64,29,830,3,24,7.7
"""
INSTRUMENTS = """
instrument,currency,country,exchange
A,EUR,DE,
B,EUR,DE,
C,EUR,DE,
D,GBX,DE,
E,EUR,DE,XETR
F,EUR,DE,
G,USD,DE,
"""
ACTIONS = """
ex_date,instrument,kind,amount,new,old,price,other,treatment,weight,shares
2024-03-26,A,dividend,4,,,,,,,
2024-03-26,D,dividend,12,,,,,,,
2024-03-27,A,dividend,1,,,,,,,
2024-03-27,A,split,,2,1,,,,,
2024-03-27,B,takeover,,,,,,freeze,,
2024-03-27,C,halt,,,,,,,,
2024-03-28,C,special-dividend,2,,,,,,,
2024-03-28,E,insolvency,,,,,,,,
2024-03-29,F,addition,,,,,,,0.1,
2024-04-01,A,dividend,0.5,,,,,,,
2024-04-02,C,resume,,,,,,,,
2024-04-02,D,delisting,,,,700,,freeze,,
2024-04-03,F,replacement,,,,,G,,,
2024-04-03,A,share-change,,11,10,,,,,
"""
RATES = """
date,base,quote,rate
2024-03-25,EUR,USD,1.08
2024-03-25,EUR,GBP,0.85
2024-03-26,USD,EUR,0.92
2024-03-28,EUR,GBP,0.86
2024-04-02,EUR,USD,1.1
"""


@pytest.fixture(scope="module")
def next_levels():
    page = (ROOT / "docs/client-files.md").read_text("utf-8")
    script = re.search(r"(?ms)^```python file=replicate.py\n(.*?)^```$", page)[1]
    assert set(re.findall(r"(?m)^(?:from|import) (\w+)", script)) == {"csv", "decimal", "fractions"}
    exec(script, names := {"__name__": "replicate"})
    return names["next_levels"]


def assert_replicates(desk, next_levels, index, levels, closes, rates):
    by_day = defaultdict(dict)
    for row in levels:
        by_day[row["date"]][row["variant"]] = row["level"]
    days = list(by_day)
    desk.ok(f"files {index} {days[0]} --to {days[-2]} --out sets")
    for evening, morrow in pairwise(days):
        found = next_levels(f"sets/{index}_{evening}_manifest.json", closes, rates)
        assert {variant: str(level) for variant, level in found.items()} == by_day[morrow], morrow
    return len(days) - 1


@pytest.mark.scaled
@pytest.mark.parametrize(
    "name", ["standard", "divisor", "phased", "divisor-phased", "share-fixing"]
)
def test_a_fund_follows_months_of_mixed_actions(desk, next_levels, count, name):
    folder = outside(f"cases/mixed-{name}")
    desk.ok(f"load {folder}")
    levels = read_csv(folder / "expected-levels.csv")[: 4 * 20 * EFFORT]
    market = (read_csv(folder / file) for file in ("prices.csv", "fx.csv"))
    count("days replicated", assert_replicates(desk, next_levels, "mixed", levels, *market))


def test_a_fund_follows_frozen_halted_and_insolvent_members_and_every_kind_of_variant(
    desk, next_levels
):
    members = "date,instrument" + "".join(f"\n2024-03-25,{name}" for name in "ABCDE")
    files = {"instruments": INSTRUMENTS, "actions": ACTIONS, "fx": RATES, "members": members}
    desk.load(PRICES, VARIANTS, formula="divisor", start="2024-03-25", **files)
    closes = [
        {"date": row["date"], "instrument": name, "close": close}
        for row in read_csv("in/prices.csv")
        for name, close in row.items()
        if close and name != "date"
    ]
    levels, rates = desk.rows("levels x"), read_csv("in/fx.csv")
    assert assert_replicates(desk, next_levels, "x", levels, closes, rates) == 7
    held = {r["instrument"]: r["held"] for r in read_csv("sets/x_2024-03-28_opening.csv")}
    assert held == {"A": "", "B": "frozen", "C": "halted", "D": "", "E": "insolvent", "F": ""}


@pytest.mark.parametrize(
    ("facts", "level"),
    [
        (["halt ex_date=2024-03-11"], "105.00"),  # Saturday's 110
        (["halt ex_date=2024-03-11", "dividend ex_date=2024-03-11 amount=20"], "106.25"),
        (["halt ex_date=2024-03-09"], "100.00"),
        (["halt ex_date=2024-03-08", "resume ex_date=2024-03-11"], "100.00"),
        (["determined-price date=2024-03-11 price=70"], "85.00"),
    ],
)
def test_a_fund_follows_a_close_from_the_weekend_and_a_committees_price(
    desk, next_levels, facts, level
):
    desk.load("date,@A,B\n2024-03-07,100,50\n2024-03-08,100,50", start="2024-03-07")
    for fact in facts:
        desk.ok(f"record x {fact} instrument=@A")
    desk.ok("publish x --through 2024-03-08 --accept known --out sets")
    result = desk.give("date,instrument,close\n2024-03-09,@A,110\n2024-03-11,@A,\n2024-03-11,B,50")
    if len(facts) > 1 and "dividend" in facts[1]:
        # The stand-in is now 110 - 20, for 0.625 shares, and Friday's set had 100 - 20.
        assert result.has("outdated-files")
        desk.ok("files x 2024-03-08 --out sets")
    found = next_levels("sets/x_2024-03-08_manifest.json", read_csv("given.csv"), [])
    assert str(found["GTR"]) == desk.levels()[-1] == level
