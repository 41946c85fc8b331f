"""No closure or amendment skips or doubles a rebalance without a word."""

import pytest

from tests.support.meadow import FRIDAY, SCHEDULE, THURSDAY, WEDNESDAY, follow, meadow

CLOSURE = f"record x closure calendar=weekdays date={THURSDAY}"


def test_a_rebalance_rolled_back_into_published_days_is_made_up_for(desk):
    meadow(desk, SCHEDULE)
    desk.ok(f"publish x --through {WEDNESDAY}")
    said = desk.ok(CLOSURE).err
    assert f"falls on {WEDNESDAY}, which was published without it" in said
    assert "it is skipped" in desk.refused(f"publish x --through {FRIDAY}")
    follow(desk, said[: said.index("\n", said.index("select"))])
    assert "skipped" not in desk.run(f"publish x --through {FRIDAY}").err
    weights = [row["weight"][:6] for row in desk.rows(f"holdings x {FRIDAY} --next-open")]
    assert [round(float(weight), 3) for weight in weights] == [0.5, 0.5]


def test_a_closure_that_only_moves_an_unpublished_day_needs_no_word(desk):
    meadow(desk, SCHEDULE)
    assert "rebalance" not in desk.ok(CLOSURE).err


@pytest.mark.parametrize(
    ("date", "change", "words"),
    [
        ("2024-06-10", "thursday 3", "doubles a rebalance: there is one on 2024-06-06 by the old"),
        ("2024-06-06", "monday 1", "skips a rebalance: there is none between 2024-03-07 by the"),
        ("2024-03-06", "tuesday 1", "skips a rebalance"),
        ("2024-06-01", "thursday 3", None),
        ("2024-06-07", "monday 1", None),
    ],
)
def test_an_amendment_between_the_old_day_and_the_new(desk, date, change, words):
    desk.ok(f"create {desk.methodology(SCHEDULE)}")
    weekday, nth = change.split()
    rule = f"schedule.adjustment.weekday={weekday} schedule.adjustment.nth={nth}"
    said = desk.ok(f"record x amendment date={date} {rule}").err
    assert words in said if words else "rebalance" not in said


@pytest.mark.parametrize(
    "change", ["schedule.months=[6,12]", "schedule.first=2024-07-01", "unset=schedule"]
)
def test_an_amendment_that_calls_off_the_rebalance_at_hand(desk, change):
    meadow(desk, SCHEDULE)
    said = desk.ok(f"record x amendment date={WEDNESDAY} {change} --dry-run").err
    assert "skips a rebalance" in said


@pytest.mark.parametrize("change", ["schedule.months=[3,9]", "unset=schedule"])
def test_fewer_rebalances_that_are_decided_in_good_time_need_no_word(desk, change):
    meadow(desk, SCHEDULE)
    assert "rebalance" not in desk.ok(f"record x amendment date={FRIDAY} {change}").err


def test_only_the_amendment_that_calls_it_off_is_named(desk):
    meadow(desk, SCHEDULE)
    desk.ok("record x amendment date=2024-05-20 schedule.months=[6,12]")
    said = desk.ok("record x amendment date=2024-06-03 unset=schedule").err
    assert said.count("skips a rebalance") == said.count("2024-06-03 skips") == 1


def test_a_closure_can_carry_a_day_across_an_amendment(desk):
    desk.ok(f"create {desk.methodology(SCHEDULE)}")
    rule = "schedule.adjustment.weekday=thursday schedule.adjustment.nth=3"
    assert "rebalance" not in desk.ok(f"record x amendment date=2024-06-06 {rule}").err
    assert "doubles" in desk.ok("record x closure calendar=weekdays date=2024-06-06").err


def test_given_members_that_lose_their_rebalance_are_named(desk):
    meadow(desk, SCHEDULE)
    desk.ok(f"record x rebalance date={THURSDAY} members=ANT,MOTH")
    rule = "schedule.adjustment.weekday=thursday schedule.adjustment.nth=3"
    said = desk.ok(f"record x amendment date={WEDNESDAY} {rule}").err
    assert f"the composition of {THURSDAY} is no longer that of a scheduled rebalance" in said


def test_given_members_follow_a_second_closure(desk):
    meadow(desk, SCHEDULE.replace("previous", "next"))
    desk.ok(CLOSURE)
    desk.ok(f"record x rebalance date={FRIDAY} members=ANT,MOTH")
    desk.ok(CLOSURE.replace(THURSDAY, FRIDAY))
    (row,) = desk.rows("schedule x --to 2024-03-31")
    assert (row["adjustment_day"], row["recorded"]) == ("2024-03-11", True)
