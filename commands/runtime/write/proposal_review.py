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
from domain.factbook import Factbook
from domain.facts import Change
from domain.governance.consent import first_day_needing_correction
from domain.governance.voting import rejected_before
from domain.market.calendars import Closure
from domain.reach import first_day_touched
from domain.rules.declarations import Amendment
from domain.state.proposals import Proposal
from domain.timetable import effective_day
from domain.values import LAST_DAY, ONE_DAY
from projections.outputs.paper.changes import control_lines
from projections.outputs.paper.votes import recount_lines
from projections.review.diffs import holding_differences
from projections.review.impact import first_replay_difference
from projections.review.official_levels import last_day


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
        lines = control_lines(opened.index, self.index, self.changes, opened.today)
        for line in (*lines, *recount_lines(self.index, self._proposal)):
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

    def decide_by(self, is_blocking: bool = False) -> dt.date | None:
        """Return the first day that should not be published before the proposal is decided.

        It `is_blocking` if no day can be published without it, as after an upgrade.
        """
        before, changes = self._opened.index, self._proposal.changes
        if is_blocking:
            return effective_day(before.facts, before.first_unpublished)
        known_through = last_day(before)
        if day := self.first_day_changed(known_through):
            return day
        following = effective_day(before.facts, known_through + ONE_DAY)
        if self._proposal.retract_after or self._changes_open_of(following):
            return following
        days = [_day_in_force(before.facts, c) for c in changes if not _only_sets_controls(c)]
        if self._proposal.purpose == "decision":
            days.append(first_day_needing_correction(before, changes))
        later = [day for day in days if known_through < day < LAST_DAY]
        return effective_day(before.facts, min(later)) if later else None

    def _changes_open_of(self, day: dt.date) -> bool:
        """Return whether the first day without data would open otherwise, or have no level."""
        replays = self._opened.replay(), self._opened.replay(self.index)
        try:
            old, new = (list(each.days(day, day, False, with_steps=False)) for each in replays)
        except Refused:
            return False
        variants = {each.id: each.id for each in self.index.facts.original.baskets}
        has_level = {any(each.levels for each in side) for side in (old, new)}
        return len(has_level) > 1 or any(holding_differences(old, new, variants))


def _day_in_force(facts: Factbook, change: Change) -> dt.date:
    """An amendment or a closure has its own date, however far back its calculation reaches."""
    has_own_date = change.table in (Amendment.table, Closure.table)
    return change.day if has_own_date and change.day else first_day_touched(facts, [change])


def _only_sets_controls(change: Change) -> bool:
    return isinstance(change, Amendment) and change.changes.keys() == {"governance"}
