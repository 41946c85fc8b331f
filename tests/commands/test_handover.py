"""What was under way at a takeover on Monday, 4 March. A is at 100, and B at 50."""

import pytest

from tests.support.messages import message

PRICES = "date,A,B\n2023-11-01,100,40\n2024-03-04,100,50\n2024-03-05,100,60\n2024-03-06,110,60"
MEMBERS = "date,variant,instrument,shares\n2024-03-04,GTR,A,0.5\n2024-03-04,GTR,B,1"
TAKEOVER = "ex_date,instrument,kind,treatment\n2023-11-01,B,takeover,freeze"


def schedule(weekday, nth, months="[3, 9]"):
    return (
        f"[schedule]\nmonths = {months}\nselection = {{ offset = -1 }}\n"
        f"adjustment = {{ weekday = '{weekday}', nth = {nth} }}\n"
    )


@pytest.mark.parametrize(
    ("weekday", "days", "expected"),
    [
        ("friday", 5, message("rebalance-not-carried-on", began="2024-03-01", left=3, days=5)),
        ("friday", 2, message("rebalance-ends-at-start", began="2024-03-01")),
        ("monday", 1, message("rebalance-ends-at-start", began="2024-03-04")),
        ("friday", 1, None),
    ],
)
def test_a_rebalance_that_is_under_way_is_reported(desk, weekday, days, expected):
    rules = f"{schedule(weekday, 1)}[rebalance]\ndays = {days}"
    result = desk.load(PRICES, rules, members=MEMBERS)
    assert result.has(expected) if expected else not result.warnings


def test_a_member_that_was_bought_again_since_its_takeover_is_not_frozen(desk):
    rules = schedule("friday", 3, "[1, 2]")
    assert not desk.load(PRICES, rules, members=MEMBERS, actions=TAKEOVER).warnings
    assert desk.levels() == ["100.00", "110.00", "115.00"]


def test_without_a_schedule_the_refusal_names_who_is_frozen(desk):
    result = desk.fails(f"load {desk.lay_out(PRICES, members=MEMBERS, actions=TAKEOVER)}")
    frozen = message("held-at-old-price", "B", price=40, exit="takeover of B on 2023-11-01")
    assert result.has("start-level-mismatch", held=[frozen])
    reinstated = f"{TAKEOVER}\n2024-01-02,B,reinstatement,"
    assert not desk.load(PRICES, members=MEMBERS, actions=reinstated).warnings
    assert desk.levels() == ["100.00", "110.00", "115.00"]


@pytest.mark.parametrize(("since", "later"), [("02-29", ["110.00"]), ("03-01", [])])
def test_a_disruption_goes_on_counting(desk, since, later):
    desk.load(PRICES, "[disruption]\ndays = 3", members=MEMBERS)
    desk.ok(f"record x disruption date=2024-{since} --reason flood")
    assert desk.levels() == ["100.00", *later, "115.00"]


def test_a_successor_that_is_a_member_already_is_reported(desk):
    desk.load(PRICES, members=MEMBERS)
    desk.ok("record x replacement instrument=A other=B ex_date=2024-03-05")
    assert desk.shares("2024-03-05") == {"B": "2.000000"}
    assert desk.ok("levels x").has("successor-is-a-member", "B")
