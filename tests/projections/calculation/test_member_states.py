"""Exits, halts and disruptions on their hard days, each worked by hand.

A and B start at 100 and 50 with equal weights, so the index holds 0.5 A and 1 B.
"""

from decimal import Decimal

import pytest

from projections.calculation.coming_rebalances import coming_phases
from projections.calculation.market.membership import membership_on
from projections.calculation.replay import Replay
from tests.support.memory_index import MONDAY, action_on, day, fact, held, levels, on, small_index
from tests.support.messages import raises_refusal

NEW_YORK = [
    fact("instrument", instrument="B", currency="EUR", exchange="XNYS"),
    fact("calendar", calendar="XNYS", date=MONDAY, until=day(99), holidays=[day(3)]),
]
FREEZING = {"treatment": {"exit": "freeze"}}


@pytest.mark.parametrize(("calculator", "on_the_holiday"), [(2, "50.00"), (1, "90.00")])
def test_an_insolvent_member_at_zero_stays_there_on_a_holiday(calculator, on_the_holiday):
    index = small_index([{"B": 40}, {}, {}, {"B": 10}], *NEW_YORK, action_on(1, "insolvency", "B"))
    assert levels(index, calculator) == ["90.00", "50.00", on_the_holiday, "60.00"]


def test_an_insolvent_member_that_trades_keeps_its_close_on_a_holiday():
    index = small_index([{"B": 40}, {"B": 30}, {}, {}], *NEW_YORK, action_on(1, "insolvency", "B"))
    assert levels(index) == ["90.00", "80.00", "80.00", "50.00"]


def test_a_halt_keeps_an_insolvent_member_at_zero():
    index = small_index(
        [{}, {"B": 9}, {"B": 9}], action_on(1, "insolvency", "B"), action_on(2, "halt", "B")
    )
    assert levels(index) == ["50.00"] * 3
    assert levels(index, calculator=1) == ["50.00", "100.00", "100.00"]


def test_an_insolvency_does_not_end_a_halt():
    actions = (
        action_on(1, "halt", "B"),
        action_on(2, "insolvency", "B"),
        action_on(3, "resume", "B"),
    )
    index = small_index([{}, {}, {}], *actions)
    assert levels(index) == ["100.00", "100.00", "50.00"]
    assert levels(index, calculator=1) == ["100.00", "50.00", "50.00"]


@pytest.mark.parametrize(
    ("terms", "level"),
    [
        ({"other": "C", "new": 2, "old": 1}, "110.00"),  # 2 × 37.5 USD is 60 EUR
        ({"other": "C", "new": 1, "old": 1, "amount": 5}, "85.00"),
        ({"amount": 75, "currency": "USD"}, "110.00"),
        ({"other": "C", "new": 2, "old": 1, "price": 45}, "95.00"),
        ({"other": "C"}, "100.00"),
    ],
)
def test_a_leaver_is_valued_at_its_terms(terms, level):
    dollars = [
        fact("instrument", instrument="C", currency="USD"),
        fact("rate", date=MONDAY, names="EUR/USD", values="1.25"),
    ]
    facts = *dollars, action_on(2, "merger", "B", **terms)
    index = small_index([{"C": "37.5"}, {"C": 99}], *facts, treatment={"merger_price": "terms"})
    assert levels(index)[-1] == level


def test_terms_in_shares_need_an_acquirer():
    merger = action_on(1, "merger", "B", other="Z", new=1, old=1)
    with raises_refusal("missing-acquirer", acquirer="Z"):
        levels(small_index([{}], merger, treatment={"merger_price": "terms"}))


@pytest.mark.parametrize(
    ("kind", "price", "level"),
    [("removal", None, "50.00"), ("removal", 20, "70.00"), ("delisting", None, "100.00")],
)
def test_only_a_removal_without_a_price_writes_a_halted_member_off(kind, price, level):
    actions = action_on(1, "halt", "B"), action_on(2, kind, "B", price=price)
    assert (
        levels(small_index([{}, {}], *actions, treatment={"halted_removal": "zero"}))[-1] == level
    )


def rebalance(number, members, **more):
    return fact("rebalance", date=day(number), members=[*members], **more)


@pytest.mark.parametrize(
    ("kind", "lifted", "holders"),
    [
        ("removal", False, ["A", "AB"]),
        ("takeover", False, ["A", "AB"]),
        ("delisting", False, ["A", "A"]),
        ("delisting", True, ["AB", "AB"]),
    ],
)
def test_how_long_an_exit_excludes_a_stock(kind, lifted, holders):
    facts = [action_on(1, kind, "B"), rebalance(2, "AB"), rebalance(3, "AB")]
    index = small_index([{}] * 3, *facts, *[action_on(2, "reinstatement", "B")] * lifted)
    assert ["".join(held(index, n)) for n in (2, 3)] == holders
    for number, names in zip((2, 3), holders, strict=True):
        assert membership_on(index.facts, day(number), day(number + 1)).members == set(names)


def test_the_first_calculator_excluded_a_removed_stock_for_good():
    index = small_index(
        [{}] * 3, action_on(1, "removal", "B"), rebalance(2, "AB"), rebalance(3, "AB")
    )
    assert held(index, 3, calculator=1) == {"A": 1}


def test_a_reinstated_member_stays_frozen_until_a_rebalance_buys_it_at_the_market():
    facts = action_on(1, "takeover", "B"), action_on(2, "reinstatement", "B"), rebalance(3, "AB")
    index = small_index([{}, {"B": 25}, {"B": 25}, {"B": 30}], *facts, **FREEZING)
    assert levels(index) == ["100.00", "100.00", "100.00", "110.00"]  # 2 B from the third day


def test_shares_keep_a_frozen_member_and_its_exclusion_and_the_cash():
    facts = [
        rebalance(0, "AB", weights=["0.25", "0.5"]),
        action_on(1, "takeover", "B"),
        rebalance(2, "BC", shares=[1, "1.25"]),
        rebalance(3, "BC"),
    ]
    index = small_index([{}, {"B": 70}, {"B": 70}], *facts, cash=True, **FREEZING)
    assert held(index, 2) == {"B": 1, "C": Decimal("1.25"), "": 25}
    assert levels(index) == ["100.00"] * 3
    assert "B" not in held(index, 3)
    assert held(index, 2, calculator=1) == {"C": 5}


def test_phases_skip_a_kept_member_that_is_worth_nothing():
    facts = action_on(1, "insolvency", "B"), rebalance(1, "BC", shares=[1, "2.5"])
    index = small_index([{"B": 50}, {}], *facts, rebalance={"days": 2})
    assert held(index, 2) == {"B": 1, "C": Decimal("2.5")}


@pytest.mark.parametrize(
    ("leavers", "calculator", "weight"), [("B", 2, 0.4), ("B", 1, 0.25), ("AB", 2, 0)]
)
def test_a_dropped_members_weight_stays_in_its_segment(leavers, calculator, weight):
    groups = {"A": "large", "B": "large", "C": "small"}
    facts = [
        fact("reference", date=MONDAY, instrument=n, fields={"group": g}) for n, g in groups.items()
    ]
    facts += [
        rebalance(0, "ABC"),
        rebalance(2, "ABC"),
        *(action_on(1, "delisting", n) for n in leavers),
    ]
    weighting = {"scheme": "segment", "segments": {"large": "0.4", "small": "0.6"}}
    shares = held(small_index([{}, {}], *facts, weighting=weighting), 2, calculator)
    assert (float(shares.get("A", 0)), float(shares["C"])) == pytest.approx(
        (weight, 5 - 5 * weight)
    )


@pytest.mark.parametrize(("second", "calculator", "days"), [(7, 2, 4), (7, 1, 2), (8, 2, 3)])
def test_disruptions_count_as_one_unless_a_calculation_day_lies_between(second, calculator, days):
    spans = [fact("disruption", date=day(a), until=day(b)) for a, b in ((3, 4), (second, 9))]
    index = small_index([{}] * 9, *spans, disruption={"days": 3})
    assert len(levels(index, calculator)) == days


@pytest.mark.parametrize(
    ("number", "shares"), [(2, {"C": 5}), (4, {"A": 0.25, "B": 0.5, "C": 2.5})]
)
def test_a_composition_outside_the_schedule_takes_the_extraordinary_days(number, shares):
    schedule = {"selection": {"offset": -1}, "adjustment": {"weekday": "friday", "nth": 2}}
    rules = {"schedule": schedule, "rebalance": {"days": 2, "extraordinary_days": 1}}
    assert held(small_index([{}] * 4, rebalance(number, "C"), **rules), number) == shares


def test_a_day_shows_who_is_held_and_at_what_price():
    facts = [rebalance(0, "ABC", weights=[50, 30, 20]), action_on(1, "halt", "A")]
    facts += [
        action_on(1, "dividend", "A", amount=4),
        action_on(1, "merger", "B"),
        action_on(1, "merger", "C", price=7),
    ]
    today = on(small_index([{"A": 1, "B": 55}], *facts, **FREEZING), 1)
    assert today.member_states == {"A": "halted", "B": "frozen", "C": "frozen"}
    assert today.member_states_at_open == {"A": "halted", "C": "frozen"}
    assert today.fixed_prices == {"A": 96, "C": 7}
    assert today.theoretical_prices == {"A": 96}


def test_the_outlook_has_each_phase_that_is_left():
    facts = rebalance(2, "ABC"), action_on(2, "delisting", "B")
    index = small_index([{}, {}], *facts, rebalance={"days": 2})
    announced, running = (coming_phases(index.facts, on(index, n)) for n in (1, 2))
    assert [(p.date, p.number, p.of) for p in announced] == [(day(2), 1, 2), (day(3), 2, 2)]
    assert announced[1].shares == {"A": 0.5, "C": 2.5}
    assert [(p.date, p.weights) for p in running] == [(day(3), {"A": 0.5, "C": 0.5})]


def test_the_close_that_ends_a_rebalance_is_shown():
    index = small_index([{}] * 2, rebalance(1, "C"), rebalance={"days": 2})
    assert held(index, 2) == {"C": 5}
    assert held(index, 2, calculator=1) == held(index, 1)


def test_shares_are_fixed_at_the_quote_of_one_that_was_frozen_on_the_selection_day():
    facts = action_on(1, "takeover", "B"), rebalance(2, "A", shares=[1])
    facts += (rebalance(3, "AB", selection_date=day(2)),)
    rules = FREEZING | {"rebalance": {"fixing": "selection-day"}}
    assert held(small_index([{}, {"B": 25}, {"B": 25}], *facts, **rules), 3) == {"A": 0.5, "B": 2}


def test_a_calculator_of_a_later_release_is_refused():
    with raises_refusal("unknown-calculator", version=99):
        Replay(small_index([{}]).facts, calculator=99).calculate(day(1))


@pytest.mark.parametrize(("calculator", "level"), [(2, "110.00"), (1, "100.00")])
def test_a_close_from_the_weekend_before_a_halt_counts(calculator, level):
    index = small_index([{}] * 4 + [{"B": 60}, {}, {"B": 70}], action_on(7, "halt", "B"))
    assert levels(index, calculator)[-1] == level
