"""Counting votes. They are counted by the seats and the keys of today, whenever they were cast."""

import datetime as dt
from collections.abc import Iterable, Sequence

from domain.facts import Change
from domain.governance.consent import Need, committees_of, needs_of, rewritten
from domain.governance.prohibitions import Breach
from domain.index import Index
from domain.rules.committees import Committee, Verdict, person
from domain.state.proposals import Ballot, Proposal, TabledProposal, Vote

_WORST_FIRST: tuple[Verdict, ...] = ("rejected", "open", "carried")


def joint(verdicts: Iterable[Verdict]) -> Verdict:
    """Where all must agree."""
    return min(verdicts, key=_WORST_FIRST.index, default="carried")


class Tally:
    """How the votes on a proposal stand in one index."""

    def __init__(self, index: Index, proposal: str) -> None:
        self._index, self._tabled = index, index.tabled(proposal)
        self._keys, self._signatures = index.controls.keys, index.controls.signatures
        self.needs = _needs(index, self._tabled)
        self.votes: dict[str, bool] = {}
        self._used_keys: dict[str | None, str] = {}
        for ballot in self._tabled.ballots:
            if (
                index.controls.counts(ballot.voter, ballot.key)
                and ballot.key not in self._used_keys
            ):
                self.votes[person(ballot.voter)] = ballot.vote.approve
                self._used_keys |= {ballot.key: person(ballot.voter)} if ballot.key else {}
        self.backers = {name for name, approves in self.votes.items() if approves}
        """The people behind it, each with another key. Its proposer is one."""
        self._proposer = None
        if index.controls.counts(self._tabled.proposer, self._tabled.key):
            self._proposer = self._used_keys.get(self._tabled.key, person(self._tabled.proposer))
            self.backers |= {self._proposer} - self.votes.keys()

    @property
    def verdict(self) -> Verdict:
        return joint(map(self._verdict_on, self.needs))

    @property
    def awaited(self) -> str:
        """Who has yet to agree, in words."""
        unmet = [need for need in self.needs if self._verdict_on(need) == "open"]
        waiting = [c for c in committees_of(unmet) if c.verdict(self.votes) == "open"]
        seats = (f"{c.name} ({', '.join(sorted(c.seats - self.votes.keys()))})" for c in waiting)
        return " and ".join(seats) or "one more person"

    def check_may_vote(self, voter: str, vote: Vote, is_signed: bool) -> None:
        name, proposal, index = person(voter), self._tabled.proposal, self._index
        key = self._keys.get(name) if is_signed else None
        check_open(self._tabled)
        if name in self.votes or key in self._used_keys:
            raise Breach(f"{self._used_keys.get(key, voter)} has already voted on {vote.proposal}")
        committees = committees_of(self.needs)
        if any(name in committee.seats for committee in committees):
            return
        if name == self._proposer or (key and key == self._tabled.key):
            raise Breach(
                f"{self._tabled.proposer} proposed {vote.proposal}, so someone else must approve "
                "or reject it",
                f"To take it back: indexledger {proposal.purpose} withdraw {index.id} "
                f"{vote.proposal}",
            )
        if committees and not any(self._is_open_to_all(need, committees) for need in self.needs):
            names = " or ".join(committee.name for committee in committees)
            seats = sorted({seat for committee in committees for seat in committee.seats})
            raise Breach(
                f"{voter} is no member of the committee {names}, which decides this",
                f"Its members are {', '.join(seats)}",
            )

    def _verdict_on(self, need: Need) -> Verdict:
        verdicts = [self._count(need.committees, bool(need.second_person), None)]
        others = {key for name, key in self._keys.items() if name != need.holder}
        if need.holder and (len(others) >= 2 or not self._signatures):
            verdicts.append(self._count(without(need.committees, need.holder), True, need.holder))
        return max(verdicts, key=_WORST_FIRST.index)

    def _count(self, committees: Sequence[Committee], by_two: bool, absent: str | None) -> Verdict:
        votes = {name: approves for name, approves in self.votes.items() if name != absent}
        verdicts = [committee.verdict(votes) for committee in committees]
        if not committees and not all(votes.values()):
            verdicts.append("rejected")
        if by_two and len(self.backers - {absent}) < 2:
            verdicts.append("open")
        return joint(verdicts)

    def _is_open_to_all(self, need: Need, committees: Sequence[Committee]) -> bool:
        """An outsider can be the second person, where no member's vote is still wanted for it."""
        present = without(committees, need.holder)
        is_alone = all(committee.seats <= {self._proposer} for committee in present)
        have_agreed = all(committee.verdict(self.votes) == "carried" for committee in present)
        return bool(need.second_person or need.holder) and (is_alone or have_agreed)


def lapsed(index: Index, tabled: TabledProposal) -> list[Ballot]:
    """The votes on an open proposal that were cast unsigned, or with a key since replaced."""
    ballots = tabled.ballots if tabled.outcome == "open" else ()
    return [ballot for ballot in ballots if not index.controls.counts(ballot.voter, ballot.key)]


def without(committees: Sequence[Committee], holder: str | None) -> list[Committee]:
    """Those that have other members."""
    return [rest for committee in committees if (rest := committee.without(holder)).members]


def open_proposals(index: Index) -> list[Proposal]:
    return [each.proposal for each in index.proposals.values() if each.outcome == "open"]


def how_to_vote(index: Index, proposal: Proposal, verb: str = "approve") -> str:
    key = index.controls.key_option
    return f"indexledger {proposal.purpose} {verb} {index.id} {proposal.proposal}{key}"


def open_proposal_of(index: Index, change: Change) -> Proposal | None:
    return next((each for each in open_proposals(index) if change in each.changes), None)


def check_open(tabled: TabledProposal) -> None:
    if tabled.outcome != "open":
        raise Breach(f"{tabled.proposal.proposal} is already {tabled.outcome}")


def check_may_withdraw(tabled: TabledProposal, user: str) -> None:
    check_open(tabled)
    if person(user) != person(tabled.proposer):
        raise Breach(
            f"only {tabled.proposer}, who proposed {tabled.proposal.proposal}, can withdraw it",
            "Others can reject it",
        )


def _needs(index: Index, tabled: TabledProposal) -> list[Need]:
    needs, purpose = needs_of(index, tabled.proposal.changes), tabled.proposal.purpose
    why = f"a {purpose} takes a second person"
    if purpose == "correction":
        needs = [need._replace(second_person=why) for need in needs]
    return needs or [Need(second_person=why)]


def check_may_stand(index: Index, vote: Vote, *days: dt.date) -> None:
    """Of a vote not to restate, which is cast on one of those days."""
    proposal = index.tabled(vote.proposal).proposal
    if vote.restate or not vote.approve or not proposal.settles_levels:
        return
    if all(map(index.controls.must_restate, days)):
        raise Breach(
            f"the methodology of {index.id} requires errors to be restated",
            "Leave out --no-restate",
        )
    if index.has_published and (imported := rewritten(index.facts, proposal.changes)):
        raise Breach(
            f"the {imported} in {index.id} is official as it is given, so it cannot both be "
            "corrected and stand",
            "Leave out --no-restate, or reject the correction"
            + " and propose its other facts alone" * (len(proposal.items) > 1),
        )


def must_be_restated(before: Index, after: Index, tabled: TabledProposal, today: dt.date) -> bool:
    """A correction that lifts `must_restate`, or sets it, is bound by it."""
    return tabled.restates or any(side.controls.must_restate(today) for side in (before, after))
