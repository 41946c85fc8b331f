"""Rebalances that a halt or a disruption keeps waiting, each worked by hand.

A and B start at 100 and 50 with equal weights, so the index holds 0.5 A and 1 B. C stands at 20.
"""

from decimal import Decimal

import pytest

from projections.calculation.replay import Replay
from projections.review.checks.runner import check_members
from projections.review.unused_inputs.actions import unused_action_fields
from tests.support.memory_index import (
    MONDAY,
    action_on,
    closes,
    day,
    fact,
    held,
    levels,
    small_index,
)
from tests.support.messages import Messages, raises_refusal

POSTPONING = {"treatment": {"halts": "postpone"}}
D_AT_10 = closes(MONDAY, {"D": 10})
ALL = {"B": 50, "C": 20, "D": 10}


def rebalance(number, members, **more):
    return fact("rebalance", date=day(number), members=[*members], **more)


def halted(name, first, resumes):
    return action_on(first, "halt", name), action_on(resumes, "resume", name)


def warnings_of(index):
    return Messages(Replay(index.facts).calculate(index.facts.newest_close).warnings)


def unused_causes(index, action):
    return [each.why.code for each in unused_action_fields(index.facts, [action])]


@pytest.mark.parametrize(("calculator", "count"), [(2, 20), (1, 10)])
def test_a_count_that_waits_for_a_level_follows_a_split(calculator, count):
    facts = rebalance(1, "AC", shares=[1, 10]), action_on(2, "split", "C", new=2, old=1)
    facts += (fact("disruption", date=day(1), until=day(1)),)
    index = small_index([{}, {"C": 10}], *facts, formula="divisor", disruption={"days": 2})
    assert held(index, 2, calculator) == {"A": 1, "C": count}
    assert warnings_of(index).has("count-follows-split", "C", factor=2)


@pytest.mark.parametrize(("calculator", "count"), [(2, 3), (1, 30)])
def test_a_count_that_waits_for_a_resume_follows_a_split(calculator, count):
    facts = rebalance(1, "AB", shares=[1, 30]), action_on(2, "split", "B", new=1, old=10)
    facts += halted("B", 1, 3)
    index = small_index([{}, {}, {"B": 500}, {}], *facts, formula="divisor", **POSTPONING)
    assert held(index, 4, calculator) == {"A": 1, "B": count}
    assert warnings_of(index).has("count-follows-split", "B", factor="0.1")


def test_one_share_each_stays_one_over_a_split():
    facts = rebalance(1, "AC"), action_on(2, "split", "C", new=2, old=1), *halted("C", 1, 3)
    rules = POSTPONING | {"formula": "divisor", "weighting": {"scheme": "price"}}
    assert held(small_index([{}, {}, {"C": 10}], *facts, **rules), 3) == {"A": 1, "C": 1}


def test_counts_on_another_scale_leave_a_halted_member_its_shares():
    facts = rebalance(1, "AB", shares=[3_000_000, 2_000_000]), *halted("B", 1, 2)
    index = small_index([{}, {"B": 50}], *facts, **POSTPONING)
    assert held(index, 1) == {"A": Decimal("0.5"), "B": 1}
    assert held(index, 2) == {"A": Decimal("0.75"), "B": Decimal("0.5")}


def test_a_target_outlasts_a_halt_of_all_members():
    facts = D_AT_10, rebalance(1, "CD"), *halted("A", 1, 2), *halted("B", 1, 3)
    index = small_index([ALL] * 3, *facts, **POSTPONING)
    assert held(index, 1) == {"A": Decimal("0.5"), "B": 1}
    assert held(index, 2) == {"B": 1, "C": Decimal("1.25"), "D": Decimal("2.5")}
    assert held(index, 3) == {"C": Decimal("2.5"), "D": 5}


def test_members_that_all_resume_together_get_their_targets():
    facts = rebalance(1, "AB", weights=[80, 20]), *halted("A", 1, 2), *halted("B", 1, 2)
    index = small_index([ALL] * 2, *facts, **POSTPONING)
    assert held(index, 2) == {"A": Decimal("0.8"), "B": Decimal("0.4")}


def test_leavers_go_once_the_first_of_the_halted_newcomers_resumes():
    facts = D_AT_10, rebalance(1, "CD"), *halted("C", 1, 2), *halted("D", 1, 3)
    index = small_index([ALL] * 3, *facts, **POSTPONING)
    assert held(index, 2) == {"C": 5}
    assert held(index, 3) == {"C": Decimal("2.5"), "D": 5}


def test_a_blocked_rebalance_is_made_once_an_exit_ends_the_halt():
    facts = rebalance(1, "C"), action_on(1, "halt", "A"), action_on(1, "halt", "B")
    facts += (action_on(2, "takeover", "B", treatment="freeze"),)
    assert held(small_index([ALL] * 2, *facts, **POSTPONING), 2) == {"A": 0.5, "C": 2.5}


@pytest.mark.parametrize(
    ("terms", "rules", "shares"),
    [({}, {}, {"A": 0.5, "D": 5}), ({"shares": [1, 5]}, {"formula": "divisor"}, {"A": 1, "D": 10})],
)
def test_a_replacement_takes_the_place_of_a_newcomer_that_waits(terms, rules, shares):
    change = action_on(2, "replacement", "C", other="D")
    facts = D_AT_10, rebalance(1, "AC", **terms), action_on(1, "halt", "C"), change
    index = small_index([ALL] * 2, *facts, **POSTPONING, **rules)
    assert held(index, 2) == shares
    assert unused_causes(index, change) == []


@pytest.mark.parametrize(
    ("facts", "rules", "why"),
    [
        ([rebalance(1, "A"), action_on(1, "halt", "B")], POSTPONING, []),
        ([rebalance(1, "A")], {"rebalance": {"days": 2}}, []),
        ([rebalance(1, "A"), fact("disruption", date=day(1))], {"disruption": {"days": 3}}, []),
        ([rebalance(1, "A"), rebalance(3, "B", selection_date=day(1))], {}, []),
        ([rebalance(1, "A")], {}, ["not-a-member"]),
    ],
)
def test_a_replacement_is_unused_only_if_nothing_keeps_or_awaits_the_leaver(facts, rules, why):
    change = action_on(2, "replacement", "B", other="C")
    assert unused_causes(small_index([ALL] * 3, *facts, change, **rules), change) == why


def test_the_resume_of_a_leaver_that_waited_and_went_insolvent_has_an_effect():
    halt, resume = halted("B", 1, 3)
    index = small_index(
        [{}] * 3, rebalance(1, "A"), halt, action_on(2, "insolvency", "B"), resume, **POSTPONING
    )
    assert levels(index) == ["100.00", "100.00", "50.00"]
    assert unused_causes(index, resume) == []


def test_the_sale_of_a_halted_insolvent_at_its_old_price_is_reported():
    index = small_index(
        [{}] * 2, action_on(1, "halt", "B"), action_on(2, "insolvency", "B"), rebalance(2, "A")
    )
    assert warnings_of(index).has("sold-at-stale-price", "B", price=50)


def test_closes_of_a_newcomer_that_waits_ask_for_its_resume():
    index = small_index(
        [{"B": 50}, {"C": 21}], rebalance(1, "AC"), action_on(1, "halt", "C"), **POSTPONING
    )
    (warning,) = check_members(Replay(index.facts), day(1), day(2))
    assert (warning.date, warning.code) == (day(2), "close-during-halt")
    assert not warning.values["is_held"]


@pytest.mark.parametrize(
    ("members", "days", "is_undone"), [("AB", 1, True), ("ABC", 2, True), ("ABC", 1, False)]
)
def test_an_addition_that_the_days_rebalance_undoes_is_reported(members, days, is_undone):
    facts = rebalance(1, members), action_on(1, "addition", "C", weight="0.1")
    index = small_index([ALL], *facts, rebalance={"days": days})
    assert warnings_of(index).has("change-lasts-until-rebalance") == is_undone


def test_an_exit_does_not_freeze_who_enters_on_its_ex_date():
    facts = (
        action_on(1, "takeover", "C", treatment="freeze"),
        action_on(1, "addition", "C", weight="0.5"),
    )
    assert levels(small_index([{"C": 20}, {"C": 30}], *facts)) == ["100.00", "125.00"]


def test_a_halt_from_the_first_close_on_asks_for_an_earlier_one():
    with raises_refusal("no-close-before-halt", action="halt of B on 2024-03-04"):
        levels(small_index([{}], action_on(0, "halt", "B")))
