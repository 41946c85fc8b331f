"""An open proposal, tried on a copy of its index: what it would change, and from which day."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from commands.runtime.connection import OpenIndex
from commands.runtime.write.calendar_upkeep import calendars_to_record
from commands.runtime.write.change_warnings import proposal_warnings
from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Refused
from domain.facts import Change
from domain.governance.consent import first_day_needing_correction
from domain.governance.voting import rejected_before
from domain.reach import first_day_touched
from domain.rules.declarations import Amendment, Disruption, Termination
from domain.state.proposals import Proposal
from domain.timetable import effective_day
from domain.values import LAST_DAY, ONE_DAY
from projections.outputs.paper.changes import control_lines
from projections.review.diffs import holding_differences
from projections.review.impact import first_replay_difference
from projections.review.official_levels import last_day

_LASTING_TABLES = (Amendment.table, Disruption.table, Termination.table)


class ProposalReview:
    def __init__(self, opened: OpenIndex, proposal: Proposal) -> None:
        self._opened, self._proposal = opened, proposal
        self.changes: list[Change] = proposal.changes
        """The proposed changes, and the calendars that would be recorded along with them."""
        self.index = opened.index.with_changes(self.changes)
        """The index with those changes."""
        with suppress(Refused):  # A stale proposal may not even give rules that fit together.
            spans = calendars_to_record(opened.index, self.index.facts, opened.now.date(), [])
            self.changes, self.index = [*self.changes, *spans], self.index.with_changes(spans)

    @cached_property
    def warnings(self) -> list[Diagnostic]:
        """What recording the changes would warn of, on the published days too."""
        found = proposal_warnings(self._opened, self.index, self._proposal.changes)
        for earlier in rejected_before(self._opened.index, self._proposal):
            against = (each for each in earlier.ballots if not each.vote.approve)
            votes = [note("vote-against", each.voter, reason=each.reason) for each in against]
            found.append(warning("rejected-before", earlier.proposal.proposal, votes=votes))
        return found

    def control_notes(self) -> Iterator[Diagnostic]:
        opened = self._opened
        for line in control_lines(opened.index, self.index, self.changes, opened.today):
            yield note(
                "proposed-control",
                line.subject,
                line.date,
                index=opened.index.id,
                kind=line.kind,
                item=line.item,
                old=line.old,
                new=line.new,
            )

    def first_day_changed(self, through: dt.date) -> dt.date | None:
        """Return the first unpublished day up to `through` that the proposal would change."""
        before, proposal = self._opened.index, self._proposal
        first = max(before.first_unpublished, before.facts.original.start_date)
        days = [first if proposal.retract_after else LAST_DAY]
        if proposal.purpose == "decision":
            days.append(first_day_needing_correction(before, proposal.changes))
        if (since := max(first, first_day_touched(before.facts, proposal.changes))) <= through:
            replays = self._opened.replay(), self._opened.replay(self.index)
            if difference := first_replay_difference(*replays, since, through):
                days.append(difference.date or since)
        if min(days) > through:
            return None
        day = effective_day(before.facts, max(first, min(days)))
        return day if day <= through else None

    def decide_by(self) -> dt.date | None:
        """Return the first day that should not be published before the proposal is decided."""
        before, changes = self._opened.index, self._proposal.changes
        known_through = last_day(before)
        if day := self.first_day_changed(known_through):
            return day
        following = effective_day(before.facts, known_through + ONE_DAY)
        later = []
        for change in changes:
            if change.table in _LASTING_TABLES:
                later.append(max(change.day or following, following))
            elif (day := first_day_touched(before.facts, [change])) > known_through:
                later.append(max(day, following))
        if self._proposal.retract_after or self._changes_shares_on(following):
            later.append(following)
        day = min(later, default=LAST_DAY)
        return None if day == LAST_DAY else effective_day(before.facts, day)

    def _changes_shares_on(self, day: dt.date) -> bool:
        replays = self._opened.replay(), self._opened.replay(self.index)
        old, new = (each.days(day, day, adjust_last=False, with_steps=False) for each in replays)
        variants = {each.id: each.id for each in self.index.facts.original.baskets}
        with suppress(Refused):
            return any(holding_differences(old, new, variants))
        return False
