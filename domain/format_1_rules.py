"""The rules under which events of format 1 were recorded. What they allowed stays valid."""

from collections.abc import Iterable, Sequence

from domain.command_rules import check_controls, check_readable
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.facts import Change
from domain.governance.committee_subjects import affected_facts, committees_in_charge
from domain.governance.consent import committee_in_charge_note
from domain.governance.signatures import check_signature, may_hold_replaced_byte
from domain.governance.voting import check_open, joint_verdict
from domain.rules.committees import Committee, Signer, normalise_name
from domain.state.events import Event
from domain.state.index_state import IndexState
from domain.state.proposals import Resolution, Signed, Vote
from domain.state.publications import Restatement
from domain.values import FIRST_DAY


class Format1Rules:
    """A checker that is given the commands of one stream in order."""

    def __init__(self) -> None:
        self._carried: set[str] = set()

    def check_command(
        self, before: IndexState, events: Sequence[Event], after: IndexState
    ) -> list[Diagnostic]:
        """Refuse what format 1 forbade, and return what only the present rules would refuse."""
        check_readable(events, after)
        direct = [e.body for e in events if isinstance(e.body, Change) and not e.stamp.proposal]
        if cause := _why_proposal_needed(before, direct):
            raise Refused.of("recorded-without-vote", cause=cause)
        is_vote = (isinstance(e.body, Signed | Resolution | Restatement) for e in events)
        has_votes = any(is_vote) or any(event.stamp.proposal for event in events)
        if has_votes and (weaknesses := self._check_votes(before, events)):
            return weaknesses
        try:
            check_controls(before, events, after, after.recorded_on)
        except Refused as error:
            return list(error.diagnostics)
        return []

    def _check_votes(self, before: IndexState, events: Sequence[Event]) -> list[Diagnostic]:
        index, weaknesses = before.copy(), list[Diagnostic]()
        for event in events:
            body, name = event.body, event.stamp.proposal
            if isinstance(body, Signed):
                weaknesses += _check_signature(index, event, body)
            if isinstance(body, Vote):
                _check_may_vote(index, body.proposal, event.stamp.user)
            if isinstance(body, Resolution) and body.outcome == "carried":
                name = body.proposal
            if name or isinstance(body, Restatement):
                weaknesses += self._check_carried(index, name)
            if name and isinstance(body, Change):
                _check_covered(index, name, body)
            index.apply(event)
            index.head = before.head
            if isinstance(body, Vote) and _has_carried(index, body.proposal):
                self._carried.add(body.proposal)
        return weaknesses

    def _check_carried(self, index: IndexState, name: str | None) -> list[Diagnostic]:
        if name in self._carried:
            return []
        if name is None or not _has_carried(index, name):
            raise Refused.of("carried-without-votes", name)
        self._carried.add(name)
        return [note("committee-changed-after-votes", name)]


def _check_covered(index: IndexState, name: str, change: Change) -> None:
    if not index.proposal_state(name).proposal.covers(change):
        raise Refused.of("not-in-proposal", name, kind=change.kind)


def _check_signature(index: IndexState, event: Event, body: Signed) -> list[Diagnostic]:
    user, reason, *_ = event.stamp
    try:
        check_signature(index, body, user, reason)
    except Refused:
        if not may_hold_replaced_byte(index, body, user, reason):
            raise
        return [note("garbled-signature", user, proposal=body.proposal)]
    return []


def _deciding_committees(index: IndexState, changes: Iterable[Change]) -> list[Committee]:
    facts, active = index.facts, index.controls.committees
    if not active:
        return []
    found = []
    for change in changes:
        for fact in affected_facts(facts, change):
            is_live = not facts.original.is_backtested(fact.day or FIRST_DAY)
            found += committees_in_charge(active, fact, is_live)
    return list(dict.fromkeys(found))


def _why_proposal_needed(index: IndexState, changes: list[Change]) -> Diagnostic | None:
    if committees := _deciding_committees(index, changes):
        return committee_in_charge_note(committees)
    is_guarded = len(index.controls.keys) >= 2 and index.controls.signatures
    if is_guarded and any(c.identity.table in (Signer.table, Committee.table) for c in changes):
        return note("keys-need-second-signature")
    return None


def _check_may_vote(index: IndexState, name: str, user: str) -> None:
    state, voter = index.proposal_state(name), normalise_name(user)
    committees = _deciding_committees(index, state.proposal.changes)
    proposer, purpose = normalise_name(state.proposer), state.proposal.purpose
    check_open(state)
    if any(normalise_name(ballot.voter) == voter for ballot in state.ballots):
        raise Refused.of("already-voted", user, proposal=name)
    if any(voter in committee.seats for committee in committees):
        return
    if voter == proposer:
        raise Refused.of("own-proposal", user, proposal=name, purpose=purpose, index=index.id)
    is_alone = all(committee.seats == {proposer} for committee in committees)
    if committees and not (is_alone and purpose == "correction"):
        raise Refused.of("not-a-deciding-member", user, proposal=name)


def _has_carried(index: IndexState, name: str) -> bool:
    state = index.proposal_state(name)
    committees = _deciding_committees(index, state.proposal.changes)
    votes = {normalise_name(ballot.voter): ballot.vote.approve for ballot in state.ballots}
    proposer = normalise_name(state.proposer)
    others = [approves for voter, approves in votes.items() if voter != proposer]
    if not committees:
        return bool(others) and all(others)
    have_agreed = joint_verdict(committee.verdict(votes) for committee in committees) == "carried"
    return have_agreed and (state.proposal.purpose == "decision" or any(others))
