"""Step 7, and dividends that are reinvested at the close, each worked by hand.

The index holds 0.5 A at 100 and 1 B at 50, and C is at 20. Under the divisor formula, D is 1.
"""

from decimal import Decimal

import pytest

from projections.calculation.market.membership import membership_on
from projections.calculation.replay import Replay
from tests.support.memory_index import GROSS, action_on, day, fact, held, levels, on, small_index
from tests.support.messages import message, raises_refusal

DIVISOR = {"formula": "divisor", "start_divisor": 1}
PRICES = "date,A,B,C\n2024-03-04,100,50,20\n2024-03-05,100,50,22"
MEMBERS = "date,instrument\n2024-03-04,A\n2024-03-04,B"


def divisor(index, number):
    return on(index, number).levels[0].divisor


def test_a_replacement_enters_with_the_leavers_value_at_the_prices_after_that_days_actions():
    actions = action_on(1, "split", "C", new=2, old=1), action_on(1, "dividend", "C", amount=4)
    index = small_index([{"C": 10}], *actions, action_on(1, "replacement", "B", other="C"))
    assert held(index, 1) == {"A": 0.5, "C": 6.25}  # 50 / ((20 − 4) / 2)
    assert levels(index) == ["112.50"]


def test_a_frozen_member_is_replaced_at_its_frozen_price():
    actions = (
        action_on(1, "merger", "B", price=60, treatment="freeze"),
        action_on(2, "replacement", "B", other="C"),
    )
    assert held(small_index([{}, {}], *actions), 2) == {"A": 0.5, "C": 3}


def test_the_changes_of_a_day_restore_the_level_once_and_a_weight_is_that_after_all():
    actions = [
        action_on(1, "split", "A", new=2, old=1),
        action_on(1, "share-change", "A", shares=2),
        action_on(1, "addition", "C", weight="0.25"),
        action_on(1, "share-change", "D", shares=9),
    ]
    index = small_index([{"A": 50}], *actions, **DIVISOR)
    assert held(index, 1) == {"A": 2, "B": 1, "C": 2.5}  # 100 + 50 + 50
    assert (levels(index), divisor(index, 1)) == (["100.00"], 2)
    assert [step.quantity for step in on(index, 1).steps].count("divisor") == 1


def test_the_standard_formula_scales_all_shares_instead():
    index = small_index([{}], action_on(1, "share-change", "B", new=3, old=1))
    assert held(index, 1) == {"A": 0.25, "B": 1.5}


def test_under_price_weighting_a_newcomer_gets_one_share():
    actions = action_on(1, "replacement", "B", other="C"), action_on(2, "addition", "B")
    index = small_index([{}, {}], *actions, formula="divisor", weighting={"scheme": "price"})
    assert held(index, 2) == {"A": 1, "B": 1, "C": 1}
    assert [divisor(index, n) for n in (0, 1, 2)] == [Decimal(d) for d in ("1.5", "1.2", "1.7")]


@pytest.mark.parametrize(
    ("selected", "members", "shares"),
    [
        (1, "AB", {"A": 0.5, "C": 2.5}),
        (2, "AB", {"A": 0.5, "B": 1}),
        (1, "ABC", {"A": 0.5, "C": 2.5}),
    ],
)
def test_the_newcomer_takes_the_leavers_weight_in_a_selection_to_come(selected, members, shares):
    selection = fact("rebalance", date=day(3), members=[*members], selection_date=day(selected))
    index = small_index([{}] * 3, selection, action_on(2, "replacement", "B", other="C"))
    assert held(index, 3) == shares
    assert membership_on(index.facts, day(4)).members == shares.keys()


@pytest.mark.parametrize("number", [1, 2])
def test_the_newcomer_takes_the_leavers_weight_in_a_running_phase(number):
    target = fact(
        "rebalance", date=day(1), members=["A", "B"], weights=[10, 90], selection_date=day(0)
    )
    index = small_index(
        [{}] * 2, target, action_on(number, "replacement", "B", other="C"), rebalance={"days": 4}
    )
    assert held(index, 2) == {"A": Decimal("0.3"), "C": 3.5}


def test_a_given_composition_brings_the_leaver_back_and_the_command_warns(desk):
    desk.load(PRICES, members=MEMBERS)
    desk.ok("record x rebalance date=2024-03-05 members=A,B")
    result = desk.ok("record x replacement instrument=B other=C ex_date=2024-03-05")
    assert result.has("replacement-undone", "B", date="2024-03-05")
    assert desk.shares("2024-03-05", "--next-open").keys() == {"A", "B"}


def test_an_addition_lifts_any_exclusion():
    facts = action_on(1, "delisting", "C"), action_on(2, "addition", "C", weight="0.2")
    index = small_index([{}] * 2, *facts, fact("rebalance", date=day(2), members=["C"]))
    assert held(index, 2) == {"C": 5}


def test_replacing_a_non_member_warns():
    index = small_index([{}], action_on(1, "replacement", "D", other="C"))
    (warning,) = Replay(index.facts).calculate(day(1)).warnings
    assert (warning.code, warning.subject) == ("replaced-non-member", "D")


@pytest.mark.parametrize(
    ("actions", "why"),
    [
        (
            [action_on(1, "insolvency", "B"), action_on(2, "replacement", "B", other="C")],
            message("no-shares-left", "C", is_rounded=False),
        ),
        (
            [action_on(2, "share-change", "B", new=1, old=10**7)],
            message("no-shares-left", "B", is_rounded=True),
        ),
        ([action_on(2, "addition", name, weight="0.5") for name in "BC"], "additions-too-heavy"),
        ([action_on(2, "addition", "D", weight="0.5")], message("missing-price", "D")),
    ],
)
def test_a_change_that_cannot_be_made_is_an_error(actions, why):
    with raises_refusal(why):
        levels(small_index([{}, {}], *actions))


@pytest.mark.parametrize(
    ("formula", "rules", "change", "why"),
    [
        ("standard", "", "addition shares=3", message("shares-need-divisor", is_addition=True)),
        (
            "standard",
            "",
            "share-change shares=3",
            message("shares-need-divisor", is_addition=False),
        ),
        ("divisor", "", "addition", message("addition-needs-weight", has_divisor=True)),
        (
            "divisor",
            "[weighting]\nscheme = 'price'",
            "share-change new=2 old=1",
            "share-change-in-price-index",
        ),
    ],
)
def test_a_change_that_the_rules_do_not_know_is_refused(desk, formula, rules, change, why):
    desk.load(PRICES, rules, formula=formula)
    assert desk.fails(f"record x {change} instrument=C ex_date=2024-03-05").has(why)


def test_explain_shows_a_replacement_and_a_reinstatement(desk):
    rows = "2024-03-04,C,removal\n2024-03-05,B,replacement,C\n2024-03-05,A,reinstatement"
    desk.load(PRICES, members=MEMBERS, actions=f"ex_date,instrument,kind,other\n{rows}")
    lines = desk.rows("explain x 2024-03-05")
    steps = [(n["rule"], n["instrument"], n["after"]) for n in lines if n["stage"] == "open"]
    assert steps == [
        ("replacement", "B", "0"),
        ("replacement", "C", "2.5"),
        ("reinstatement", "A", None),
    ]


def test_a_dividend_is_reinvested_at_the_close_with_the_shares_that_were_entitled():
    variant = GROSS | {"returns": "net", "reinvest": "close"}
    actions = [
        action_on(1, "dividend", "B", amount=10, tax="0.2"),
        action_on(1, "split", "B", new=2, old=1),
        action_on(1, "capital-return", "A", amount=20),
    ]
    index = small_index([{"A": 80, "B": 30}], *actions, variants=[variant], **DIVISOR)
    today = on(index, 1)
    assert float(today.opening["GTR"].divisor) == 0.9
    assert today.levels[0].divisor == Decimal("0.833333")  # 0.9 × 100 / (100 + 1 × 8)
    assert levels(index) == ["120.00"]


def test_explain_and_live_count_a_dividend_that_waits_for_the_close(desk):
    rules = '[[variants]]\nid = "TR"\ncurrency = "EUR"\nreturns = "gross"\nreinvest = "close"'
    paid = "ex_date,instrument,kind,amount\n2024-03-05,B,dividend,5"
    desk.load(
        "date,A,B\n2024-03-04,100,50\n2024-03-05,100,47", rules, formula="divisor", actions=paid
    )
    points = {n["rule"]: n["points"] for n in desk.rows("explain x 2024-03-05") if n["points"]}
    assert {rule: round(float(p), 6) for rule, p in points.items()} == {
        "contribution": -3,
        "reinvestment": 5,
    }
    ticks = desk.file("ticks.csv", "time,instrument,price\n2024-03-05T12:00:30,B,47")
    assert [row["level"] for row in desk.rows(f"live x {ticks}")] == desk.levels()[1:] == ["102.00"]


AT_THE_CLOSE = {"formula": "divisor", "variants": [GROSS | {"reinvest": "close"}]}


@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        ("replacement", {"other": "C"}),
        ("share-change", {"new": 3, "old": 1}),
        ("addition", {"weight": "0.1"}),
    ],
)
def test_a_dividend_that_waits_for_the_close_goes_with_the_shares(kind, terms):
    facts = action_on(1, "dividend", "B", amount=10), action_on(1, kind, "B", **terms)
    assert levels(small_index([{"B": 40}], *facts, **AT_THE_CLOSE)) == ["100.00"]
