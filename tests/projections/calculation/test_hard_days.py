"""Days worked by hand. The index holds 0.5 A at 100 and 1 B at 50, and C stands at 20.

Day 4 is a Friday, and days 5 and 6 have no level.
"""

from decimal import Decimal

import pytest

from projections.calculation.coming_rebalances import coming_phases
from projections.calculation.market.field_values import FieldValues
from projections.calculation.market.membership import membership_on
from projections.calculation.replay import Replay
from projections.outputs.intraday import IntradayCalculator
from projections.review.checks.runner import check_members
from projections.selection.rebalances import scheduled_rebalances
from tests.support.memory_index import (
    MONDAY,
    action_on,
    closes,
    day,
    fact,
    held,
    levels,
    on,
    rate,
    small_index,
)
from tests.support.messages import raises_refusal

WEEK = [{"B": 50, "C": 20}] * 4
POSTPONE = {"halts": "postpone"}
SCHEDULE = {
    "months": [3],
    "selection": {"offset": -2},
    "adjustment": {"weekday": "thursday", "nth": 2, "roll": "next"},
}
"""It selects on day 8 for day 10."""


def rebalance(number, **weights):
    return fact("rebalance", date=day(number), members=[*weights], weights=[*weights.values()])


def warnings(index):
    return {each.code: each for each in Replay(index.facts).calculate(index.facts.newest_close)[1]}


def old_closes(index):
    found = check_members(Replay(index.facts), day(1), index.facts.newest_close)
    return [(each.subject, each.values["closed_on"]) for each in found if each.code == "old-close"]


def test_a_leaver_is_valued_at_its_close_of_a_day_without_a_level():
    index = small_index([*WEEK, {"B": 40}, {}, {}], action_on(7, "delisting", "B"))
    assert (levels(index)[-1], levels(index, 2)[-1]) == ("90.00", "100.00")


@pytest.mark.parametrize("before", [action_on(4, "halt", "B"), action_on(3, "takeover", "B")])
def test_such_a_close_does_not_count_for_a_halted_or_a_frozen_leaver(before):
    removal = action_on(7, "removal", "B", treatment="redistribute")
    index = small_index([*WEEK, {"B": 40}, {}, {}], before, removal, treatment={"exit": "freeze"})
    assert levels(index)[-1] == "100.00"


@pytest.mark.parametrize("merger_price", ["last", "terms"])
def test_a_swap_of_shares_counts_the_move_of_a_day_without_a_level_once(merger_price):
    """B becomes half a share of A, and both gain 10% on the Saturday."""
    index = small_index(
        [*WEEK, {"A": 110, "B": 55}, {"A": 110}, {"A": 110}],
        action_on(7, "merger", "B", other="A", new=1, old=2),
        treatment={"merger_shares": "keep", "merger_price": merger_price},
    )
    assert levels(index)[-1] == "110.00"


def test_a_member_whose_change_waits_is_not_said_to_be_bought_at_a_stale_close():
    facts = action_on(1, "halt", "B"), rebalance(2, A="0.2", B="0.8")
    assert "rebalanced-at-stale-close" in warnings(small_index([{}] * 2, *facts))
    postponed = small_index([{}] * 2, *facts, treatment=POSTPONE)
    assert "rebalanced-at-stale-close" not in warnings(postponed)


def test_the_stand_in_starts_from_that_close_and_the_shares_do_not():
    index = small_index([*WEEK, {"B": 40}, {}, {}], action_on(7, "dividend", "B", amount=10))
    assert held(index, 7)["B"] == Decimal("1.25")  # 50 / (50 - 10)
    assert (levels(index)[-1], levels(index, 2)[-1]) == ("87.50", "100.00")  # 50 + 1.25 x 30
    assert IntradayCalculator(index, day(7), None).levels() == {"GTR": Decimal("87.50")}


@pytest.mark.parametrize(("friday", "shares"), [({"C": 20}, "2.5"), ({}, "2")])
def test_a_newcomer_takes_such_a_close_only_if_it_has_none_of_the_last_day(friday, shares):
    days = [*WEEK[:3], {"B": 50} | friday, {"C": 25}, {}, {"C": 25}]
    index = small_index(days, action_on(7, "replacement", "B", other="C"))
    assert held(index, 7)["C"] == Decimal(shares) and not old_closes(index)


@pytest.mark.parametrize(
    "action",
    [
        action_on(3, "replacement", "B", other="C"),
        action_on(3, "addition", "C", weight="0.2"),
        action_on(3, "merger", "B", other="C", new=5, old=2),
        action_on(3, "spin-off", "B", other="C", new=1, old=2),
    ],
)
def test_an_old_close_at_the_open_is_a_data_warning(action):
    def index(eve, *more):
        days = [{"B": 50, "C": 20}, {"B": 50} | eve, {"B": 50, "C": 20}]
        return small_index(days, action, *more, treatment={"merger_price": "terms"})

    holiday = fact("calendar", calendar="XPAR", date=MONDAY, until=day(9), holidays=[day(2)])
    in_paris = fact("instrument", instrument="C", currency="EUR", exchange="XPAR")
    assert old_closes(index({})) == [("C", day(1))]
    assert old_closes(index({"C": 20})) == old_closes(index({}, holiday, in_paris)) == []


@pytest.mark.parametrize("formula", ["standard", "divisor"])
@pytest.mark.parametrize(
    ("basis", "price", "ex_price"),
    [
        ("old", 25, "70"),
        ("new", 25, "67.307692"),
        (None, 25, "67.307692"),
        ("old", 125, "76.923077"),
    ],
)
def test_a_stock_dividend_beside_rights(formula, basis, price, ex_price):
    """(100 + 0.2 x 25) / 1.5 or / (1.2 x 1.3); and 100 / 1.3 if nobody takes the rights."""
    rights = action_on(1, "rights", "A", new=2, old=10, price=price)
    bonus = action_on(1, "stock-dividend", "A", new=3, old=10, basis=basis)
    index = small_index([{"A": ex_price, "B": 50}], rights, bonus, formula=formula)
    assert levels(index) == ["100.00"]
    assert float(on(index, 1).theoretical_prices["A"]) == pytest.approx(float(ex_price), abs=1e-4)
    doubt = warnings(index).get("stock-dividend-compounds")
    readings = {"compounded": Decimal("1.56"), "on_old_shares": Decimal("1.5")}
    assert (doubt and doubt.values) == (None if basis else readings)


@pytest.mark.parametrize(
    ("first", "second", "shares"),
    [("old", "old", "1.5"), ("old", None, "1.5"), (None, "old", "1.5"), ("new", "old", "1.56")],
)
def test_two_stock_dividends_of_one_day(first, second, shares):
    index = small_index(
        [{}],
        action_on(1, "stock-dividend", "B", new=2, old=10, basis=first, ref="1"),
        action_on(1, "stock-dividend", "B", new=3, old=10, basis=second, ref="2"),
    )
    assert held(index, 1)["B"] == Decimal(shares)


def test_the_successor_of_a_halted_member_takes_over_its_target():
    index = small_index(
        [{"C": 20}] * 3,
        action_on(1, "halt", "B"),
        rebalance(2, A="0.2", B="0.8"),
        action_on(3, "replacement", "B", other="C"),
        treatment=POSTPONE,
    )
    assert held(index, 3) == {"A": Decimal("0.2"), "C": 4}
    assert held(index, 3, calculator=2) == {"A": Decimal("0.5"), "C": Decimal("2.5")}


def test_the_successor_of_a_member_whose_count_waits_gets_its_value():
    index = small_index(
        [{"C": 20}] * 3,
        action_on(1, "halt", "B"),
        fact("rebalance", date=day(2), members=["A", "B"], shares=[3, 4]),
        action_on(3, "replacement", "B", other="C"),
        treatment=POSTPONE,
        formula="divisor",
    )
    assert held(index, 3) == {"A": 3, "C": 10}  # 4 x 50 / 20


def test_a_halted_leaver_that_turns_insolvent_is_sold_when_it_resumes():
    index = small_index(
        [{}, {}, {}, {"B": 10}],
        *(action_on(1, "halt", "B"), rebalance(2, A=1)),
        *(action_on(3, "insolvency", "B"), action_on(4, "resume", "B")),
        treatment=POSTPONE,
    )
    assert "B" in held(index, 3) and "B" in held(index, 4, calculator=2)
    assert held(index, 4) == {"A": Decimal("0.6")}


def test_a_halted_leaver_that_is_frozen_is_sold_at_that_close():
    index = small_index(
        [{}] * 3,
        *(action_on(1, "halt", "B"), rebalance(2, A=1), action_on(3, "takeover", "B", price=60)),
        treatment=POSTPONE | {"exit": "freeze"},
    )
    assert held(index, 3) == {"A": Decimal("1.1")}


@pytest.mark.parametrize(
    ("rules", "calculator", "is_back"),
    [({"schedule": SCHEDULE}, 3, False), ({"schedule": SCHEDULE}, 2, True), ({}, 3, True)],
)
def test_a_takeover_excludes_through_the_next_scheduled_rebalance(rules, calculator, is_back):
    index = small_index(
        [{"B": 50, "C": 20}] * 11,
        *(action_on(1, "takeover", "B"), rebalance(2, A="0.5", C="0.5")),
        *(rebalance(10, A="0.5", B="0.5"), rebalance(11, A="0.5", B="0.5")),
        **rules,
    )
    assert ("B" in held(index, 10, calculator)) == is_back
    assert "B" in held(index, 11, calculator)


@pytest.mark.parametrize(("eve", "level"), [({"B": 30}, "80.00"), ({}, "50.00")])
def test_an_insolvent_member_is_frozen_at_its_price_of_the_day_before(eve, level):
    index = small_index(
        [{"B": 40}, eve, {}, {"B": 45}],
        *(action_on(1, "insolvency", "B"), action_on(3, "delisting", "B")),
        treatment={"exit": "freeze"},
    )
    assert levels(index)[2:] == [level] * 2 and levels(index, 2)[2:] == ["50.00"] * 2
    assert ("frozen-at-zero" in warnings(index)) == (not eve)


@pytest.mark.parametrize(("selected", "level"), [(-3, "120.00"), (-4, "115.00")])
def test_the_first_weights_drift_from_their_selection_day_if_that_has_closes(selected, level):
    """A has doubled, and so weighs 2/3 when it gains 30%."""
    first = fact("rebalance", date=MONDAY, members=["A", "B"], selection_date=day(selected))
    earlier = closes(day(-3), {"A": 50, "B": 50})
    index = small_index([{"A": 130}], earlier, first, rebalance={"fixing": "selection-day"})
    assert (levels(index), levels(index, 2)) == ([level], ["115.00"])
    assert ("start-does-not-drift" in warnings(index)) == (level == "115.00")


def field_on(index, number, name, field):
    return FieldValues(index.facts, index.facts.original, day(number)).number(name, field)


def test_a_total_return_values_a_spin_off_at_the_first_close_of_the_child():
    def index(child):
        days = [{"B": 35}, {"B": 35} | child, {"B": "38.5"}]
        spin_off = action_on(1, "spin-off", "B", other="D", new=1, old=2)
        return small_index(days, closes(day(-40), {"B": 50}), spin_off)

    # (35 + 31 / 2) / 50 x 38.5 / 35 - 1
    assert float(field_on(index({"D": 31}), 3, "B", "total_return_1m")) == pytest.approx(0.111)
    with raises_refusal("missing-field", cause="spin-off-not-valued"):
        field_on(index({}), 3, "B", "total_return_1m")


@pytest.mark.parametrize(("price", "close", "value"), [(20, 44, 55_000), (60, 50, 50_000)])
def test_the_market_cap_follows_rights_that_are_in_the_money(price, close, value):
    count = fact("reference", date=MONDAY, instrument="B", fields={"shares_outstanding": "1000"})
    rights = action_on(1, "rights", "B", new=1, old=4, price=price)
    assert field_on(small_index([{"B": close}], count, rights), 1, "B", "market_cap") == value


@pytest.mark.parametrize(
    ("actions", "adjusted"),
    [
        ([action_on(2, "replacement", "B", other="C")], 11),
        ([action_on(2, "spin-off", "A", other="C", new=1, old=5)], 11),
        ([action_on(2, "addition", "C", weight="0.1"), action_on(3, "removal", "C")], 10),
        (
            [
                action_on(1, "replacement", "B", other="C"),
                action_on(2, "replacement", "C", other="B"),
            ],
            10,
        ),
    ],
)
def test_the_exchanges_that_count_are_those_of_who_is_held(actions, adjusted):
    holiday = fact("calendar", calendar="XTKS", date=MONDAY, until=day(400), holidays=[day(10)])
    in_tokyo = fact("instrument", instrument="C", currency="EUR", exchange="XTKS")
    schedule = SCHEDULE | {"adjustment": SCHEDULE["adjustment"] | {"members_exchanges": True}}
    index = small_index(WEEK, holiday, in_tokyo, *actions, schedule=schedule)
    (coming,) = scheduled_rebalances(index.facts, day(1), day(20))
    assert coming.adjustment_day == day(adjusted)


@pytest.mark.parametrize("formula", ["standard", "divisor"])
@pytest.mark.parametrize("given", [{"weights": ["0.5", "0.5"]}, {"shares": [1, 5]}])
def test_an_insolvent_member_can_stay_through_an_extraordinary_composition(formula, given):
    index = small_index(
        [{"B": 25, "C": 20}] * 10,
        action_on(1, "insolvency", "B"),
        fact("rebalance", date=day(2), members=["A", "C"], **given),
        rebalance(10, A="0.5", C="0.5"),
        schedule=SCHEDULE,
        rebalance={"extraordinary_keeps_insolvent": True},
        formula=formula,
    )
    after = held(index, 2)
    assert after["B"] == held(index, 1)["B"] and after["C"] == 5 * after["A"]
    assert on(index, 3).member_states == {"B": "insolvent"} and set(levels(index)) == {"75.00"}
    assert membership_on(index.facts, day(3)).held == {*"ABC"} and "B" not in held(index, 10)


@pytest.mark.parametrize("formula", ["standard", "divisor"])
@pytest.mark.parametrize("closes_of_b", [(25, "0.01", 10), (None, 25, 10)])
def test_a_kept_insolvent_member_is_neither_bought_nor_sold_in_phases(formula, closes_of_b):
    index = small_index(
        [{"C": 20} | ({"B": close} if close else {}) for close in (25, *closes_of_b)],
        *(action_on(1, "insolvency", "B"), rebalance(2, A="0.5", C="0.5")),
        schedule=SCHEDULE,
        rebalance={"extraordinary_keeps_insolvent": True, "extraordinary_days": 2},
        formula=formula,
    )
    assert {held(index, number)["B"] for number in (2, 3, 4)} == {held(index, 1)["B"]}
    assert held(index, 3)["C"] == 5 * held(index, 3)["A"] and levels(index)[-1] == "60.00"


def test_a_kept_insolvent_member_is_not_scaled_when_a_halted_newcomer_resumes():
    index = small_index(
        [{"B": 25}, {"B": 25}, {"B": 10, "C": 20}],
        *(action_on(1, "insolvency", "B"), rebalance(2, A="0.5", C="0.5")),
        *(action_on(1, "halt", "C"), action_on(3, "resume", "C")),
        schedule=SCHEDULE,
        rebalance={"extraordinary_keeps_insolvent": True},
        treatment=POSTPONE,
    )
    assert held(index, 3) == {"A": Decimal("0.25"), "B": 1, "C": Decimal("1.25")}


def test_the_pro_forma_lists_a_kept_insolvent_member():
    index = small_index(
        [{"B": 25, "C": 20}],
        *(action_on(1, "insolvency", "B"), rebalance(2, A="0.5", C="0.5")),
        schedule=SCHEDULE,
        rebalance={"extraordinary_keeps_insolvent": True},
    )
    (phase,) = coming_phases(index.facts, on(index, 1))
    assert {name: float(x) for name, x in phase.shares.items()} == {"A": 0.25, "B": 1, "C": 1.25}


def test_shares_that_are_given_under_phasing_count_as_their_weights_at_the_first_close():
    index = small_index(
        [{"B": 50}, {"B": 100}],
        fact("rebalance", date=day(1), members=["A", "B"], shares=[1, 6]),
        rebalance={"days": 2},
    )
    # They weigh 1/4 and 3/4. Half way, B has 62.5 of 100; it then doubles.
    assert held(index, 1) == {"A": Decimal("0.375"), "B": Decimal("1.25")}
    assert held(index, 2) == {"A": Decimal("0.40625"), "B": Decimal("1.21875")}


def test_a_rebalance_that_overlaps_another_sets_out_from_where_that_has_got_to():
    index = small_index(WEEK, rebalance(1, A=1), rebalance(2, B=1), rebalance={"days": 2})
    assert [held(index, n).get("A") for n in (1, 2, 3)] == [Decimal("0.75"), Decimal("0.375"), None]
    assert "rebalance-cut-short" in warnings(index)


@pytest.mark.parametrize(
    ("between", "terms", "before"),
    [
        (action_on(2, "halt", "B"), {"kind": "removal"}, "50.00"),
        (action_on(2, "reinstatement", "B"), {"other": "A", "new": 1, "old": 2}, "100.00"),
        (action_on(2, "split", "B", new=2, old=1), {"other": "A", "new": 1, "old": 4}, "75.00"),
        (action_on(2, "split", "B", new=2, old=1), {"price": 25}, "75.00"),
    ],
)
def test_what_befalls_a_frozen_member_before_it_leaves_moves_no_level(between, terms, before):
    terms = {"kind": "merger", "treatment": "keep"} | terms
    index = small_index(
        [{"B": 50}, {}, {}],
        *(action_on(1, "takeover", "B"), between, action_on(3, instrument="B", **terms)),
        treatment={"exit": "freeze", "merger_price": "terms", "halted_removal": "zero"},
    )
    assert (levels(index)[-1], levels(index, 2)[-1]) == ("100.00", before)
    assert held(index, 3) == {"A": 1}


def test_a_member_that_stays_halted_is_scaled_with_the_others_when_one_resumes():
    index = small_index(
        [{}, {"C": 20}, {"B": 50}],
        *(action_on(1, "halt", "B"), action_on(1, "halt", "C")),
        *(rebalance(1, A="0.25", B="0.25", C="0.5"), action_on(2, "resume", "C")),
        action_on(3, "resume", "B"),
        treatment=POSTPONE,
    )
    assert held(index, 2) == {"A": Decimal("0.25"), "B": Decimal("0.5"), "C": Decimal("2.5")}


def test_a_disruption_on_the_day_of_termination_leaves_that_day_without_a_level():
    ending = fact("termination", date=day(3)), fact("disruption", date=day(3))
    assert len(levels(small_index(WEEK, *ending, disruption={"days": 2}))) == 2


def test_the_weight_of_a_waiting_newcomer_that_exits_stays_with_all_the_others():
    groups = {"A": "big", "B": "small", "C": "small"}
    index = small_index(
        [{"B": 50}] * 3,
        *(
            fact("reference", date=MONDAY, instrument=n, fields={"group": g})
            for n, g in groups.items()
        ),
        *(action_on(1, "halt", "C"), fact("rebalance", date=day(1), members=[*"ABC"])),
        action_on(2, "delisting", "C"),
        treatment=POSTPONE,
        weighting={"scheme": "segment", "segments": {"big": "0.6", "small": "0.4"}},
    )
    assert held(index, 1) == held(index, 3) == {"A": Decimal("0.75"), "B": Decimal("0.5")}


def test_phases_sell_a_reinstated_member_that_is_worth_nothing():
    index = small_index(
        [{}] * 4,
        *(action_on(1, "insolvency", "B"), action_on(2, "reinstatement", "B"), rebalance(3, A=1)),
        rebalance={"days": 2},
    )
    assert "B" not in held(index, 4) and "B" in held(index, 4, calculator=2)


def test_a_change_of_currency_years_before_the_start_counts():
    """B has been quoted in dollars since, and the dollar doubles."""
    index = small_index(
        [{"B": 50}],
        fact("instrument", instrument="B", date=day(-900), currency="USD"),
        *(rate(day(0), "USD/EUR", "1"), rate(day(1), "USD/EUR", "2")),
    )
    assert (levels(index), levels(index, calculator=2)) == (["150.00"], ["100.00"])
