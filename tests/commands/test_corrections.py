"""Proposing, previewing, approving and restating."""

import pytest

from tests.support.messages import message
from tests.support.stories import DIVIDEND, LEVELS, WITH_DIVIDEND, publish_three_days


@pytest.fixture
def published(desk):
    return publish_three_days(desk)


def test_the_diff_shows_the_effect_and_its_cause_before_anyone_approves(published):
    irrelevant = "--fact 'volume date=2024-03-05 instrument=B volume=7'"
    correction = published.propose(f"{DIVIDEND} {irrelevant}")
    assert published.levels() == LEVELS
    diff = f"diff x published {correction}"
    assert [list(row.values())[:6] for row in published.rows(diff)] == [
        ["2024-03-05", "GTR", "105.00", "111.11", "581.90", "6.11"],
        ["2024-03-06", "GTR", "115.00", "121.67", "580.00", "6.67"],
    ]
    worst = message("largest-difference", date="2024-03-05")
    assert published.ok(diff).has(
        "levels-differ", first="2024-03-05", last="2024-03-06", largest=worst
    )
    (shares,) = published.rows(f"{diff} --show shares")
    assert list(shares.values()) == ["2024-03-05", "GTR", "shares", "A", "0.500000", "0.555556"]
    assert [row["kind"] for row in published.rows(f"{diff} --show causes")] == ["dividend"]


def test_approval_restates_and_yields_a_notice(published):
    correction = published.propose(DIVIDEND)
    notice = published.rows(f"correction approve x {correction}", "ben")
    assert [(row["index"], row["old"], row["new"], row["cause"]) for row in notice] == [
        ("x", "105.00", "111.11", "it is so"),
        ("x", "115.00", "121.67", "it is so"),
    ]
    assert published.rows(f"correction notice x {correction}") == notice
    assert published.levels() == WITH_DIVIDEND
    assert published.rows("diff x published") == []
    assert published.fails(f"correction approve x {correction}", "cem").has(
        "proposal-closed", correction, outcome="carried"
    )


def test_a_rejected_correction_changes_nothing_and_stays_on_record(published):
    correction = published.propose(DIVIDEND)
    assert published.fails(f"correction reject x {correction}", "Ana").has("own-proposal", "ana")
    published.ok(f"correction reject x {correction} --reason 'no such dividend'", "ben")
    assert published.levels() == LEVELS
    (row,) = published.rows("correction list x")
    assert (row["status"], row["votes"]) == ("rejected", "ben against (no such dividend)")


def test_without_restating_the_published_days_stay_and_the_next_day_steps(published):
    published.ok(f"correction approve x {published.propose(DIVIDEND)} --no-restate", "ben")
    published.ok("publish x --through 2024-03-07")
    assert published.levels() == [*LEVELS[:3], WITH_DIVIDEND[3]]
    assert [row["status"] for row in published.rows("diff x published")] == ["accepted"] * 2
    published.ok("verify")

    undo = "--fact 'dividend ex_date=2024-03-05 instrument=A cancel=true'"
    published.ok(f"correction approve x {published.propose(undo)}", "ben")
    assert published.levels() == LEVELS
    published.ok("verify")


def test_a_methodology_can_insist_on_restating(desk):
    correction = publish_three_days(desk, "[governance]\nmust_restate = true").propose(DIVIDEND)
    assert desk.fails(f"correction approve x {correction} --no-restate", "ben").has("must-restate")


@pytest.mark.parametrize(
    ("competing", "cause"),
    [
        ("dividend ex_date=2024-03-05 instrument=A amount=11", "superseded-fact-changed"),
        ("price date=2024-03-06 instrument=A close=130", "effect-changed"),
    ],
)
def test_a_stale_proposal_is_refused(published, competing, cause):
    correction = published.propose(DIVIDEND)
    published.ok(f"correction approve x {published.propose(f'--fact {competing!r}')}", "ben")
    assert published.fails(f"correction approve x {correction}", "ben").has(
        "proposal-stale", cause=cause
    )


def test_days_published_meanwhile_are_restated_with_it(published):
    correction = published.propose(DIVIDEND)
    published.ok("publish x --through 2024-03-07 --accept 'the vote will take time'")
    assert len(published.rows(f"correction approve x {correction}", "ben")) == 3
    assert published.levels() == WITH_DIVIDEND
    published.ok("verify")


def test_a_correction_can_take_a_day_away_and_be_corrected_itself(published):
    closure = "--fact 'closure date=2024-03-05 calendar=weekdays"
    published.ok(f"correction approve x {published.propose(closure + chr(39))}", "ben")
    assert published.levels() == [LEVELS[0], *LEVELS[2:]]
    undo = published.propose(f"{closure} cancel=true'")
    published.ok(f"correction approve x {undo}", "ben")
    assert published.levels() == LEVELS
    published.ok("verify")


def test_a_correction_that_changes_nothing_is_refused(published):
    same = "--fact 'price date=2024-03-05 instrument=A close=110'"
    assert published.fails(f"correction propose x {same} --reason r").has(
        "proposal-changes-nothing"
    )


def test_one_fact_is_corrected_in_every_index_that_holds_it_or_in_none(either_desk):
    desk = publish_three_days(either_desk)
    desk.ok("load in --id y")
    desk.ok("publish y --through 2024-03-06")
    desk.ok(f"create {desk.methodology()} --id unrelated")
    correction = desk.propose(DIVIDEND, "'*'")
    assert desk.rows("correction list unrelated") == []
    assert desk.ok(f"correction approve x {correction}", "ben").has(
        "vote-recorded", waiting=[message("awaited-in", "y")]
    )
    assert desk.levels() == LEVELS
    notice = desk.rows(f"correction approve y {correction}", "ben")
    assert {row["index"] for row in notice} == {"x", "y"}
    assert desk.levels() == desk.levels(index="y") == WITH_DIVIDEND

    again = desk.propose("--fact 'price date=2024-03-06 instrument=B close=60'", "'*'")
    competing = desk.propose("--fact 'price date=2024-03-06 instrument=B close=61'", "y")
    desk.ok(f"correction approve y {competing}", "ben")
    assert desk.fails(f"correction approve '*' {again}", "ben").has("stale-in-index", index="y")
    desk.ok("verify")


def test_a_selection_stays_unless_the_correction_selects_again(desk):
    rules = "[selection]\nuniverse = 'instruments'\nrank_by = 'close'\ntop = 1"
    desk.load("date,A,B\n2024-03-04,51,50\n2024-03-05,51,55", rules, members=None)
    desk.ok("publish x --through 2024-03-05")
    fact = "--fact 'price date=2024-03-04 instrument=A close=49'"
    preview = desk.ok(f"diff x published {desk.propose(fact)}")
    swap = [
        message("members-entering", instruments=["B"]),
        message("members-leaving", instruments=["A"]),
    ]
    assert preview.has("selection-would-differ", differences=swap)
    assert "104.08" in preview.out
    desk.ok(f"correction approve x {desk.propose(f'{fact} --reselect')}", "ben")
    assert desk.levels() == ["100.00", "110.00"]
    desk.ok("verify")
