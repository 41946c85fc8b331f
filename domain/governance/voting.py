"""The counting of votes, by today's seats and keys, whenever the votes were cast."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence

from domain.diagnostics import Diagnostic, note
from domain.facts import Change, Fact
from domain.governance.consent import (
    RequiredConsent,
    committees_of,
    first_changed_imported_level,
    required_consents,
)
from domain.governance.prohibitions import ControlViolation
from domain.market.quotes import Sheet
from domain.messages.advice import Advice, Placeholder
from domain.rules.committees import Committee, Verdict, normalise_name
from domain.state.index_state import IndexState
from domain.state.proposals import Ballot, Proposal, ProposalState, Vote

_WORST_FIRST: tuple[Verdict, ...] = ("rejected", "open", "carried")


class RestatementRequired(ControlViolation):
    """A vote asks to leave published levels as they are, and the index does not allow that."""


def joint_verdict(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=_WORST_FIRST.index, default="carried")


class Tally:
    """The count of the votes on a proposal in one index."""

    def __init__(self, index: IndexState, proposal: str) -> None:
        self._index, self._state = index, index.proposal_state(proposal)
        self._keys, self._signatures = index.controls.keys, index.controls.signatures
        self.consents = _proposal_consents(index, self._state)
        self.votes: dict[str, bool] = {}
        self._used_keys: dict[str | None, str] = {}
        for voter, vote, _, key in self._state.ballots:
            if index.controls.is_signature_current(voter, key) and key not in self._used_keys:
                self.votes[normalise_name(voter)] = vote.approve
                if key:
                    self._used_keys[key] = normalise_name(voter)
        self.backers = {name for name, approves in self.votes.items() if approves}
        """The people who back the proposal, its proposer included, each with a different key."""
        self._proposer = None
        if index.controls.is_signature_current(self._state.proposer, self._state.key):
            proposer = normalise_name(self._state.proposer)
            self._proposer = self._used_keys.get(self._state.key, proposer)
            self.backers |= {self._proposer} - self.votes.keys()

    @property
    def verdict(self) -> Verdict:
        return joint_verdict(map(self._consent_verdict, self.consents))

    @property
    def awaited_committees(self) -> list[Committee]:
        unmet = [each for each in self.consents if self._consent_verdict(each) == "open"]
        return [each for each in committees_of(unmet) if each.verdict(self.votes) == "open"]

    @property
    def awaited(self) -> list[Diagnostic]:
        """The committees that have yet to agree, each with its members who have not voted."""
        return [
            note("awaited-members", c.name, members=sorted(c.seats - {*self.votes}))
            for c in self.awaited_committees
        ]

    def awaits(self, user: str) -> bool:
        """Return whether the user could vote, and the vote is still wanted."""
        name = normalise_name(user)
        try:
            self.check_may_vote(user, is_signed=name in self._keys)
        except ControlViolation:
            return False
        if self.verdict != "open" or (self._signatures and name not in self._keys):
            return False
        if not (waiting := self.awaited_committees):
            return name not in self.backers
        is_outsider = all(name not in each.seats for each in committees_of(self.consents))
        return is_outsider or any(name in each.seats for each in waiting)

    def check_may_vote(self, voter: str, is_signed: bool) -> None:
        proposal = self._state.proposal.proposal
        name = normalise_name(voter)
        key = self._keys.get(name) if is_signed else None
        check_open(self._state)
        if name in self.votes or key in self._used_keys:
            earlier_voter = self._used_keys.get(key, voter)
            raise ControlViolation.of("already-voted", earlier_voter, proposal=proposal)
        committees = committees_of(self.consents)
        if any(name in committee.seats for committee in committees):
            return
        if name == self._proposer or (key and key == self._state.key):
            raise ControlViolation.of(
                "own-proposal",
                self._state.proposer,
                proposal=proposal,
                purpose=self._state.proposal.purpose,
                index=self._index.id,
            )
        if committees and not any(self._admits_outsider(c, committees) for c in self.consents):
            names = [committee.name for committee in committees]
            seats = sorted({seat for committee in committees for seat in committee.seats})
            raise ControlViolation.of(
                "not-a-committee-member", voter, committees=names, members=seats
            )

    def _consent_verdict(self, consent: RequiredConsent) -> Verdict:
        verdicts = [self._count_votes(consent.committees, bool(consent.second_person), None)]
        others = {key for name, key in self._keys.items() if name != consent.holder}
        if consent.holder and (len(others) >= 2 or not self._signatures):
            present = committees_without(consent.committees, consent.holder)
            verdicts.append(self._count_votes(present, True, consent.holder))
        return max(verdicts, key=_WORST_FIRST.index)

    def _count_votes(
        self, committees: Sequence[Committee], needs_two: bool, absent: str | None
    ) -> Verdict:
        votes = {name: approves for name, approves in self.votes.items() if name != absent}
        verdicts = [committee.verdict(votes) for committee in committees]
        if not committees and not all(votes.values()):
            verdicts.append("rejected")
        if needs_two and len(self.backers - {absent}) < 2:
            verdicts.append("open")
        return joint_verdict(verdicts)

    def _admits_outsider(self, consent: RequiredConsent, committees: Sequence[Committee]) -> bool:
        """Return whether an outsider can be the second person, as no member's vote is wanted."""
        present = committees_without(committees, consent.holder)
        is_alone = all(committee.seats <= {self._proposer} for committee in present)
        have_agreed = all(committee.verdict(self.votes) == "carried" for committee in present)
        return bool(consent.second_person or consent.holder) and (is_alone or have_agreed)


def lapsed_ballots(index: IndexState, state: ProposalState) -> list[Ballot]:
    """Return the votes on an open proposal that were unsigned, or whose key has been replaced."""
    ballots = state.ballots if state.outcome == "open" else ()
    return [
        ballot
        for ballot in ballots
        if not index.controls.is_signature_current(ballot.voter, ballot.key)
    ]


def committees_without(committees: Sequence[Committee], holder: str | None) -> list[Committee]:
    """Return the committees without the holder, leaving out those with no other member."""
    return [rest for committee in committees if (rest := committee.without_member(holder)).members]


def open_proposals(index: IndexState) -> list[Proposal]:
    return [each.proposal for each in index.proposals.values() if each.outcome == "open"]


def vote_advice(index: IndexState, proposal: Proposal, verb: str = "approve") -> Advice:
    advice = Advice(f"{proposal.purpose} {verb}", (index.id, proposal.proposal))
    return _add_key_option(index, advice)


def propose_advice(index: IndexState, purpose: str, *given: Advice) -> Advice:
    reason = Advice(options=(("reason", Placeholder('"..."')),))
    return _add_key_option(index, Advice(f"{purpose} propose", (index.id,)).plus(*given, reason))


def _add_key_option(index: IndexState, advice: Advice) -> Advice:
    return advice.plus(Advice(options=(("key", "FILE"),))) if index.controls.signatures else advice


def open_proposal_of(index: IndexState, change: Change) -> Proposal | None:
    return next((each for each in open_proposals(index) if change in each.changes), None)


def rejected_before(index: IndexState, proposal: Proposal) -> Iterator[ProposalState]:
    """Yield the rejected proposals whose changes this one repeats."""
    rejected = [each for each in index.proposals.values() if each.outcome == "rejected"]
    given = {change.identity: change for change in proposal.changes} if rejected else {}

    def is_repeated(change: Change) -> bool:
        again = given.get(change.identity)
        if isinstance(change, Sheet):
            return proposal.covers(change)
        if isinstance(change, Fact) and isinstance(again, Fact):
            return change.same_as(again)
        return change == again

    for state in rejected:
        if state.proposal.items and all(map(is_repeated, state.proposal.changes)):
            yield state


def check_open(state: ProposalState) -> None:
    if state.outcome != "open":
        raise ControlViolation.of("proposal-closed", state.proposal.proposal, outcome=state.outcome)


def check_may_withdraw(state: ProposalState, user: str) -> None:
    check_open(state)
    if normalise_name(user) != normalise_name(state.proposer):
        name = state.proposal.proposal
        raise ControlViolation.of("not-the-proposer", name, proposer=state.proposer)


def _proposal_consents(index: IndexState, state: ProposalState) -> list[RequiredConsent]:
    consents, purpose = required_consents(index, state.proposal.changes), state.proposal.purpose
    cause = note("needs-second-person", purpose=purpose)
    if purpose == "correction":
        consents = [consent._replace(second_person=cause) for consent in consents]
    return consents or [RequiredConsent(second_person=cause)]


def check_may_skip_restatement(index: IndexState, vote: Vote, *days: dt.date) -> None:
    """Refuse a vote not to restate, cast on one of `days`, if the index must restate."""
    proposal = index.proposal_state(vote.proposal).proposal
    if vote.restate or not vote.approve or not proposal.settles_levels:
        return
    if all(map(index.controls.must_restate, days)):
        raise RestatementRequired.of("must-restate", index.id)
    if imported := first_changed_imported_level(index, proposal.changes):
        has_others = len(proposal.items) > 1
        raise RestatementRequired.of(
            "imported-level-must-be-restated", index.id, fact=imported, has_others=has_others
        )


def must_be_restated(
    before: IndexState, after: IndexState, state: ProposalState, today: dt.date
) -> bool:
    """Return whether to restate. A correction that lifts or sets `must_restate` is bound by it."""
    return state.restates or any(side.controls.must_restate(today) for side in (before, after))
