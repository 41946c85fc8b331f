"""Committees, and signatures."""

import base64

import pytest

from indexledger import Ledger
from tests.support.keys import new_signer
from tests.support.messages import raises_refusal
from tests.support.stories import (
    DIVIDEND,
    LEVELS,
    PRICES,
    SIGNED,
    WITH_DIVIDEND,
    committee,
    publish_three_days,
)

PRICE = "determined-price date=2024-03-07 instrument=A price=100"


def decision(desk, fact):
    return desk.propose(f"--fact '{fact}'", purpose="decision")


def outcome(desk):
    return desk.rows("decision list x")[-1]["status"]


@pytest.mark.parametrize(
    ("subject", "fact"),
    [
        ("composition", "rebalance date=2024-03-07 members=A"),
        ("extraordinary-rebalance", "rebalance date=2024-03-07 members=A"),
        ("removal", "removal ex_date=2024-03-07 instrument=A"),
        ("price", PRICE),
        ("treatment", "delisting ex_date=2024-03-07 instrument=A treatment=freeze"),
        ("amendment", "amendment date=2024-03-07 rounding.level=3"),
        ("disruption", "disruption date=2024-03-07"),
        ("termination", "termination date=2024-03-07"),
        ("price", "committee name=board subjects=price members=ana"),
    ],
)
def test_there_is_no_way_round_a_committee(desk, subject, fact):
    publish_three_days(desk, committee(subject))
    assert desk.fails(f"record x {fact} --replace --reason r").has(
        "committee-in-charge", committees=["board"]
    )
    correction = desk.propose(f"--fact '{fact}'")
    assert desk.fails(f"correction approve x {correction}", "outsider").has(
        "not-a-committee-member"
    )

    proposal = decision(desk, fact)
    desk.ok(f"decision approve x {proposal}", "ben")
    assert outcome(desk) == "open"
    desk.ok(f"decision approve x {proposal}", "cem")
    assert outcome(desk) == "carried"
    assert desk.rows(f"log x --kind {fact.split()[0]}")[-1]["proposal"] == proposal
    desk.ok("verify")


def test_a_majority_carries_and_the_dissent_is_kept(desk):
    desk.load(PRICES, committee())
    proposal = decision(desk, PRICE)
    desk.ok(f"decision reject x {proposal} --reason 'too low'", "ben")
    assert desk.fails(f"decision approve x {proposal}", " BEN").has(
        "already-voted", proposal=proposal
    )
    desk.ok(f"decision approve x {proposal}", "ana")
    assert desk.levels() == LEVELS
    desk.ok(f"decision approve x {proposal}", "cem")
    assert desk.levels()[-1] == "106.00"
    assert "ben against (too low)" in desk.rows("decision list x")[0]["votes"]
    withdrawal = f"record x {PRICE} cancel=true --replace --reason r"
    assert desk.fails(withdrawal).has("committee-in-charge", committees=["board"])


def test_one_vote_blocks_a_unanimous_committee(desk):
    desk.load(PRICES, committee(more="rule = 'unanimity'"))
    proposal = decision(desk, PRICE)
    for member in ("ana", "ben"):
        desk.ok(f"decision approve x {proposal}", member)
    desk.ok(f"decision reject x {proposal}", "cem")
    assert (outcome(desk), desk.levels()) == ("rejected", LEVELS)


def test_a_quorum_must_have_voted(desk):
    desk.load(PRICES, committee(more="quorum = 3"))
    proposal = decision(desk, PRICE)
    for member in ("ana", "ben"):
        desk.ok(f"decision approve x {proposal}", member)
    assert outcome(desk) == "open"
    desk.ok(f"decision reject x {proposal}", "cem")
    assert outcome(desk) == "carried"


def test_each_committee_concerned_must_agree(desk):
    desk.load(PRICES, committee(members="ben") + committee("termination", "", "end", "cem"))
    proposal = decision(desk, f"{PRICE}' --fact 'termination date=2024-03-07")
    desk.ok(f"decision approve x {proposal}", "ben")
    assert outcome(desk) == "open"
    desk.ok(f"decision approve x {proposal}", "cem")
    assert outcome(desk) == "carried"


def test_a_decision_cannot_reach_into_published_days(desk):
    publish_three_days(desk, committee())
    early = PRICE.replace("03-07", "03-06")
    assert desk.fails(f"decision propose x --fact '{early}' --reason r").has(
        "needs-correction", through="2024-03-06"
    )


def test_a_live_selection_becomes_a_proposal_and_a_back_tested_one_does_not(desk):
    rules = """
    live_date = 2024-03-06
    schedule = { selection = { offset = -1 }, adjustment = { weekday = "thursday", nth = 1 } }
    selection = { universe = "instruments", rank_by = "close", top = 1 }
    """
    desk.ok(f"create {desk.methodology(rules + committee('composition'))}")
    desk.give("instrument,currency\nA,EUR\nB,EUR")
    desk.give(PRICES)
    assert [row["adjustment_day"] for row in desk.rows("backtest x")] == ["2024-03-04"]
    assert desk.fails("publish x --through 2024-03-07").has("due")
    desk.ok("select x 2024-03-06")
    (proposal,) = desk.rows("decision list x")
    for member in ("ben", "cem"):
        desk.ok(f"decision approve x {proposal['id']}", member)
    desk.ok("publish x --through 2024-03-07")


@pytest.fixture
def signed(desk):
    return publish_three_days(desk, SIGNED + new_signer(desk, "ana") + new_signer(desk, "ben"))


def test_signed_proposals_and_votes_are_verified(signed):
    assert signed.fails(f"correction propose x {DIVIDEND} --reason r").has("signature-required")
    correction = signed.propose(f"{DIVIDEND} --key ana.key")
    assert signed.fails(f"correction approve x {correction}", "ben").has("signature-required")
    signed.ok(f"correction approve x {correction} --key ben.key", "ben")
    assert signed.levels() == WITH_DIVIDEND
    assert signed.rows("verify")[0]["signatures"] == "2"


def test_a_forged_signature_is_refused(signed):
    approval = f"correction approve x {signed.propose(f'{DIVIDEND} --key ana.key')} --key ana.key"
    assert signed.fails(approval, "ben").has("wrong-signature", "ben")
    assert signed.fails(approval, "cem").has("no-key", "cem")
    signed.file("cem.toml", new_signer(signed, "cem"))
    assert signed.fails("import x cem.toml").has("keys-need-second-signature")


def test_a_replayed_signature_is_refused(signed):
    first = signed.propose(f"{DIVIDEND} --key ana.key")
    signed.ok(f"correction approve x {first} --key ben.key", "ben")
    copied = base64.b64decode(signed.recorded("vote")[0]["signature"])
    second = signed.propose(f"{DIVIDEND.replace('=10', '=20')} --key ana.key")
    with Ledger("ledger.db", "ben") as ledger, raises_refusal("wrong-signature", "ben"):
        ledger.approve("x", second, sign=lambda message: copied)


def test_a_key_can_have_a_passphrase(desk, monkeypatch):
    publish_three_days(desk, SIGNED + new_signer(desk, "ana", "open sesame"))
    monkeypatch.setenv("INDEXLEDGER_KEY_PASSPHRASE", "wrong")
    assert desk.fails(f"correction propose x {DIVIDEND} --reason r --key ana.key").has(
        "wrong-passphrase", "ana.key"
    )
    monkeypatch.setenv("INDEXLEDGER_KEY_PASSPHRASE", "open sesame")
    assert desk.propose(f"{DIVIDEND} --key ana.key").startswith("c-")
