"""A recorded selection follows the facts and rules in force, or is said to be stale."""

import random

import pytest

from projections.selection import staleness
from tests.support.desk import MONDAY
from tests.support.effort import EFFORT
from tests.support.meadow import (
    FRIDAY,
    REPLACE,
    SCHEDULE,
    THURSDAY,
    TOP_TWO,
    TUESDAY,
    WEDNESDAY,
    caps,
    follow,
    meadow,
    said_by_status,
)

MOTH_GROWS = f"record x reference date={MONDAY} instrument=MOTH market_cap=350 {REPLACE}"
PUBLISH = f"publish x --through {FRIDAY}"


@pytest.fixture
def selected(desk):
    meadow(desk)
    desk.ok(f"select x {TUESDAY}")
    return desk


@pytest.mark.parametrize(
    ("change", "difference", "members"),
    [
        (MOTH_GROWS, "in: MOTH; out: BEE", ["ANT", "MOTH"]),
        (f"record x amendment date={THURSDAY} selection.top=1", "out: BEE", ["ANT"]),
        (f"record x delisting ex_date={TUESDAY} instrument=BEE", "in: MOTH", ["ANT", "MOTH"]),
        (
            f"record x amendment date={WEDNESDAY} weighting.scheme=market-cap",
            "other weights: ANT 0.571428571429, not 0.5",  # 400 of 700
            ["ANT", "BEE"],
        ),
    ],
)
def test_it_is_said_shown_and_stops_until_selected_again(selected, change, difference, members):
    said = selected.ok(change).err
    assert f"the selection of {TUESDAY} is stale" in said
    assert difference in said
    assert difference in said_by_status(selected)
    assert difference in selected.refused(PUBLISH)
    assert "stale" not in follow(selected, said).err
    selected.ok(PUBLISH)
    assert list(selected.shares(FRIDAY)) == members


@pytest.mark.parametrize("is_accepted", [False, True])
def test_it_can_go_stale_while_a_disruption_keeps_it_waiting(desk, is_accepted):
    meadow(desk, f"{SCHEDULE}{TOP_TWO}[disruption]\ndays = 8\n")
    desk.ok(f"select x {TUESDAY}")
    desk.ok(f"record x disruption date={THURSDAY} until={THURSDAY}")
    desk.ok(f"publish x --through {THURSDAY}")
    said = desk.ok(MOTH_GROWS).err
    assert "in: MOTH; out: BEE" in said
    assert "in: MOTH; out: BEE" in desk.refused(PUBLISH)
    if not is_accepted:
        follow(desk, said)
    desk.ok(PUBLISH + " --accept announced" * is_accepted)
    assert "stale" not in said_by_status(desk)


def test_the_levels_that_rest_on_it_say_so(selected):
    selected.ok(MOTH_GROWS)
    ticks = selected.file("ticks.csv", f"time,instrument,price\n{FRIDAY}T10:00:00,ANT,101")
    for question in ("levels x", f"holdings x {FRIDAY}", f"live x {ticks}"):
        assert f"the selection of {TUESDAY} is stale" in selected.ok(question).err
    assert "stale" not in selected.ok(f"levels x --to {THURSDAY}").err
    selected.ok(f"publish x --through {WEDNESDAY} --accept announced")
    assert "stale" not in selected.ok("levels x").err


@pytest.mark.parametrize("is_stale", [False, True])
def test_the_advice_is_to_vote_while_a_selection_awaits_votes(desk, is_stale):
    meadow(desk)
    if is_stale:
        desk.ok(f"select x {TUESDAY}")
        desk.ok(MOTH_GROWS)
    desk.ok("record x committee name=board subjects=composition members=ana")
    desk.ok(f"select x {TUESDAY} {REPLACE}")
    said = desk.refused(PUBLISH)
    for advice in (said, said_by_status(desk), desk.ok("levels x").err):
        assert "awaits votes" in advice and "select x" not in advice
    follow(desk, said[said.index("indexledger decision") :].splitlines()[0])
    desk.ok(PUBLISH)


def test_an_acceptance_holds_until_it_would_come_out_differently_again(selected):
    selected.ok(MOTH_GROWS)
    selected.ok(f"publish x --through {TUESDAY} --accept 'it was announced'")
    selected.ok(f"publish x --through {WEDNESDAY}")
    selected.ok(MOTH_GROWS.replace("MOTH", "WASP").replace("350", "360"))
    assert "in: WASP" in selected.refused(PUBLISH)


def test_it_stops_earlier_days_too_and_is_accepted_once(selected):
    selected.ok(MOTH_GROWS)
    assert "is stale" in selected.refused(f"publish x --through {MONDAY}")
    selected.ok(f"publish x --through {MONDAY} --accept 'it was announced'")
    selected.ok(PUBLISH)


@pytest.mark.parametrize(
    "change",
    [
        MOTH_GROWS.replace("350", "250"),
        f"record x amendment date={FRIDAY} selection.top=1",
        f"record x delisting ex_date={WEDNESDAY} instrument=MOTH",
    ],
)
def test_a_change_that_leaves_the_outcome_alone_is_no_cause(selected, change):
    assert "stale" not in selected.ok(change).err
    selected.ok(PUBLISH)


def test_an_evening_does_not_run_a_selection_whose_inputs_are_untouched(selected, monkeypatch):
    monkeypatch.setattr(staleness, "run_selection", None)
    selected.ok(f"record x price date={WEDNESDAY} instrument=ANT close=101.5 {REPLACE}")
    assert selected.rows(PUBLISH)[0]["date"] == FRIDAY


def test_a_moved_schedule_takes_the_selection_along_instead_of_adding_one(selected):
    moved = "schedule.adjustment.weekday=friday schedule.adjustment.nth=2"
    said = selected.ok(f"record x amendment date={TUESDAY} {moved}").err
    assert f"adjusted on {FRIDAY}, not {THURSDAY}" in said
    follow(selected, said)
    selected.ok(PUBLISH)
    assert selected.shares(FRIDAY) == selected.shares(TUESDAY)


def test_a_selection_for_a_month_that_left_the_schedule_is_withdrawn(selected):
    said = selected.ok(f"record x amendment date={TUESDAY} schedule.months=[4,6,9,12]").err
    assert f"no rebalance for {THURSDAY} any more" in selected.refused(PUBLISH)
    follow(selected, said)
    selected.ok(PUBLISH)


def test_a_selection_that_was_withdrawn_can_be_made_again(selected):
    selected.ok(f"record x rebalance date={THURSDAY} cancel=true {REPLACE}")
    follow(selected, selected.refused(PUBLISH))
    selected.ok(PUBLISH)


def test_a_backtest_runs_the_stale_ones_again(selected):
    selected.ok(MOTH_GROWS)
    assert "1 recorded selections are stale" in selected.ok("backtest x").err
    assert len(selected.rows(f"backtest 'x*' {REPLACE}")) == 1
    assert selected.rows(f"backtest x {REPLACE}") == []
    selected.ok(PUBLISH)


def test_data_that_changes_while_the_committee_votes_leaves_it_stale(desk):
    meadow(desk)
    desk.ok("record x committee name=board members=ben subjects=composition")
    approval = desk.ok(f"select x {TUESDAY}").err.rpartition("indexledger ")[2]
    desk.ok(MOTH_GROWS)
    desk.ok(approval, user="ben")
    assert "in: MOTH" in desk.refused(PUBLISH)


def test_a_day_that_a_newcomer_moves_into_another_version_follows_that_one(desk):
    rule = 'weekday = "friday", nth = -1, members_exchanges = true'
    meadow(
        desk,
        f"schedule = {{ selection = {{ offset = -1 }}, adjustment = {{ {rule} }} }}\n{TOP_TWO}",
    )
    desk.ok("record x instrument instrument=LARK currency=EUR exchange=XETR")
    desk.give(caps("2024-03-28", LARK=900, ANT=400, BEE=300, MOTH=200))
    desk.ok("record x amendment date=2024-04-01 selection.top=3")
    # Xetra is shut from Good Friday, the last of the month, to Easter Monday.
    assert desk.rows("backtest x --through 2024-03-28") == [
        {"selection_day": "2024-03-28", "adjustment_day": "2024-04-02", "members": "3"}
    ]


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(2 * EFFORT))
def test_it_is_stale_just_when_a_plain_ranking_gives_other_members(selected, seed):
    chance, sizes = random.Random(seed), {"ANT": 400, "BEE": 300, "MOTH": 200, "WASP": 100}
    recorded, top = {"ANT", "BEE"}, 2
    for step in range(1, 9):
        if chance.random() < 0.3:
            top = chance.choice([n for n in (1, 2, 3) if n != top])
            change = f"amendment date={THURSDAY} selection.top={top}"
        else:
            name = chance.choice(sorted(sizes))
            sizes[name] = 10 * chance.randrange(50) + step
            change = f"reference date={MONDAY} instrument={name} market_cap={sizes[name]}"
        selected.ok(f"record x {change} {REPLACE}")
        largest = set(sorted(sizes, key=sizes.get)[-top:])
        assert ("is stale" in said_by_status(selected)) == (largest != recorded)
        if chance.random() < 0.4:
            selected.ok(f"select x {TUESDAY} {REPLACE}")
            recorded = largest


class TestShrunkenPool:
    def test_it_is_named_with_its_reference_date_and_stops_the_publication(self, desk):
        meadow(desk)
        desk.give(caps(TUESDAY, BEE=310))
        words = f"reference data of {TUESDAY} has 1 of them, and that of {MONDAY} had 4"
        assert words in desk.ok(f"select x {TUESDAY} --dry-run").err
        assert desk.ok("backtest x").err.count(words) == 1
        assert words in desk.refused(PUBLISH)
        follow(desk, desk.give(caps(TUESDAY, ANT=400, MOTH=200)).err)
        desk.ok(PUBLISH)

    def test_a_second_stray_row_does_not_hide_the_first(self, desk):
        meadow(desk, SCHEDULE.replace("-2", "-1") + TOP_TWO)
        desk.give(caps(TUESDAY, BEE=310))
        desk.give(caps(WEDNESDAY, ANT=410))
        assert f"that of {MONDAY} had 4" in desk.ok("backtest x").err


class TestTermination:
    """Fewer than two names of 150 or more, twice in a row, end this index."""

    END, JUNE = "2024-06-06", "2024-06-04"
    RULES = (
        f"{SCHEDULE}{TOP_TWO}terminate = {{ below = 2, adjustments = 2 }}\n"
        'screens.size = { field = "market_cap", min = 150 }'
    )

    def shrink(self, desk, *days):
        meadow(desk, self.RULES)
        for day in days:
            desk.give(caps(day, ANT=400, BEE=30, MOTH=20, WASP=10))

    def end(self, desk):
        return desk.rows("status x")[0]["terminated_on"]

    @pytest.mark.parametrize(
        "changes",
        [
            [
                f"record x reference date={JUNE} instrument=BEE market_cap=300",
                "backtest x --through 2024-06-30",
            ],
            [
                f"record x reference date={TUESDAY} instrument=BEE market_cap=300",
                "backtest x --through 2024-06-30",
            ],
            [f"record x amendment date={JUNE} unset=selection.terminate", f"select x {JUNE}"],
            [f"record x rebalance date={END} cancel=true"],
            [f"record x rebalance date={END} members=ANT,BEE"],
        ],
    )
    def test_it_goes_with_the_selection_that_caused_it(self, desk, changes):
        self.shrink(desk, TUESDAY, self.JUNE)
        desk.ok("backtest x --through 2024-12-31")
        assert self.end(desk) == self.END
        said = [desk.ok(f"{change} {REPLACE}").err for change in changes]
        assert f"goes on after {self.END}" in said[-1]
        assert self.end(desk) is None

    def test_one_that_a_person_recorded_stays(self, desk):
        self.shrink(desk, self.JUNE)
        desk.ok(f"backtest x --through {self.JUNE}")
        assert "stale" not in desk.ok(f"record x termination date={self.END}").err
        desk.ok(f"record x reference date={self.JUNE} instrument=BEE market_cap=300 {REPLACE}")
        desk.ok(f"select x {self.JUNE} {REPLACE}")
        assert self.end(desk) == self.END

    @pytest.mark.parametrize(
        ("short", "members", "end"), [((JUNE,), "ANT", None), ((TUESDAY, JUNE), "ANT,BEE", END)]
    )
    def test_an_extraordinary_composition_does_not_count(self, desk, short, members, end):
        self.shrink(desk, *short)
        desk.ok(f"record x rebalance date=2024-04-10 members={members}")
        desk.ok(f"backtest x --through {self.JUNE}")
        assert self.end(desk) == end
