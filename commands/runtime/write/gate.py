"""The one gate through which facts enter an index."""

import dataclasses
import datetime as dt
from collections.abc import Iterable, Sequence

from commands.readers.extracts import Extract
from commands.runtime.arguments import required_reason
from commands.runtime.connection import OpenIndex
from commands.runtime.rows import Rows
from commands.runtime.write.calendar_upkeep import calendars_to_record, check_calendars_known
from commands.runtime.write.change_warnings import warn_about_changes
from commands.runtime.write.inputs import entries_of
from commands.runtime.write.methodology_differences import (
    control_timing_notes,
    overridden_amendment_warnings,
)
from commands.runtime.write.methodology_limits import check_amendment_count, check_new_rules
from commands.runtime.write.selection_changes import terminations_to_withdraw
from domain.diagnostics import Diagnostic, first_few, note
from domain.errors import Contradiction, Incomplete, Refused
from domain.factbook import Factbook
from domain.facts import Change
from domain.governance.consent import route_of
from domain.governance.prohibitions import check_allowed
from domain.governance.voting import propose_advice
from domain.market.actions import Action
from domain.market.quotes import Closes
from domain.messages.advice import Advice
from domain.reach import first_day_touched
from domain.recording.admission import Admission, admit, is_former_value
from domain.recording.committee_updates import complete_committees
from domain.recording.consistency import check_consistent
from domain.recording.entries import NO_ARGUMENTS, Entry
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment
from domain.state.controls import RULE_TABLES
from domain.state.proposals import Proposal
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation.market.market import KNOWN_CLOSE_DAYS, contradictory_actions
from projections.calculation.replay import Replay
from projections.review.impact import first_replay_difference

RECEIPT_COLUMNS = ("index", "version", "events", "already_known")

# Names in the later files are read against what the earlier ones have recorded.
_STAGES = {"rules": 0, "holidays": 0, "instruments": 1, "aliases": 2}
_LAST_STAGE = 3


class Submission:
    def __init__(self, opened: OpenIndex, replace: bool = False, reason: str | None = None) -> None:
        self.opened, self.index, self.before = opened, opened.index, opened.index.copy()
        self._replace = replace
        self._reason = required_reason(reason, "change") if replace else reason
        self.entries: list[Entry] = []
        self.superseded: list[Diagnostic] = []
        self.revived: list[Diagnostic] = []
        self.arguments = NO_ARGUMENTS
        self._known = 0
        self._amendments: list[Amendment] = []
        """All the amendments that were given, including those that are already recorded."""

    def take_extracts(
        self, extracts: Sequence[Extract], may_skip_all: bool = False, revive_all: bool = True
    ) -> None:
        """Take files and typed facts. Without `revive_all`, a cumulative file revives nothing."""
        for stage in range(_LAST_STAGE + 1):
            staged = [each for each in extracts if _STAGES.get(each.kind, _LAST_STAGE) == stage]
            if staged:
                by_extract = [entries_of(self.opened, each, may_skip_all) for each in staged]
                if not revive_all:
                    by_extract = list(map(self._without_revivals, by_extract))
                self.take([entry for entries in by_extract for entry in entries])

    def take(self, entries: Iterable[Entry], revive: bool = False) -> None:
        """Admit and record entries. With `revive`, a withdrawn value may come back."""
        index, notes, replace = self.index, self.opened.notes, self._replace or revive
        entries = list(complete_committees(index, entries, replace, notes))
        if amendments := [e.change for e in entries if type(e.change) is Amendment]:
            check_amendment_count(index.facts.all(Amendment), amendments)
        self._amendments += amendments
        admission = admit(index, entries, replace, self.arguments)
        changes = [entry.change for entry in admission.entries]
        admission.entries += map(Entry, terminations_to_withdraw(index.facts, changes, notes))
        self._record(admission, None)

    def take_as_voted(self, proposal: Proposal) -> None:
        entries = (Entry(item.change, item.source) for item in proposal.items)
        self._record(admit(self.index, entries, True, merge=False), proposal.proposal)

    @property
    def changes(self) -> list[Change]:
        return [entry.change for entry in self.entries]

    @property
    def first_day(self) -> dt.date:
        if not self.before.version:
            return FIRST_DAY
        return first_day_touched(self.before.facts, self.changes)

    def check_valid(self) -> None:
        """Run the checks that apply both to a proposal and to a direct change."""
        check_calendars_known(self.index.facts)
        check_allowed(self.before, self.index, self.changes)
        check_calculable(self.index.facts, self.entries)

    def check_route(self, is_decision: bool = False) -> None:
        """Refuse changes that need a correction or, unless they are one, a decision."""
        through, since, difference = self.index.published_through, self.first_day, None
        if through and since <= through:
            replays = self.opened.replay(self.before), self.opened.replay()
            difference = first_replay_difference(*replays, since, through)
        purpose, cause = route_of(self.before, self.changes, difference)
        if purpose is None or (purpose == "decision" and is_decision):
            return
        command = propose_advice(self.before, purpose, self.arguments.as_advice(self.entries))
        revives = [e.source and is_former_value(self.before, e.change) for e in self.entries]
        if all(revives):
            command = command.plus(Advice(options=(("replace", None),)))
        elif any(revives):
            self.opened.left_out.append(note("proposal-would-skip", count=len(self.revived)))
        code = "needs-correction" if purpose == "correction" else "needs-decision"
        raise Refused.of(code, self.index.id, through=through, cause=cause, command=command)

    def notes_on_controls(self) -> list[Diagnostic]:
        notes, today = list[Diagnostic](), self.opened.today
        if any(change.table in RULE_TABLES for change in self.changes):
            notes += control_timing_notes(self.before, self.index, today)
        if self._amendments:
            notes += overridden_amendment_warnings(self.index, self._amendments, today)
        return notes

    def finish(self, must_calculate: bool = False) -> Rows:
        """Run every check on a direct change, add its warnings, and return the receipt."""
        self.check_valid()
        self.check_route()
        self.opened.notes += self.notes_on_controls()
        is_proposed = any(isinstance(event.body, Proposal) for event in self.index.pending)
        if self._replace and (self.entries or not is_proposed):
            self.opened.notes += first_few([*self.revived, *self.superseded]) or [
                note("nothing-superseded")
            ]
        warn_about_changes(self.opened, self.before, self.changes, self.first_day, must_calculate)
        index = self.index
        receipt = index.id, index.version, index.version - self.before.version, self._known
        return self.opened.rows(RECEIPT_COLUMNS, [receipt])

    def _without_revivals(self, entries: list[Entry]) -> list[Entry]:
        """A typed fact means what it says, and so does a file that holds only former values."""
        if all(not e.source or is_former_value(self.index, e.change) for e in entries):
            return entries
        return [dataclasses.replace(entry, may_revive=False) for entry in entries]

    def _record(self, admission: Admission, proposal: str | None) -> None:
        self.superseded += admission.superseded
        self.revived += admission.revived
        self._known += admission.known
        self.opened.notes += first_few(admission.notes)
        for entry in admission.entries:
            self.index.record(entry.change, self.opened.stamp(self._reason, entry.source, proposal))
        self.entries += admission.entries
        sets_rules = any(entry.change.table in RULE_TABLES for entry in admission.entries)
        if proposal is None and (sets_rules or not self.before.version):
            check_new_rules(self.before, self.index)
        if admission.entries or not self.before.version:
            facts, today = self.index.facts, self.opened.now.date()
            for span in calendars_to_record(self.before, facts, today, self.opened.notes):
                self.opened.record(span)
            check_consistent(facts, admission.entries)


def check_calculable(facts: Factbook, entries: Sequence[Entry]) -> None:
    """Refuse entries that make the index incalculable. `facts` must already hold them."""
    start = facts.original.start_date
    calendar = facts.rules(start).calendar
    if facts.calendar(calendar).is_known_closed(start):
        raise Refused.of("start-not-a-calculation-day", None, start, calendar=calendar)
    _check_actions_against_closes(facts, entries)
    _check_taken_over_shares(facts, entries)


def _check_taken_over_shares(facts: Factbook, entries: Sequence[Entry]) -> None:
    """Refuse taken-over shares that do not give the start level, once that day has closes."""
    start = facts.original.start_date
    for entry in entries:
        given = entry.change
        if isinstance(given, Composition) and given.by_variant and given.date <= start:
            try:
                if facts.on(Closes, start):
                    Replay(facts).calculate(start)
            except Contradiction as error:
                raise Refused(*map(entry.locate, error.diagnostics)) from None
            except Incomplete:
                return


def _check_actions_against_closes(facts: Factbook, entries: Sequence[Entry]) -> None:
    actions = {
        (entry.change.ex_date, entry.change.instrument): entry
        for entry in entries
        if isinstance(entry.change, Action)
    }
    if not actions or facts.newest_close is None:
        return
    first, last = min(actions)[0], max(actions)[0]
    last = min(last, facts.newest_close + KNOWN_CLOSE_DAYS * ONE_DAY)
    problems = [
        actions[action.ex_date, action.instrument].locate(error.diagnostics[0])
        for action, error in contradictory_actions(facts, first, last)
        if (action.ex_date, action.instrument) in actions
    ]
    if problems:
        raise Refused(*first_few(problems))
