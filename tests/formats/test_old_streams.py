"""What a release of format 1 accepted stays valid, and leads on under the present rules."""

import datetime as dt
import json

import pytest

from indexledger import Ledger
from tests.formats.old_streams import FOLDER, STORIES, stream_of
from tests.support.advice import follow
from tests.support.desk import read_csv
from tests.support.keys import new_signer, signer_fact, signers
from tests.support.messages import NO_EFFECT, message, raises_refusal
from tests.support.stories import CLOSE, WITH_CLOSE, approve, put, status_of, voting
from tests.support.tampering import rewrite


def restored(desk, story):
    """Restore an old stream, and return the id of its newest open proposal, if any."""
    desk.ok(f"restore {FOLDER / story}.jsonl")
    waiting = [row["id"] for row in desk.rows("decision list x") if row["status"] == "open"]
    return waiting[-1] if waiting else None


def first(events, kind):
    return next(state for topic, state in events if topic == kind)


@pytest.mark.parametrize(
    ("story", "note"),
    [
        ("garbled-reason", "garbled-signature"),
        ("committee-shrank", "committee-changed-after-votes"),
        ("signatures-withdrawn", "signatures-amendment-stays"),
        ("one-key-two-names", "shared-key"),
        ("committee-without-keys", "committee-cannot-decide"),
        ("carried-then-rejected", message("proposal-closed", outcome="carried")),
        (
            "other-calculator",
            message(
                "upgrade-changes-levels", outcome=message("other-levels-from", first="2024-03-08")
            ),
        ),
    ],
)
def test_a_weakness_is_noted_and_is_no_damage(desk, story, note):
    restored(desk, story)
    desk.ok("record x volume date=2024-03-05 instrument=A volume=7")
    assert desk.ok("verify x").has(note)


def test_an_orderly_stream_gets_no_note_and_its_open_proposal_carries_as_it_was_made(desk):
    proposal = restored(desk, "orderly")
    assert desk.ok("verify x").err == ""
    signers(desk, "ben")
    assert approve(desk, proposal, "ben") == "carried"
    assert desk.recorded("amendment")[-1]["changes"] == {"withholding": {"DE": "0.15"}}
    assert not desk.ok("publish x --through 2024-03-07").has(
        ("upgrade", "upgrade-changes-levels", "other-calculator")
    )
    assert desk.ok("verify x").err == ""


@pytest.mark.parametrize(
    ("day", "must"),
    [("2097-12-31", True), ("2098-01-01", False), ("2099-01-01", True), ("2099-06-01", False)],
)
def test_a_planned_change_of_must_restate_waits_for_its_date(desk, day, must):
    correction, now = restored(desk, "planned-controls"), dt.datetime.fromisoformat(f"{day}T12:00Z")
    with Ledger("ledger.db", "ben", clock=lambda: now) as ledger:
        assert {"key": "governance.must_restate", "value": str(must).lower()} in ledger.methodology(
            "x"
        )
        if must:
            with raises_refusal("must-restate"):
                ledger.approve("x", correction, restate=False)
        ledger.approve("x", correction, restate=must)
    assert (desk.levels() == WITH_CLOSE) == must
    desk.ok("verify")


def test_midnight_may_fall_between_a_vote_and_its_commit(desk):
    correction = restored(desk, "planned-controls")
    now = dt.datetime.fromisoformat("2098-12-31T23:59:59Z")
    with Ledger("ledger.db", "ben", clock=lambda: now) as ledger:
        store = ledger._connection.store()
        save, later = store.save, now + dt.timedelta(seconds=2)
        store.save = lambda commands, _: save(commands, lambda: later)
        ledger.approve("x", correction, restate=False)
    desk.ok("verify")


def test_a_planned_change_of_the_ban_on_discretion_goes_by_the_day_of_the_composition(desk):
    restored(desk, "planned-controls")
    for day in ("2024-03-08", "2099-01-05"):
        assert desk.fails(f"record x rebalance date={day} members=A").has("discretion-forbidden")
    desk.ok("record x rebalance date=2098-01-06 members=A")
    desk.ok("verify")


def test_one_person_can_call_off_a_planned_loosening_but_not_hasten_it(desk):
    restored(desk, "planned-controls")
    assert desk.ok("methodology x").has("control-holds-from", since="2099-06-01")
    amend = "record x amendment date=2024-03-08 governance.must_restate"
    assert desk.fails(f"{amend}=false").has("loosens-control", "must_restate")
    assert not desk.ok(f"{amend}=true").has(NO_EFFECT)
    assert "must_restate,true" in desk.ok("methodology x --date 2098-06-01 --format csv").out


def test_signatures_are_shown_as_required_where_an_amendment_denies_them(desk):
    restored(desk, "signatures-denied")
    shown = desk.ok("methodology x --format csv")
    assert "governance.signatures,true" in shown.out and shown.has("signatures-are-permanent")


@pytest.mark.parametrize(("last", "differs"), [("2024-03-08", True), ("2024-03-07", False)])
def test_a_retraction_leaves_an_upgrade_to_be_settled(desk, last, differs):
    restored(desk, "other-calculator")
    notice = desk.rows(f"correction approve x {desk.propose(f'--retract-after {last}')}", "ben")
    assert {row["treatment"] for row in notice} == {"retracted"}
    assert desk.status().has("upgrade", calculator=3) == differs
    assert desk.ok("verify x").has("upgrade-changes-levels") == differs


def test_an_upgrade_reaches_the_diff_the_paper_and_the_files(desk):
    restored(desk, "other-calculator")
    correction = desk.propose("")
    assert [row["kind"] for row in desk.rows("diff x published --show causes")] == ["upgrade"]
    differing = [
        (row["date"], row["before"], row["after"]) for row in desk.rows("diff x published")
    ]
    paper = desk.rows(f"correction show x {correction}")
    assert [(n["date"], n["old"], n["new"]) for n in paper if n["kind"] == "published"] == differing
    assert "upgrade" in [line["item"] for line in paper] and paper[-1]["date"] == "2024-03-12"
    desk.ok(f"correction approve x {correction} --no-restate", "ben")
    day, official, replayed = differing[0]
    desk.ok(f"files x {day} --out daily")
    (row,) = read_csv(f"daily/x_{day}_unrestated.csv")
    assert (row["level"], row["constituents_level"]) == (official, replayed)


def test_an_accepted_upgrade_stays_a_cause(desk):
    first = restored(desk, "other-calculator")
    desk.ok(f"correction approve x {first} --no-restate", "ben")
    undo = put(desk, "correction", "price date=2024-03-11 instrument=A close=110")
    assert all(first in row["cause"] for row in desk.rows(f"correction approve x {undo}", "ben"))


def test_one_key_under_two_names_no_longer_counts_twice(desk):
    proposal = restored(desk, "one-key-two-names")
    signers(desk, "ana ben")
    assert desk.fails(voting(desk, "approve", proposal, "ana"), "ben").has("own-proposal", "ana")
    desk.ok(f"record x {signer_fact('ben')} --replace --reason 'his own'")
    assert approve(desk, proposal, "ben") == "carried"
    desk.ok("verify")


def test_a_committee_without_keys_can_get_them(desk):
    restored(desk, "committee-without-keys")
    for name in ("ana", "ben"):
        new_signer(desk, name)
        desk.ok(f"record x {signer_fact(name)}")
    for name in ("cem", "dan"):
        new_signer(desk, name)
        assert approve(desk, put(desk, "decision", signer_fact(name)), "ben") == "carried"
    price = put(desk, "decision", "determined-price date=2024-03-07 instrument=A price=100")
    assert approve(desk, price, "ana ben cem dan") == "carried"


def test_a_proposal_that_nobody_could_vote_on_is_counted_again(desk):
    assert approve(desk, restored(desk, "nobody-left-to-vote"), "ana") == "carried"
    desk.ok("verify")


def test_a_correction_that_was_rejected_after_it_carried_has_its_notice(desk):
    restored(desk, "carried-then-rejected")
    (row,) = desk.rows("correction list x")
    assert (row["status"], desk.levels()) == ("carried", WITH_CLOSE)
    assert [n["new"] for n in desk.rows(f"correction notice x {row['id']}")] == ["110.00"]


def test_an_upgrade_stops_the_publication_until_it_is_restated(desk):
    restored(desk, "other-calculator")
    assert desk.levels("--from 2024-03-08") == ["100.00", "110.00", "121.00"]
    assert desk.status().has("upgrade", calculator=3, count=2)
    correction = follow(desk, desk.fails("publish x --through 2024-03-12 --accept r")).out.strip()
    approve(desk, correction, "ben")
    desk.ok("publish x --through 2024-03-12")
    assert desk.levels("--from 2024-03-08") == ["110.00", "115.00", "121.00"]
    assert desk.ok("verify x").err == ""


def test_an_upgrade_can_be_accepted(desk):
    restored(desk, "other-calculator")
    desk.ok(f"correction approve x {desk.propose('')} --no-restate", "ben")
    desk.ok("publish x --through 2024-03-12")
    assert desk.levels("--from 2024-03-08") == ["100.00", "110.00", "121.00"]
    assert desk.ok("verify x").err == ""


def test_a_correction_left_open_carries_and_its_notice_names_the_upgrade(desk):
    correction = restored(desk, "other-calculator")
    notice = desk.rows(f"correction approve x {correction}", "ben")
    assert [(row["old"], row["new"], row["cause"]) for row in notice] == [
        ("100.00", "110.00", "the upgrade from calculator 1 to 3"),
        ("110.00", "116.00", "it is so; the upgrade from calculator 1 to 3"),
    ]
    assert desk.rows(f"correction notice x {correction}") == notice


@pytest.mark.parametrize(
    ("story", "edit", "damage"),
    [
        (
            "other-calculator",
            lambda events: first(events, "publication")["data"]["levels"][4].__setitem__(
                2, "110.00"
            ),
            message("published-level-differs", "GTR", date="2024-03-08", level="110.00"),
        ),
        (
            "orderly",
            lambda events: first(events, "proposal").update(reason="so?"),
            "wrong-signature",
        ),
        (
            "signatures-withdrawn",
            lambda events: first(events, "vote").update(user="ana"),
            "own-proposal",
        ),
        (
            "nobody-left-to-vote",
            lambda events: events[-4][1]["data"].update(approve=False, proposal="d-0"),
            "no-such-proposal",
        ),
    ],
)
def test_a_forgery_in_an_old_stream_is_still_damage(desk, story, edit, damage):
    restored(desk, story)
    rewrite(desk, edit)
    assert desk.fails("verify").has(damage)


def test_an_event_cannot_claim_the_old_rules_after_a_new_one(desk):
    restored(desk, "signatures-withdrawn")
    assert status_of(desk, put(desk, "correction", CLOSE.replace("120", "130"))) == "open"
    desk.ok("record x signal date=2024-03-07 name=s value=1")
    rewrite(desk, lambda events: events[-1][1].pop("format"))
    assert desk.fails("verify").has("format-runs-backwards")


@pytest.mark.parametrize("version", STORIES)
def test_the_streams_are_of_their_format(version):
    for story in STORIES[version]:
        header, *events = map(json.loads, stream_of(story).read_bytes().splitlines())
        assert header["indexledger"] == version
        assert {event.get("format", 1) for event in events} == {version}
