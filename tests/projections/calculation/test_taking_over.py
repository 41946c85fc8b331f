"""A start from handed-over shares, each worked by hand. A is at 100, B at 50, C at 20."""

from decimal import Decimal

import pytest

from projections.calculation.market.membership import membership_on
from projections.calculation.replay import Replay
from tests.support.memory_index import (
    GROSS,
    MONDAY,
    action_on,
    closes,
    day,
    fact,
    held,
    levels,
    on,
    small_index,
)
from tests.support.messages import Messages, message, raises_refusal

RULES = """cash = true
[[variants]]
id = "PR"
currency = "EUR"
returns = "price"
start_level = 80
start_divisor = 2.5
[[variants]]
id = "TR"
currency = "EUR"
returns = "gross"
start_level = 133.33
start_divisor = 1.2000001
[[variants]]
id = "AR"
underlying = "TR"
decrement = 0.36
start_level = 50.0049
"""
PRICES = "date,A,B\n2024-03-04,100,50\n2024-03-05,110,50"
ROWS = ["PR,A,1", "PR,B,2", "TR,A,1.0000001", "TR,CASH,60"]


def members(rows):
    return "date,variant,instrument,shares" + "".join(f"\n2024-03-04,{row}" for row in rows)


def shares(*counts):
    return fact("rebalance", date=MONDAY, members=["A", "B"], shares=counts)


def test_each_variant_goes_on_from_its_own_level_divisor_shares_and_cash(desk):
    desk.load(PRICES, RULES, formula="divisor", members=members(ROWS))
    # 210 / 2.5; 170 / 1.2; 50.0049 × (141.67 / 133.33 − 0.001)
    assert desk.levels() == ["80.00", "133.33", "50.00", "84.00", "141.67", "53.08"]
    assert desk.shares("2024-03-05", "--variant TR") == {"A": "1.0000001", "CASH": "60.000000"}
    assert "as given" in desk.ok("explain x 2024-03-04").out
    amendment = "[[amendments]]\ndate = 2024-04-01\nvariants = [{ id = 'PR', start_level = 1 }]"
    assert desk.fails(f"import x {desk.file('a.toml', amendment)}").has(
        "key-defines-index", "variants.PR.start_level"
    )


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        (ROWS[1:], message("start-level-gap", "PR", level="40.00", start_level="80.00")),
        (ROWS[:2], message("variant-without-shares", "TR")),
        ([*ROWS, "AR,A,1"], message("not-a-basket", "AR")),
    ],
)
def test_shares_that_do_not_fit_are_refused(desk, rows, why):
    desk.ok(f"create {desk.lay_out(PRICES, RULES, 'divisor', members=members(rows))}/index.toml")
    assert desk.fails("import x in/instruments.csv in/prices.csv in/members.csv").has(why)


@pytest.mark.parametrize(("divisor", "warns"), [("1.5", False), ("1.25", True)])
def test_without_variants_a_divisor_that_disagrees_is_a_warning(divisor, warns):
    index = small_index([{}], shares(1, 1), formula="divisor", start_divisor=divisor)
    calculated = Replay(index.facts).calculate(MONDAY)
    assert calculated.levels[0].divisor == Decimal("1.5")
    assert len(calculated.warnings) == warns
    assert Messages(calculated.warnings).has("start-level-gap", level="120.00") == warns


@pytest.mark.parametrize(
    "action",
    [
        action_on(-5, "merger", "B", treatment="freeze"),
        action_on(-7, "merger", "B", treatment="freeze", price=40),
        action_on(-5, "halt", "B"),
    ],
)
def test_a_frozen_or_halted_member_carries_on(action):
    index = small_index([{"B": 70}, {}], closes(day(-6), {"B": 40}), action, shares("0.6", 1))
    assert held(index, 0) == {"A": Decimal("0.6"), "B": 1}
    assert levels(index) == ["100.00", "100.00"]


def test_an_insolvent_member_carries_on_and_the_next_weights_drop_it():
    target = fact("rebalance", date=day(2), members=["A", "B"])
    index = small_index([{"B": 40}, {}], action_on(-5, "insolvency", "B"), shares("0.5", 1), target)
    assert levels(index) == ["90.00", "50.00"]
    assert (on(index, 0).member_states, held(index, 2)) == ({"B": "insolvent"}, {"A": 0.5})


def test_a_start_from_weights_drops_them_as_the_first_calculator_did_from_shares():
    frozen = closes(day(-6), {"B": 40}), action_on(-5, "merger", "B", treatment="freeze")
    assert held(small_index([], *frozen), 0) == {"A": 1}
    assert held(small_index([], *frozen, shares("0.6", 1)), 0, calculator=1) == {"A": 1}


def test_a_member_frozen_before_the_first_close_is_held_at_that_of_the_start():
    index = small_index(
        [{"B": 70}], action_on(-5, "merger", "B", treatment="freeze"), shares("0.5", 1)
    )
    calculated = Replay(index.facts).calculate(day(1))
    assert str(calculated.levels[-1].level) == "100.00"
    assert calculated.warnings[0].code == "frozen-at-start-price"


@pytest.mark.parametrize(("removed", "members"), [(-5, {"A"}), (-30, {"A", "C"})])
def test_a_removal_since_the_last_review_still_excludes_from_the_next(removed, members):
    schedule = {"selection": {"offset": -1}, "adjustment": {"weekday": "tuesday", "nth": 1}}
    given = fact("rebalance", date=MONDAY, members=["A"], by_variant={"GTR": {"shares": {"A": 1}}})
    target = fact("rebalance", date=day(1), members=["A", "C"])
    index = small_index([{}], given, action_on(removed, "removal", "C"), target, schedule=schedule)
    assert held(index, 1).keys() == membership_on(index.facts, day(2)).members == members


def test_a_variant_cannot_reinvest_at_the_close_without_a_divisor():
    with raises_refusal("invalid-value", cause='reinvest = "close" needs formula = "divisor"'):
        small_index([], variants=[GROSS | {"reinvest": "close"}])
