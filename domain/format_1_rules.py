"""The rules under which events of format 1 were recorded. What they allowed stays valid."""

from collections.abc import Iterable, Sequence

from domain.command_rules import check_controls, check_readable
from domain.errors import Refused
from domain.facts import Change
from domain.governance.consent import in_charge_of_that
from domain.governance.prohibitions import ControlViolation
from domain.governance.signatures import check_signature, may_be_garbled
from domain.governance.subjects import committees_in_charge, touched
from domain.governance.voting import check_open, joint
from domain.index import Index
from domain.rules.committees import Committee, Signer, person
from domain.state.events import Event
from domain.state.proposals import Resolution, Signed, Vote
from domain.state.publications import Restatement
from domain.values import FIRST_DAY


class Format1Rules:
    """Follows the commands of one stream."""

    def __init__(self) -> None:
        self._carried: set[str] = set()

    def check_command(self, before: Index, events: Sequence[Event], after: Index) -> list[str]:
        """Returns its weaknesses: what the present rules would not let pass."""
        check_readable(events, after)
        direct = [e.body for e in events if isinstance(e.body, Change) and not e.stamp.proposal]
        if why := _needs_proposal(before, direct):
            raise Refused(f"it came in without a vote, although {why}")
        is_vote = (isinstance(e.body, Signed | Resolution | Restatement) for e in events)
        has_votes = any(is_vote) or any(event.stamp.proposal for event in events)
        if has_votes and (weaknesses := self._check_votes(before, events)):
            return weaknesses
        try:
            check_controls(before, events, after, after.recorded_on)
        except Refused as error:
            return [error.cause if isinstance(error, ControlViolation) else str(error)]
        return []

    def _check_votes(self, before: Index, events: Sequence[Event]) -> list[str]:
        index, weaknesses = before.copy(), list[str]()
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
            if (
                name
                and isinstance(body, Change)
                and not index.proposal_state(name).proposal.covers(body)
            ):
                raise Refused(f"it is no part of {name}, on which the votes were cast")
            index.apply(event)
            index.head = before.head
            if isinstance(body, Vote) and _has_carried(index, body.proposal):
                self._carried.add(body.proposal)
        return weaknesses

    def _check_carried(self, index: Index, name: str | None) -> list[str]:
        if name in self._carried:
            return []
        if name is None or not _has_carried(index, name):
            raise Refused(f"{name or 'a correction'} takes effect without the votes it needs")
        self._carried.add(name)
        return [f"{name} had its votes only because a committee changed after they were cast"]


def _check_signature(index: Index, event: Event, body: Signed) -> list[str]:
    user, reason, *_ = event.stamp
    try:
        check_signature(index, body, user, reason)
    except Refused:
        if not may_be_garbled(index, body, user, reason):
            raise
        return [
            f"the signature of {user} on {body.proposal} does not fit the stored text, "
            "in which a '?' stands for a byte that was not Unicode"
        ]
    return []


def _committees(index: Index, changes: Iterable[Change]) -> list[Committee]:
    facts, acting = index.facts, index.controls.committees
    found = (
        committee
        for change in (changes if acting else ())
        for fact in touched(facts, change)
        for committee in committees_in_charge(
            acting, fact, not facts.original.is_backtested(fact.day or FIRST_DAY)
        )
    )
    return list(dict.fromkeys(found))


def _needs_proposal(index: Index, changes: list[Change]) -> str | None:
    if committees := _committees(index, changes):
        return in_charge_of_that(committees)
    is_guarded = len(index.controls.keys) >= 2 and index.controls.signatures
    if is_guarded and any(c.identity.table in (Signer.table, Committee.table) for c in changes):
        return "keys and committees change only with a second person's signature"
    return None


def _check_may_vote(index: Index, name: str, user: str) -> None:
    state, voter = index.proposal_state(name), person(user)
    committees, proposer = _committees(index, state.proposal.changes), person(state.proposer)
    check_open(state)
    if any(person(ballot.voter) == voter for ballot in state.ballots):
        raise Refused(f"{user} has already voted on {name}")
    if any(voter in committee.seats for committee in committees):
        return
    if voter == proposer:
        raise Refused(f"{user} proposed {name}, so someone else must approve or reject it")
    is_alone = all(committee.seats == {proposer} for committee in committees)
    if committees and not (is_alone and state.proposal.purpose == "correction"):
        raise Refused(f"{user} is no member of a committee that decides {name}")


def _has_carried(index: Index, name: str) -> bool:
    state = index.proposal_state(name)
    committees = _committees(index, state.proposal.changes)
    votes = {person(ballot.voter): ballot.vote.approve for ballot in state.ballots}
    others = [approves for voter, approves in votes.items() if voter != person(state.proposer)]
    if not committees:
        return bool(others) and all(others)
    have_agreed = joint(committee.verdict(votes) for committee in committees) == "carried"
    return have_agreed and (state.proposal.purpose == "decision" or any(others))
