"""The aggregate: one index, and the decisions that add events to its stream.

A decision that depends on levels is handed a function that replays them, because the domain knows
nothing of the calculation.
"""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from domain.diagnostics import Diagnostic, Severity, first_few, note, problem
from domain.errors import Damaged, Refused
from domain.facts import Body, Change
from domain.governance.signatures import Sign, sign_body
from domain.governance.voting import (
    Tally,
    check_may_skip_restatement,
    check_may_withdraw,
    must_be_restated,
    open_proposals,
)
from domain.market.quotes import Sheet
from domain.pages import Pages
from domain.recording.admission import check_not_retired
from domain.rules.declarations import Retirement
from domain.state.acceptances import Acceptance, stored_warnings
from domain.state.events import Event, Stamp
from domain.state.index_state import IndexState
from domain.state.proposals import Proposal, ProposalWithdrawal, Purpose, Resolution, Vote
from domain.state.publications import Dispatch, Level, Publication, Restatement, Retraction
from domain.values import digest_of

Differences = Sequence[tuple[Level | None, Level]]
"""Each official level that a replay does not give, with the level that it gives instead."""
FindDifferences = Callable[[dt.date | None, int], Differences]
"""A function that replays the corrected index through a day, with a calculator's version."""


class Replayed(NamedTuple):
    """The result of replaying the days that are about to be published."""

    calculator: int
    levels: Sequence[Level]
    dispatch: Dispatch | None = None


class Index(IndexState):
    def __init__(self, index_id: str, pages: Pages | None = None) -> None:
        super().__init__(index_id, pages)
        self.pending: list[Event] = []
        """The events that the running command has recorded, and that are not stored yet."""

    def record(self, body: Body, stamp: Stamp) -> None:
        event = Event(self.id, self.version + 1, stamp, body)
        self.apply(event)
        self.pending.append(event)

    def publish(
        self,
        through: dt.date,
        findings: Sequence[Diagnostic],
        replay: Callable[[], Replayed],
        stamp: Stamp,
    ) -> Publication:
        """Make the levels official. Open data warnings are accepted if the stamp has a reason."""
        check_not_retired(self)
        errors = [each for each in findings if each.severity is Severity.ERROR]
        still_open = [each for each in findings if each.severity is Severity.NEEDS_ACCEPTANCE]
        if errors:
            raise Refused(*first_few(errors))
        if still_open and not stamp.reason:
            raise Refused(*first_few(still_open), problem("open-warnings", count=len(still_open)))
        if still_open:
            self.record(Acceptance.from_warnings(through, still_open), stamp)
        calculator, levels, dispatch = replay()
        publication = Publication(
            date=through,
            revision=self.version,
            calculator=calculator,
            levels=tuple(levels),
            dispatch=dispatch,
        )
        self.record(publication, Stamp(stamp.user))
        return publication

    def propose(
        self,
        draft: Proposal,
        find_differences: Callable[[dt.date | None], Differences],
        stamp: Stamp,
        sign: Sign | None,
    ) -> None:
        """Record a proposal, pinned to the facts that it replaces and the levels that it moves."""
        through = self.published_through if draft.purpose == "correction" else None
        draft = draft.model_copy(update={"published_through": through})
        pins = {
            "supersedes": _superseded_digest(self, draft.changes),
            "effect": digest_of(find_differences(draft.replayed_through)),
        }
        self.record(sign_body(self, draft.model_copy(update=pins), stamp, sign), stamp)

    def vote(
        self,
        vote: Vote,
        shown: Sequence[Diagnostic],
        stamp: Stamp,
        sign: Sign | None,
        today: dt.date,
    ) -> None:
        """Record a vote, with the data warnings among what its voter is `shown`."""
        Tally(self, vote.proposal).check_may_vote(stamp.user, is_signed=bool(sign))
        if warnings := [each for each in shown if each.severity is Severity.NEEDS_ACCEPTANCE]:
            vote = vote.model_copy(update=stored_warnings(warnings, today))
        vote = sign_body(self, vote, stamp, sign)
        check_may_skip_restatement(self, vote, today)
        self.record(vote, stamp)

    def withdraw(self, name: str, stamp: Stamp, sign: Sign | None) -> None:
        check_may_withdraw(self.proposal_state(name), stamp.user)
        self.record(sign_body(self, ProposalWithdrawal(proposal=name), stamp, sign), stamp)

    def reject(self, name: str, stamp: Stamp) -> None:
        self.record(Resolution(proposal=name, outcome="rejected"), stamp)

    def carry(
        self,
        name: str,
        before: IndexState,
        find_differences: FindDifferences,
        calculator: int,
        user: str,
        today: dt.date,
    ) -> None:
        """Retract, restate and resolve, once the changes have been recorded on `before`."""
        state = before.proposal_state(name)
        stamp = Stamp(user, state.reason, proposal=name)
        if last := state.proposal.retract_after:
            self.record(Retraction(date=last), stamp)
        if state.proposal.settles_levels and (through := self.published_through):
            restatement = Restatement(
                date=through,
                revision=self.version,
                calculator=calculator,
                levels=tuple(new for _, new in find_differences(through, calculator)),
                official=must_be_restated(before, self, state, today),
            )
            self.record(restatement, stamp)
        self.record(Resolution(proposal=name, outcome="carried"), Stamp(user))

    def why_stale(
        self, name: str, find_differences: FindDifferences, calculators: Iterable[int]
    ) -> Diagnostic | None:
        """Say why an open proposal can no longer take effect as it was proposed, if it cannot.

        `calculators` are the present one, and the one that pinned its effect.
        """
        proposal = self.proposal_state(name).proposal
        if _superseded_digest(self, proposal.changes) != proposal.supersedes:
            return note("superseded-fact-changed")
        if proposal.retract_after and not self.is_published_after(proposal.retract_after):
            return note("nothing-left-to-retract", retract_after=proposal.retract_after)
        try:
            for version in dict.fromkeys(calculators):
                differences = find_differences(proposal.replayed_through, version)
                if digest_of(differences) == proposal.effect:
                    return None
        except Damaged:
            raise
        except Refused as error:
            return note("no-longer-recordable", cause=error.diagnostics[0])
        return note("effect-changed")

    def retire(self, stamp: Stamp) -> None:
        """Retire an index that was never published, or is published to its end."""
        through, end = self.published_through, self.facts.terminated_on
        if self.has_published and not end:
            day = through or self.facts.original.start_date
            raise Refused.of("retire-before-end", self.id, day=day)
        if through and end and through < end and self.facts.next_calculation_day(through) <= end:
            raise Refused.of("retire-before-publishing", self.id, end=end)
        if waiting := [each.proposal for each in open_proposals(self)]:
            raise Refused.of("retire-with-open-proposals", self.id, proposals=waiting)
        self.record(Retirement(), stamp)


def proposal_id(purpose: Purpose, indices: Iterable[IndexState], user: str, reason: str) -> str:
    places = [(index.id, index.version, index.head) for index in indices]
    return f"{purpose[0]}-{digest_of([places, user, reason])[:8]}"


def _superseded_digest(index: IndexState, changes: Iterable[Change]) -> str:
    current: list[object] = []
    for change in changes:
        if isinstance(change, Sheet):
            known = index.facts.on(type(change), change.date)
            cells = known.cells() if known else {}
            current.append([cells.get(name) for name in change.cells()])
        else:
            fact = index.facts.find(change.identity)
            current.append(fact and fact.model_dump(mode="json", exclude_none=True))
    return digest_of(current)
