"""A recorded selection follows the facts and rules in force, or is reported as stale."""

import random

import pytest

from projections.selection import staleness
from tests.support.advice import follow
from tests.support.desk import MONDAY
from tests.support.effort import EFFORT
from tests.support.messages import message
from tests.support.top_two_index import (
    FRIDAY,
    REPLACE,
    SCHEDULE,
    THURSDAY,
    TOP_TWO,
    TUESDAY,
    WEDNESDAY,
    caps,
    load_top_two,
)

MOTH_GROWS = f"record x reference date={MONDAY} instrument=MOTH market_cap=350 {REPLACE}"
PUBLISH = f"publish x --through {FRIDAY}"
STALE = ("stale-selection", "stale-selections")
MOTH_ENTERS = message("members-entering", instruments=["MOTH"])
BEE_LEAVES = message("members-leaving", instruments=["BEE"])
MOTH_REPLACES_BEE = message("selection-differs", differences=[MOTH_ENTERS, BEE_LEAVES])


@pytest.fixture
def selected(desk):
    load_top_two(desk)
    desk.ok(f"select x {TUESDAY}")
    return desk


@pytest.mark.parametrize(
    ("change", "difference", "members"),
    [
        (MOTH_GROWS, MOTH_REPLACES_BEE, ["ANT", "MOTH"]),
        (f"record x amendment date={THURSDAY} selection.top=1", BEE_LEAVES, ["ANT"]),
        (f"record x delisting ex_date={TUESDAY} instrument=BEE", MOTH_ENTERS, ["ANT", "MOTH"]),
        (
            f"record x amendment date={WEDNESDAY} weighting.scheme=market-cap",
            # 400 of 700
            message("other-weights", "ANT", weight="0.571428571429", recorded="0.5"),
            ["ANT", "BEE"],
        ),
    ],
)
def test_a_stale_selection_warns_and_stops_the_publication_until_it_is_made_again(
    selected, change, difference, members
):
    result = selected.ok(change)
    assert result.has("stale-selection", selection_day=TUESDAY)
    assert result.has(difference)
    assert selected.status().has(difference)
    assert selected.fails(PUBLISH).has(difference)
    assert not follow(selected, result).has(STALE)
    selected.ok(PUBLISH)
    assert list(selected.shares(FRIDAY)) == members


@pytest.mark.parametrize("is_accepted", [False, True])
def test_it_can_go_stale_while_a_disruption_keeps_it_waiting(desk, is_accepted):
    load_top_two(desk, f"{SCHEDULE}{TOP_TWO}[disruption]\ndays = 8\n")
    desk.ok(f"select x {TUESDAY}")
    desk.ok(f"record x disruption date={THURSDAY} until={THURSDAY}")
    desk.ok(f"publish x --through {THURSDAY}")
    result = desk.ok(MOTH_GROWS)
    assert result.has(MOTH_REPLACES_BEE)
    assert desk.fails(PUBLISH).has(MOTH_REPLACES_BEE)
    if not is_accepted:
        follow(desk, result)
    desk.ok(PUBLISH + " --accept announced" * is_accepted)
    assert not desk.status().has(STALE)


def test_levels_that_depend_on_a_stale_selection_come_with_a_warning(selected):
    selected.ok(MOTH_GROWS)
    ticks = selected.file("ticks.csv", f"time,instrument,price\n{FRIDAY}T10:00:00,ANT,101")
    for question in ("levels x", f"holdings x {FRIDAY}", f"live x {ticks}"):
        assert selected.ok(question).has("stale-selection", selection_day=TUESDAY)
    assert not selected.ok(f"levels x --to {THURSDAY}").has(STALE)
    selected.ok(f"publish x --through {WEDNESDAY} --accept announced")
    assert not selected.ok("levels x").has(STALE)


@pytest.mark.parametrize("is_stale", [False, True])
def test_the_advice_is_to_vote_while_a_selection_awaits_votes(desk, is_stale):
    load_top_two(desk)
    if is_stale:
        desk.ok(f"select x {TUESDAY}")
        desk.ok(MOTH_GROWS)
    desk.ok("record x committee name=board subjects=composition members=ana")
    desk.ok(f"select x {TUESDAY} {REPLACE}")
    result = desk.fails(PUBLISH)
    for shown in (result, desk.status(), desk.ok("levels x")):
        assert shown.advises("decision approve x") and not shown.advises("select x")
    follow(desk, result.diagnostics[0])
    desk.ok(PUBLISH)


def test_an_acceptance_holds_until_it_would_come_out_differently_again(selected):
    selected.ok(MOTH_GROWS)
    selected.ok(f"publish x --through {TUESDAY} --accept 'it was announced'")
    selected.ok(f"publish x --through {WEDNESDAY}")
    selected.ok(MOTH_GROWS.replace("MOTH", "WASP").replace("350", "360"))
    assert selected.fails(PUBLISH).has("members-entering", instruments=["WASP"])


def test_it_stops_earlier_days_too_and_is_accepted_once(selected):
    selected.ok(MOTH_GROWS)
    assert selected.fails(f"publish x --through {MONDAY}").has("stale-selection")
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
    assert not selected.ok(change).has(STALE)
    selected.ok(PUBLISH)


def test_an_evening_does_not_run_a_selection_whose_inputs_are_untouched(selected, monkeypatch):
    monkeypatch.setattr(staleness, "run_selection", None)
    selected.ok(f"record x price date={WEDNESDAY} instrument=ANT close=101.5 {REPLACE}")
    assert selected.rows(PUBLISH)[0]["date"] == FRIDAY


def test_a_moved_schedule_takes_the_selection_along_instead_of_adding_one(selected):
    moved = "schedule.adjustment.weekday=friday schedule.adjustment.nth=2"
    result = selected.ok(f"record x amendment date={TUESDAY} {moved}")
    assert result.has("other-adjustment-day", day=FRIDAY, recorded=THURSDAY)
    follow(selected, result)
    selected.ok(PUBLISH)
    assert selected.shares(FRIDAY) == selected.shares(TUESDAY)


def test_a_selection_for_a_month_that_left_the_schedule_is_withdrawn(selected):
    result = selected.ok(f"record x amendment date={TUESDAY} schedule.months=[4,6,9,12]")
    assert selected.fails(PUBLISH).has("selection-unscheduled", day=THURSDAY)
    follow(selected, result)
    selected.ok(PUBLISH)


def test_a_selection_that_was_withdrawn_can_be_made_again(selected):
    selected.ok(f"record x rebalance date={THURSDAY} cancel=true {REPLACE}")
    follow(selected, selected.fails(PUBLISH))
    selected.ok(PUBLISH)


def test_a_backtest_runs_the_stale_ones_again(selected):
    selected.ok(MOTH_GROWS)
    assert selected.ok("backtest x").has("stale-selections", count=1)
    assert len(selected.rows(f"backtest 'x*' {REPLACE}")) == 1
    assert selected.rows(f"backtest x {REPLACE}") == []
    selected.ok(PUBLISH)


def test_data_that_changes_while_the_committee_votes_leaves_it_stale(desk):
    load_top_two(desk)
    desk.ok("record x committee name=board members=ben subjects=composition")
    proposed = desk.ok(f"select x {TUESDAY}")
    desk.ok(MOTH_GROWS)
    follow(desk, proposed, "ben")
    assert desk.fails(PUBLISH).has(MOTH_ENTERS)


def test_a_day_that_a_newcomer_moves_into_another_version_follows_that_one(desk):
    rule = 'weekday = "friday", nth = -1, members_exchanges = true'
    load_top_two(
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
    rng, sizes = random.Random(seed), {"ANT": 400, "BEE": 300, "MOTH": 200, "WASP": 100}
    recorded, top = {"ANT", "BEE"}, 2
    for step in range(1, 9):
        if rng.random() < 0.3:
            top = rng.choice([n for n in (1, 2, 3) if n != top])
            change = f"amendment date={THURSDAY} selection.top={top}"
        else:
            name = rng.choice(sorted(sizes))
            sizes[name] = 10 * rng.randrange(50) + step
            change = f"reference date={MONDAY} instrument={name} market_cap={sizes[name]}"
        selected.ok(f"record x {change} {REPLACE}")
        largest = set(sorted(sizes, key=sizes.get)[-top:])
        assert selected.status().has("stale-selection") == (largest != recorded)
        if rng.random() < 0.4:
            selected.ok(f"select x {TUESDAY} {REPLACE}")
            recorded = largest


class TestShrunkenPool:
    def test_it_is_named_with_its_reference_date_and_stops_the_publication(self, desk):
        load_top_two(desk)
        desk.give(caps(TUESDAY, BEE=310))
        shrunken = message(
            "shrunken-pool", day=TUESDAY, count=1, earlier_day=MONDAY, earlier_count=4
        )
        assert desk.ok(f"select x {TUESDAY} --dry-run").has(shrunken)
        assert len(desk.ok("backtest x").messages.find(shrunken)) == 1
        assert desk.fails(PUBLISH).has(shrunken)
        follow(desk, desk.give(caps(TUESDAY, ANT=400, MOTH=200)))
        desk.ok(PUBLISH)

    def test_a_second_stray_row_does_not_hide_the_first(self, desk):
        load_top_two(desk, SCHEDULE.replace("-2", "-1") + TOP_TWO)
        desk.give(caps(TUESDAY, BEE=310))
        desk.give(caps(WEDNESDAY, ANT=410))
        assert desk.ok("backtest x").has("shrunken-pool", earlier_day=MONDAY, earlier_count=4)


class TestTermination:
    """Fewer than two names of 150 or more, twice in a row, end this index."""

    END, JUNE = "2024-06-06", "2024-06-04"
    RULES = (
        f"{SCHEDULE}{TOP_TWO}terminate = {{ below = 2, adjustments = 2 }}\n"
        'screens.size = { field = "market_cap", min = 150 }'
    )

    def shrink(self, desk, *days):
        load_top_two(desk, self.RULES)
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
        results = [desk.ok(f"{change} {REPLACE}") for change in changes]
        assert results[-1].has("index-goes-on", date=self.END)
        assert self.end(desk) is None

    def test_one_that_a_person_recorded_stays(self, desk):
        self.shrink(desk, self.JUNE)
        desk.ok(f"backtest x --through {self.JUNE}")
        assert not desk.ok(f"record x termination date={self.END}").has(STALE)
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
