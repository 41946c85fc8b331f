"""No closure or amendment skips or doubles a rebalance without a warning."""

import pytest

from tests.support.advice import follow
from tests.support.messages import message
from tests.support.top_two_index import FRIDAY, SCHEDULE, THURSDAY, WEDNESDAY, load_top_two

CLOSURE = f"record x closure calendar=weekdays date={THURSDAY}"
SKIPS = ("amendment-skips-rebalance", "amendment-cancels-rebalance")


def test_a_rebalance_rolled_back_into_published_days_is_made_up_for(desk):
    load_top_two(desk, SCHEDULE)
    desk.ok(f"publish x --through {WEDNESDAY}")
    result = desk.ok(CLOSURE)
    assert result.has("skipped-rebalance", adjustment_day=WEDNESDAY)
    assert desk.fails(f"publish x --through {FRIDAY}").has("skipped-rebalance")
    follow(desk, result.one("skipped-rebalance"))
    assert not desk.run(f"publish x --through {FRIDAY}").has("skipped-rebalance")
    weights = [row["weight"][:6] for row in desk.rows(f"holdings x {FRIDAY} --next-open")]
    assert [round(float(weight), 3) for weight in weights] == [0.5, 0.5]


def test_a_closure_that_only_moves_an_unpublished_day_needs_no_warning(desk):
    load_top_two(desk, SCHEDULE)
    assert not desk.ok(CLOSURE).warnings


@pytest.mark.parametrize(
    ("date", "change", "expected"),
    [
        ("2024-06-10", "thursday 3", message("amendment-doubles-rebalance", last_day="2024-06-06")),
        ("2024-06-06", "monday 1", message("amendment-skips-rebalance", last_day="2024-03-07")),
        ("2024-03-06", "tuesday 1", "amendment-skips-rebalance"),
        ("2024-06-01", "thursday 3", None),
        ("2024-06-07", "monday 1", None),
    ],
)
def test_an_amendment_between_the_old_day_and_the_new(desk, date, change, expected):
    desk.ok(f"create {desk.methodology(SCHEDULE)}")
    weekday, nth = change.split()
    rule = f"schedule.adjustment.weekday={weekday} schedule.adjustment.nth={nth}"
    result = desk.ok(f"record x amendment date={date} {rule}")
    assert result.has(expected) if expected else not result.warnings


@pytest.mark.parametrize(
    "change", ["schedule.months=[6,12]", "schedule.first=2024-07-01", "unset=schedule"]
)
def test_an_amendment_that_calls_off_the_rebalance_at_hand(desk, change):
    load_top_two(desk, SCHEDULE)
    result = desk.ok(f"record x amendment date={WEDNESDAY} {change} --dry-run")
    assert result.has(SKIPS)


@pytest.mark.parametrize("change", ["schedule.months=[3,9]", "unset=schedule"])
def test_fewer_rebalances_that_are_decided_in_good_time_need_no_warning(desk, change):
    load_top_two(desk, SCHEDULE)
    assert not desk.ok(f"record x amendment date={FRIDAY} {change}").warnings


def test_only_the_amendment_that_calls_it_off_is_named(desk):
    load_top_two(desk, SCHEDULE)
    desk.ok("record x amendment date=2024-05-20 schedule.months=[6,12]")
    result = desk.ok("record x amendment date=2024-06-03 unset=schedule")
    assert [str(each.date) for each in result.messages.find(SKIPS)] == ["2024-06-03"]


def test_a_closure_can_carry_a_day_across_an_amendment(desk):
    desk.ok(f"create {desk.methodology(SCHEDULE)}")
    rule = "schedule.adjustment.weekday=thursday schedule.adjustment.nth=3"
    assert not desk.ok(f"record x amendment date=2024-06-06 {rule}").warnings
    assert desk.ok("record x closure calendar=weekdays date=2024-06-06").has(
        "amendment-doubles-rebalance"
    )


def test_given_members_that_lose_their_rebalance_are_named(desk):
    load_top_two(desk, SCHEDULE)
    desk.ok(f"record x rebalance date={THURSDAY} members=ANT,MOTH")
    rule = "schedule.adjustment.weekday=thursday schedule.adjustment.nth=3"
    result = desk.ok(f"record x amendment date={WEDNESDAY} {rule}")
    assert result.has("composition-now-extraordinary", date=THURSDAY)


def test_given_members_follow_a_second_closure(desk):
    load_top_two(desk, SCHEDULE.replace("previous", "next"))
    desk.ok(CLOSURE)
    desk.ok(f"record x rebalance date={FRIDAY} members=ANT,MOTH")
    desk.ok(CLOSURE.replace(THURSDAY, FRIDAY))
    (row,) = desk.rows("schedule x --to 2024-03-31")
    assert (row["adjustment_day"], row["recorded"]) == ("2024-03-11", True)
