"""No mistake leaves an index stuck: withdrawing, recounting, replacing, retracting."""

import pytest

from indexledger import Ledger, Refused, signing_key
from tests.support.advice import follow
from tests.support.desk import Desk, read_csv
from tests.support.keys import new_signer, signer_fact, signers
from tests.support.messages import raises_refusal
from tests.support.stories import (
    CLOSE,
    DIVIDEND,
    LEVELS,
    PRICES,
    SIGNED,
    WITH_CLOSE,
    approve,
    committee,
    publish_three_days,
    put,
    status_of,
    voting,
)

PRICE = "determined-price date=2024-03-07 instrument=A price=100"
UNANIMOUS = "rule = 'unanimity'"


def test_only_its_proposer_withdraws_a_proposal_and_signs_for_it(desk):
    proposal = put(publish_three_days(desk, SIGNED + signers(desk, "ana ben")), "correction", CLOSE)
    assert desk.fails(voting(desk, "withdraw", proposal, "ben"), "ben").has(
        "not-the-proposer", proposer="ana"
    )
    assert desk.fails(voting(desk, "withdraw", proposal, "ben")).has("wrong-signature", "ana")
    assert desk.fails(f"correction withdraw x {proposal}").has("signature-required")
    desk.ok(voting(desk, "withdraw", proposal, "ana"))
    assert desk.fails(voting(desk, "approve", proposal, "ben"), "ben").has(
        "proposal-closed", outcome="withdrawn"
    )
    assert desk.rows("verify")[0]["signatures"] == "2"


def test_votes_are_counted_again_when_a_member_leaves(desk):
    publish_three_days(desk, committee(more="quorum = 3", members="ben cem dan"))
    price = put(desk, "decision", PRICE)
    assert approve(desk, price, "ben cem") == "open"
    leaving = put(desk, "decision", "committee name=board members=ben,cem")
    assert approve(desk, leaving, "ben cem dan") == "carried"
    assert (status_of(desk, price), desk.levels()[-1]) == ("carried", "106.00")
    desk.ok("verify")


def test_a_stale_proposal_is_closed_as_the_refusal_advises(desk):
    publish_three_days(desk, committee(more="quorum = 3"))
    first, second = put(desk, "decision", PRICE), put(desk, "decision", PRICE)
    approve(desk, first, "ben cem")
    desk.ok("publish x --through 2024-03-07 --accept 'the vote will take time'")
    follow(desk, desk.fails(f"decision approve x {first}"))
    follow(desk, desk.fails(f"decision approve x {second}", "ben"), "ben")
    assert [status_of(desk, each) for each in (first, second)] == ["withdrawn", "rejected"]


def test_a_stale_proposal_is_not_closed_in_the_name_of_an_earlier_voter(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem") + committee())
    price = put(desk, "decision", PRICE)
    approve(desk, price, "ben")
    desk.ok("publish x --through 2024-03-07 --accept 'the vote will take time'")
    assert desk.fails(f"decision reject x {price}", "ben").has("signature-required")
    assert desk.fails(voting(desk, "reject", price, "cem"), "ben").has("wrong-signature", "ben")
    assert desk.ok(voting(desk, "reject", price, "ben"), "ben").has("proposal-rejected", price)


def test_one_proposal_covers_indices_with_and_without_signatures(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben"))
    desk.ok(f"load {desk.lay_out(PRICES)} --id y")
    mistaken = put(desk, "correction", CLOSE, index="x,y")
    assert desk.ok(voting(desk, "withdraw", mistaken, "ana")).has("left-unsigned", "ana", index="y")
    correction = put(desk, "correction", CLOSE, index="x,y")
    desk.ok(voting(desk, "approve", correction, "ben", "x,y"), "ben")
    assert (status_of(desk, correction, "y"), desk.levels()) == ("carried", WITH_CLOSE)
    assert [row["signatures"] for row in desk.rows("verify")] == ["4", "0"]


def test_a_member_who_gives_up_a_key_is_told_to_give_up_the_seat(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem") + committee(more=UNANIMOUS))
    line = "decision propose x --fact 'signer name=cem cancel=true' --reason r --key ana.key"
    assert desk.fails(line).has("committee-cannot-decide", "board", takes_a_key=True)
    leaving = desk.ok(f"{line} --fact 'committee name=board members=ana,ben'").out.strip()
    assert approve(desk, leaving, "ana ben") == "carried"


def test_a_vote_against_never_carries_a_stale_proposal(desk):
    publish_three_days(desk, committee(more="quorum = 3"))
    correction = put(desk, "correction", PRICE.replace("03-07", "03-05"))
    approve(desk, correction, "ana ben")
    approve(desk, desk.propose(DIVIDEND), "ben")
    desk.ok(f"correction reject x {correction}", "cem")
    assert status_of(desk, correction) == "rejected"


@pytest.mark.parametrize(
    "facts",
    [
        [signer_fact("cem", "fresh")],
        ["committee name=board members=ben"],
        ["committee name=board members=ben,dan", signer_fact("dan"), "signer name=cem cancel=true"],
    ],
    ids=["key", "seat", "successor"],
)
def test_two_others_replace_a_key_or_a_seat_even_against_its_holder(desk, facts):
    board = committee("membership", UNANIMOUS, members="ben cem")
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem") + board)
    proposal = put(desk, "decision", *facts, user="ben")
    desk.ok(voting(desk, "reject", proposal, "cem"), "cem")
    assert approve(desk, proposal, "ben") == "open"
    assert approve(desk, proposal, "ana") == "carried"
    desk.ok("verify")


@pytest.mark.parametrize(
    "fact", ["members=ana,eve", "members=ben rule=majority subjects=removal", "cancel=true"]
)
def test_more_than_one_seat_takes_the_whole_committee(desk, fact):
    publish_three_days(desk, committee(more=UNANIMOUS, members="ben cem"))
    proposal = put(desk, "decision", f"committee name=board {fact}")
    assert desk.fails(f"decision approve x {proposal}", "eve").has("not-a-committee-member")
    assert approve(desk, proposal, "ben") == "open"


def test_outsiders_cannot_replace_the_keys_of_a_whole_committee(desk):
    publish_three_days(
        desk, SIGNED + signers(desk, "ana ben cem dan") + committee(members="ben cem")
    )
    both = put(desk, "decision", signer_fact("ben", "one"), signer_fact("cem", "two"))
    desk.run(voting(desk, "approve", both, "dan"), "dan")
    assert status_of(desk, both) == "open"


def test_status_warns_while_one_lost_key_would_lock_the_index(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben") + committee(members="ana ben dan"))
    assert desk.status().has("keys", holders=["ana", "ben"])
    approve(desk, put(desk, "decision", signer_fact("cem")), "ben")
    assert desk.status().has("keys", holders=["ana", "ben"])
    approve(desk, put(desk, "decision", signer_fact("dan")), "ana ben")
    assert not desk.status().has("keys")


@pytest.fixture
def half_restored(desk):
    """Return a backup of x and y, and a correction that has carried only in its x."""
    publish_three_days(desk).ok("load in --id y")
    correction = put(desk, "correction", CLOSE, index="x,y")
    desk.ok("backup --out backup.db")
    desk.ok(f"correction approve x,y {correction}", "ben")
    desk.ok("export x --out x.jsonl")
    backup = Desk(desk.folder, "backup.db")
    backup.ok("restore x.jsonl")
    return backup, correction


def test_what_has_carried_stays_carried_after_a_partial_restore(half_restored):
    desk, correction = half_restored
    assert desk.ok(f"correction notice '*' {correction}").has(
        "notice-lacks-index", index="y", outcome="open"
    )
    assert desk.fails(f"correction withdraw y {correction}").has(
        "proposal-carried-elsewhere", carried_in="x"
    )
    follow(desk, desk.fails(f"correction reject y {correction}", "ben"), "ben")
    assert desk.levels() == desk.levels(index="y") == WITH_CLOSE
    desk.ok("verify")


def test_a_proposal_whose_other_index_is_missing_can_be_closed(desk):
    publish_three_days(desk).ok("load in --id y")
    correction = put(desk, "correction", CLOSE, index="x,y")
    desk.ok("export x --out x.jsonl")
    alone = Desk(desk.folder, "alone.db")
    alone.ok("restore x.jsonl")
    follow(alone, alone.fails(f"correction approve x {correction}", "ben"), "ben")
    assert status_of(alone, correction) == "rejected"


def test_retracted_days_are_open_again_and_stay_in_the_history(desk):
    version = publish_three_days(desk).version()
    correction = desk.propose("--retract-after 2024-03-04")
    assert desk.fails(f"record x {CLOSE} --replace --reason r").has(
        "needs-correction", through="2024-03-06"
    )
    notice = desk.rows(f"correction approve x {correction}", "ben")
    assert [(n["date"], n["old"], n["new"], n["treatment"]) for n in notice] == [
        ("2024-03-05", "105.00", None, "retracted"),
        ("2024-03-06", "115.00", None, "retracted"),
    ]
    assert desk.rows(f"correction notice x {correction}") == notice
    assert [row["status"] for row in desk.rows("levels x")] == ["published", *["unpublished"] * 3]
    assert desk.rows(f"levels x --known-at v{version}")[1]["status"] == "published"
    desk.ok(f"record x {CLOSE} --replace --reason r")
    desk.ok("publish x --through 2024-03-07")
    assert (desk.levels(), desk.levels("--as-first-published")) == (WITH_CLOSE, LEVELS)
    desk.ok("verify")


def test_a_correction_can_retract_some_days_and_restate_others(desk):
    correction = publish_three_days(desk).propose(f"--fact '{CLOSE}' --retract-after 2024-03-05")
    desk.ok("publish x --through 2024-03-07 --accept 'the vote will take time'")
    notice = desk.rows(f"correction approve x {correction}", "ben")
    assert [row["treatment"] for row in notice] == ["restated", "retracted", "retracted"]
    again = "correction propose x --retract-after 2024-03-05 --reason r"
    assert desk.fails(again).has("nothing-to-retract", last="2024-03-05")
    desk.ok("verify")


def test_after_retracting_everything_two_people_can_redefine_the_start(desk):
    approve(publish_three_days(desk), desk.propose("--retract-after 2024-03-01"), "ben")
    proposal = follow(desk, desk.fails("record x amendment start_level=1000")).out.strip()
    assert approve(desk, proposal, "ben") == "carried"
    desk.ok("publish x --through 2024-03-05")
    assert desk.levels()[:2] == ["1000.00", "1050.00"]
    desk.ok("verify")


def test_a_notice_names_the_cause_of_each_level_and_goes_to_a_file(desk):
    first = publish_three_days(desk).propose(f"--fact '{CLOSE}'")
    desk.ok(f"correction approve x {first} --no-restate", "ben")
    fact = "--fact 'price date=2024-03-06 instrument=B close=56'"
    second = desk.ok(f"correction propose x {fact} --reason 'a late print'").out.strip()
    approve(desk, second, "ben")
    desk.ok(f"correction notice x {second} --out notice.csv")
    assert [(row["old"], row["new"], row["cause"]) for row in read_csv("notice.csv")] == [
        ("105.00", "110.00", f"it is so ({first})"),
        ("115.00", "116.00", "a late print"),
    ]
    assert desk.fails(f"correction notice x {second} --out ledger.db").has("output-is-the-ledger")


def test_text_is_signed_and_cached_as_it_is_stored(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben"))
    file = desk.file("gr\udcf6\udcdfe.csv", "date,instrument,close\n2024-03-05,A,120")
    with Ledger("ledger.db", "ana") as ledger:
        ledger.propose("x", file, reason="Pr\udcfcfung", sign=signing_key("ana.key"))
        assert ledger.proposals("x")[0]["reason"] == "Pr?fung"
        with pytest.raises(Refused):
            ledger.record("x", "amendment", {"date": "2024-03-07", "name": "Pr\udcfcfung"})
    assert desk.ok("verify x").err == ""


def test_a_command_that_verify_would_reject_is_not_stored(desk, monkeypatch):
    desk.load(PRICES, committee())
    monkeypatch.setattr("commands.runtime.write.gate.route_of", lambda *_: (None, None))
    assert desk.fails(f"record x {PRICE}").has("recorded-without-vote")
    desk.ok("publish x --through 2024-03-06")
    assert desk.fails("record x closure calendar=weekdays date=2024-03-05").has(
        "changes-published-levels"
    )


def test_a_wrong_passphrase_is_a_plain_refusal_under_any_cipher(desk, monkeypatch):
    from cryptography.exceptions import InvalidTag

    def under_gcm(_, passphrase):
        raise TypeError if passphrase is None else InvalidTag

    new_signer(desk, "ana")
    monkeypatch.setattr(
        "cryptography.hazmat.primitives.serialization.load_ssh_private_key", under_gcm
    )
    with raises_refusal("wrong-passphrase"):
        signing_key("ana.key", lambda: "wrong words")


def test_an_edited_folder_goes_to_the_committee_as_the_refusal_advises(desk):
    desk.load(PRICES, committee("amendment", members="ben"))
    rules = desk.folder / "in" / "index.toml"
    rules.write_text(rules.read_text().replace("start_level = 100", "start_level = 1000"))
    proposal = follow(desk, desk.fails("load in --replace --reason r")).out.strip()
    assert (approve(desk, proposal, "ben"), desk.levels()[0]) == ("carried", "1000.00")
    assert not desk.ok("load in").has("file-differs-from-ledger")
