"""Voting on a proposal and resolving it, in all the indices that it concerns."""

from collections.abc import Callable, Collection, Iterator

from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import is_pattern, matching_indices
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows, join_rows
from commands.runtime.write import proposing
from commands.runtime.write.proposal_review import ProposalReview
from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Damaged, Refused
from domain.governance.signatures import Sign, sign_body
from domain.governance.voting import (
    RestatementRequired,
    Tally,
    check_may_withdraw,
    check_open,
    joint_verdict,
    vote_advice,
)
from domain.index import Index
from domain.rules.committees import Committee, Signer, Verdict, normalise_name
from domain.state.controls import VOTER_TABLES
from domain.state.proposals import ProposalState, Vote
from domain.state.publications import Restatement
from projections.review.correction_notices import NOTICE_COLUMNS, notice_rows, notice_summary


class ProposalVoting:
    """One proposal in its indices. After a partial restore, its state can differ among them."""

    def __init__(self, name: str, *every: OpenIndex) -> None:
        self._name = name
        self._indices = {o.index.id: o for o in every if name in o.index.proposals}
        self._open = [o for o in self._indices.values() if self._state(o).outcome == "open"]
        self._proposal = self._state(next(iter(self._indices.values()))).proposal

    def vote(self, ids: Collection[str], vote: Vote, reason: str | None, sign: Sign | None) -> Rows:
        named = [opened for index_id, opened in self._indices.items() if index_id in ids]
        here, user = [opened for opened in named if opened in self._open], named[0].user
        if not here and vote.approve and _lost_vote(named[0].index, self._state(named[0]), user):
            return self._answer(note("carried-without-voter", self._name, user=user))
        if not here:
            check_open(self._state(named[0]))
        stale = self._staleness()
        if stale and vote.approve:
            is_own = normalise_name(user) == normalise_name(self._state(here[0]).proposer)
            close = vote_advice(here[0].index, self._proposal, "withdraw" if is_own else "reject")
            is_late = _needs_correction(stale)
            raise Refused.of(
                "proposal-stale", self._name, cause=stale, command=close, is_late=is_late
            )
        if not stale and not vote.approve:
            self._check_not_carried(here[0])
        if not stale and self._verdict() == ("carried" if vote.approve else "rejected"):
            return self.recount()
        unvoted = [o for o in here if normalise_name(user) not in Tally(o.index, self._name).votes]
        if stale and not unvoted:
            # Whoever has voted closes it without a second vote, but shows their key.
            sign_body(here[0].index, vote, here[0].stamp(), self._signer(here[0], sign))
            return self._reject(stale)
        refusals = []
        for opened in unvoted or here:
            signing = self._signer(opened, sign, by_pattern=len(ids) > 1)
            try:
                shown = _notes_for_approver(opened, self._state(opened)) if vote.approve else []
                opened.index.vote(vote, shown, opened.stamp(reason), signing, opened.today)
                opened.notes += shown
            except (Damaged, RestatementRequired):
                raise
            except Refused as refusal:  # Each index has its own voters and keys.
                refusals.append(refusal)
                opened.notes.append(warning("vote-not-cast", opened.index.id, cause=refusal))
        if len(refusals) == len(unvoted or here):
            raise Refused(*dict.fromkeys(d for each in refusals for d in each.diagnostics))
        return self._reject(stale) if stale else self._resolve()

    def withdraw(self, reason: str | None, sign: Sign | None) -> Rows:
        first = (self._open or list(self._indices.values()))[0]
        check_may_withdraw(self._state(first), first.user)
        if not self._staleness():
            self._check_not_carried(first)
        for opened in self._open:
            opened.index.withdraw(self._name, opened.stamp(reason), self._signer(opened, sign))
        return self._answer(note("proposal-withdrawn", self._name))

    def recount(self) -> Rows:
        if not self._open or self._verdict() == "open":
            return self._answer()
        if stale := self._staleness():
            return self._reject(stale)
        answer = self._resolve()
        answer.diagnostics.insert(0, note("votes-recounted", self._name))
        return answer

    def _state(self, opened: OpenIndex) -> ProposalState:
        return opened.index.proposal_state(self._name)

    def _signer(
        self, opened: OpenIndex, sign: Sign | None, by_pattern: bool = False
    ) -> Sign | None:
        return proposing.signer_for(opened, sign, by_pattern or len(self._indices) > 1)

    def _verdict(self) -> Verdict:
        return joint_verdict(Tally(opened.index, self._name).verdict for opened in self._open)

    def _staleness(self) -> Diagnostic | None:
        for index_id in self._proposal.indices:
            if (opened := self._indices.get(index_id)) is None:
                return note("proposal-not-in-index", self._name, index=index_id)
            state = self._state(opened)
            if (outcome := state.outcome) in ("rejected", "withdrawn"):
                return note("proposal-closed-in-index", self._name, outcome=outcome, index=index_id)
            if state.outcome == "open" and (cause := proposing.find_staleness(opened, state)):
                return note("stale-in-index", self._name, index=index_id, cause=cause)
        return None

    def _check_not_carried(self, here: OpenIndex) -> None:
        for index_id, opened in self._indices.items():
            if self._state(opened).outcome == "carried":
                raise Refused.of(
                    "proposal-carried-elsewhere",
                    self._name,
                    carried_in=index_id,
                    command=vote_advice(here.index, self._proposal),
                    index=here.index.id,
                )

    def _resolve(self) -> Rows:
        verdict = self._verdict()
        if verdict == "rejected":
            return self._reject(None)
        if verdict == "open":
            waiting = []
            for opened in self._open:
                if (tally := Tally(opened.index, self._name)).verdict == "open":
                    waiting.append(note("awaited-in", opened.index.id, awaited=tally.awaited))
            return self._answer(note("vote-recorded", self._name, waiting=waiting))
        rows, notes = [], []
        for opened in self._open:
            before, state = opened.index.copy(), self._state(opened)
            proposing.carry_proposal(opened, state)
            recorded = [event.body for event in opened.index.pending]
            rows += notice_rows(before, state, recorded, opened.cache)
            done = notice_summary(before, state, recorded)
            notes.append(note("proposal-carried", self._name, index=opened.index.id, done=done))
            notes += _overruled_vote_notes(opened, state)
        return Rows(NOTICE_COLUMNS, rows, self._answer(*notes).diagnostics)

    def _reject(self, cause: Diagnostic | None) -> Rows:
        for opened in self._open:
            opened.index.reject(self._name, opened.stamp(cause.text if cause else None))
        is_everywhere = len(self._open) == len(self._proposal.indices)
        only = None if is_everywhere else [opened.index.id for opened in self._open]
        rejected = note("proposal-rejected", self._name, only=only)
        return self._answer(*filter(None, (cause, rejected)))

    def _answer(self, *notes: Diagnostic) -> Rows:
        earlier = (each for opened in self._indices.values() for each in opened.notes)
        return Rows(NOTICE_COLUMNS, notes=dict.fromkeys([*earlier, *notes]))


def _notes_for_approver(opened: OpenIndex, state: ProposalState) -> list[Diagnostic]:
    """Return the control changes and the warnings. None is left out, as the vote records them."""
    review = ProposalReview(opened, state.proposal)
    return [*review.control_notes(), *review.warnings]


def _needs_correction(stale: Diagnostic) -> bool:
    """Return whether a decision is stale because a day that it would change has been published."""
    cause = stale.values.get("cause")
    is_wrapped = isinstance(cause, Diagnostic) and _needs_correction(cause)
    return is_wrapped or stale.code == "needs-correction"


def _overruled_vote_notes(carried_in: OpenIndex, state: ProposalState) -> Iterator[Diagnostic]:
    """Explain why the votes against a restatement had no effect, if they had none."""
    approvals = [ballot for ballot in state.ballots if ballot.vote.approve]
    objectors = [ballot.voter for ballot in approvals if not ballot.vote.restate]
    stated = [e.body for e in carried_in.index.pending if isinstance(e.body, Restatement)]
    why: Diagnostic | None
    if not any(each.levels for each in stated):
        why = note("no-published-level-changes")
    elif others := [ballot.voter for ballot in approvals if ballot.vote.restate]:
        why = note("others-restate", voters=others)
    else:
        why = note("restatement-required") if stated[0].official else None
    if objectors and why:
        yield note("restated-anyway", carried_in.index.id, voters=objectors, cause=why)


def find_proposal(
    connection: Connection, index: str, proposal: str, known_at: Revision = None
) -> ProposalState:
    for index_id in matching_indices(connection, index) if is_pattern(index) else [index]:
        with connection.reading(index_id, known_at) as opened:
            if proposal in opened.index.proposals or not is_pattern(index):
                return opened.index.proposal_state(proposal)
    raise Refused.of("no-such-proposal-in-any", proposal)


def decide_proposal(
    connection: Connection,
    state: ProposalState,
    decide: Callable[[ProposalVoting], Rows],
    dry_run: bool = False,
) -> Rows:
    """Run one command on a proposal, in all of its indices that this ledger holds."""
    name, ids = state.proposal.proposal, list(filter(connection.has_index, state.proposal.indices))
    return connection.writing(ids, lambda *every: decide(ProposalVoting(name, *every)), dry_run)


def recount_after(connection: Connection, state: ProposalState) -> Rows:
    """Resolve the open proposals that this one decides, if it has changed seats or keys.

    Each is a command of its own. If one is interrupted, approving it again completes it.
    """
    answer, name = Rows(NOTICE_COLUMNS), state.proposal.proposal
    tables = {change.table for change in state.proposal.changes}
    if tables.isdisjoint(VOTER_TABLES):
        return answer
    for index_id in filter(connection.has_index, state.proposal.indices):
        with connection.reading(index_id) as opened:
            known = opened.index.proposals
            has_carried = name in known and known[name].outcome == "carried"
            waiting = [each for each in known.values() if each.outcome == "open" and has_carried]
        for other in waiting:
            answer = join_rows(answer, _recount(connection, other))
    return answer


def _recount(connection: Connection, state: ProposalState) -> Rows:
    try:
        answer = decide_proposal(connection, state, ProposalVoting.recount)
    except Refused as error:
        failure = warning("recount-failed", state.proposal.proposal, cause=error)
        return Rows(NOTICE_COLUMNS, notes=[failure])
    return join_rows(answer, recount_after(connection, state)) if answer.diagnostics else answer


def _lost_vote(index: Index, state: ProposalState, user: str) -> bool:
    """Return whether the proposal replaced the user's key or seat before the user voted."""
    name, former = normalise_name(user), index.superseded(Committee.table, None)
    left = {old.name for old in former if isinstance(old, Committee) and name in old.seats}
    return (
        state.outcome == "carried"
        and all(normalise_name(ballot.voter) != name for ballot in state.ballots)
        and any(
            (isinstance(change, Committee) and change.name in left and name not in change.seats)
            or (isinstance(change, Signer) and normalise_name(change.name) == name)
            for change in state.proposal.changes
        )
    )
