"""Levels that a correction leaves as published, and how later corrections treat them."""

import pytest

from indexledger import Ledger
from tests.support.messages import message
from tests.support.stories import (
    CLOSE,
    LEVELS,
    PRICES,
    WITH_CLOSE,
    committee,
    publish_three_days,
    put,
)

UNDO = CLOSE.replace("120", "110")
OTHER = "price date=2024-03-05 instrument=B close=51"
LATER = "price date=2024-03-06 instrument=B close=56"


def approve_without_restating(desk, *facts):
    correction = put(desk, "correction", *facts)
    desk.ok(f"correction approve x {correction} --no-restate", "ben")
    return correction


@pytest.mark.parametrize("options", ["", "--no-restate"])
def test_a_bare_retraction_leaves_the_other_days_alone(desk, options):
    retraction = publish_three_days(desk).propose("--retract-after 2024-03-05")
    approve_without_restating(desk, CLOSE)
    done = desk.ok(f"correction approve x {retraction} {options}", "ben")
    assert done.has("restated-anyway") == bool(options)
    notice = desk.rows(f"correction notice x {retraction}")
    assert [(row["date"], row["treatment"]) for row in notice] == [("2024-03-06", "retracted")]
    desk.ok("publish x --through 2024-03-07")
    assert desk.levels() == LEVELS
    assert [row["status"] for row in desk.rows("diff x published")] == ["accepted"]
    desk.ok("verify")


def test_a_proposal_warns_that_it_would_restate_what_was_left_unrestated(desk):
    approve_without_restating(publish_three_days(desk), CLOSE)
    result = desk.ok(f"correction propose x --fact '{LATER}' --reason r")
    assert result.has("earlier-differences-restated", count=1)


def test_an_imported_level_cannot_be_corrected_without_restating(desk):
    imported = "history date=2024-03-01 variant=GTR level"
    publish_three_days(desk).ok(f"record x {imported}=99")
    approving = f"correction approve x {put(desk, 'correction', f'{imported}=98')}"
    refusal = desk.fails(f"{approving} --no-restate", "ben")
    assert refusal.has("imported-level-must-be-restated") and refusal.advises("--no-restate")
    desk.ok(approving, "ben")


def test_a_vote_not_to_restate_that_is_overruled_is_reported(desk):
    publish_three_days(desk, committee())
    correction = put(desk, "correction", "determined-price date=2024-03-05 instrument=A price=120")
    desk.ok(f"correction approve x {correction}", "ben")
    result = desk.ok(f"correction approve x {correction} --no-restate", "cem")
    overruled = message("others-restate", voters=["ben"])
    assert result.has("restated-anyway", voters=["cem"], cause=overruled)


@pytest.mark.parametrize(
    ("earlier", "last", "causes"),
    [
        ([[CLOSE]], [OTHER], {"own", 0}),
        ([[CLOSE]], [UNDO, OTHER], {"own"}),
        ([[CLOSE]], [CLOSE.replace("120", "130")], {"own"}),
        ([[CLOSE], [OTHER]], [UNDO], {1}),
        ([[CLOSE], [OTHER], [UNDO]], [LATER], {1}),
        ([[CLOSE, LATER], [OTHER]], [UNDO], {1}),
        (
            [["split ex_date=2024-03-05 instrument=A ratio=2:1"], [OTHER]],
            ["split ex_date=2024-03-05 instrument=A cancel=true"],
            {1},
        ),
    ],
)
def test_a_notice_names_no_cause_that_was_undone(desk, earlier, last, causes):
    publish_three_days(desk)
    names = {
        f"it is so ({approve_without_restating(desk, *facts)})": n
        for n, facts in enumerate(earlier)
    }
    correction = put(desk, "correction", *last)
    notice = desk.rows(f"correction approve x {correction}", "ben")
    assert {names.get(cause, "own") for cause in notice[0]["cause"].split("; ")} == causes
    assert desk.rows(f"correction notice x {correction}") == notice


def test_the_diff_names_no_cause_that_was_undone(desk):
    approve_without_restating(publish_three_days(desk), CLOSE)
    other = approve_without_restating(desk, OTHER)
    approve_without_restating(desk, UNDO)
    (cause,) = desk.rows("diff x published --show causes")
    assert other in cause.values()


def test_a_flag_that_is_none_has_its_default(desk):
    correction = put(publish_three_days(desk), "correction", CLOSE)
    with Ledger("ledger.db", "ben") as ledger:
        ledger.approve("x", correction, restate=None, dry_run=None)
    assert desk.levels() == WITH_CLOSE


def test_the_diff_shows_the_divisor_that_was_published(desk):
    desk.load(PRICES, formula="divisor")
    desk.ok("publish x --through 2024-03-06")
    approve_without_restating(desk, "dividend ex_date=2024-03-06 instrument=A amount=2")
    (row,) = desk.rows("diff x published --show shares")
    # 1,000,000 x (105 - 0.5 x 2) / 105
    assert (row["before"], row["after"]) == ("1000000.000000", "990476.190476")


def test_among_many_changes_only_those_that_make_a_difference_are_causes(desk):
    publish_three_days(desk).ok("record x instrument instrument=C currency=EUR")
    before = desk.version()
    idle = [
        f"{kind} date=2024-03-0{day} instrument={name} {field}=7"
        for day in (4, 5, 6)
        for kind, name, field in (("price", "C", "close"), ("volume", "A", "volume"))
    ]
    idle += [
        f"reference date=2024-03-0{day} instrument={n} score=1" for day in "456" for n in "ABC"
    ]
    approve_without_restating(desk, OTHER)
    approve_without_restating(desk, *idle, CLOSE, OTHER.replace("51", "50"))
    for sides in ("published", f"v{before} now", f"now v{before}"):
        assert [row["summary"] for row in desk.rows(f"diff x {sides} --show causes")] == ["A=120"]


def test_causes_that_could_not_be_parted_are_reported_as_such(desk, monkeypatch):
    monkeypatch.setattr("projections.review.causes._MOST_REPLAYS", 2)
    publish_three_days(desk).ok("record x instrument instrument=C currency=EUR")
    correction = put(desk, "correction", CLOSE, LATER, "price date=2024-03-05 instrument=C close=7")
    result = desk.ok(f"diff x published {correction} --show causes")
    assert result.has("causes-tried-together")
    assert "A=120" in result.out and "B=56" in result.out and "C=7" not in result.out
