"""What was under way at a takeover on Monday, 4 March. A is at 100, and B at 50."""

import pytest

PRICES = "date,A,B\n2023-11-01,100,40\n2024-03-04,100,50\n2024-03-05,100,60\n2024-03-06,110,60"
MEMBERS = "date,variant,instrument,shares\n2024-03-04,GTR,A,0.5\n2024-03-04,GTR,B,1"
TAKEOVER = "ex_date,instrument,kind,treatment\n2023-11-01,B,takeover,freeze"


def schedule(weekday, nth, months="[3, 9]"):
    return (
        f"[schedule]\nmonths = {months}\nselection = {{ offset = -1 }}\n"
        f"adjustment = {{ weekday = '{weekday}', nth = {nth} }}\n"
    )


@pytest.mark.parametrize(
    ("weekday", "days", "said"),
    [
        ("friday", 5, "the rebalance of 2024-03-01 has 3 of its 5 closes after the start"),
        ("friday", 2, "the rebalance of 2024-03-01 ends with this close"),
        ("monday", 1, "the rebalance of 2024-03-04 ends with this close"),
        ("friday", 1, None),
    ],
)
def test_a_rebalance_that_is_under_way_gets_a_word(desk, weekday, days, said):
    rules = f"{schedule(weekday, 1)}[rebalance]\ndays = {days}"
    err = desk.load(PRICES, rules, members=MEMBERS).err
    assert said in err if said else "rebalance of" not in err


def test_a_member_that_was_bought_again_since_its_takeover_is_not_frozen(desk):
    rules = schedule("friday", 3, "[1, 2]")
    assert "warning" not in desk.load(PRICES, rules, members=MEMBERS, actions=TAKEOVER).err
    assert desk.levels() == ["100.00", "110.00", "115.00"]


def test_without_a_schedule_the_refusal_names_who_is_frozen(desk):
    said = desk.refused(f"load {desk.lay_out(PRICES, members=MEMBERS, actions=TAKEOVER)}")
    assert "B at 40 since the takeover of B on 2023-11-01" in said and "reinstatement" in said
    mended = f"{TAKEOVER}\n2024-01-02,B,reinstatement,"
    assert "warning" not in desk.load(PRICES, members=MEMBERS, actions=mended).err
    assert desk.levels() == ["100.00", "110.00", "115.00"]


@pytest.mark.parametrize(("since", "later"), [("02-29", ["110.00"]), ("03-01", [])])
def test_a_disruption_goes_on_counting(desk, since, later):
    desk.load(PRICES, "[disruption]\ndays = 3", members=MEMBERS)
    desk.ok(f"record x disruption date=2024-{since} --reason flood")
    assert desk.levels() == ["100.00", *later, "115.00"]


def test_a_successor_that_is_a_member_already_gets_a_word(desk):
    desk.load(PRICES, members=MEMBERS)
    desk.ok("record x replacement instrument=A other=B ex_date=2024-03-05")
    assert desk.shares("2024-03-05") == {"B": "2.000000"}
    assert "B is a member already" in desk.ok("levels x").err
