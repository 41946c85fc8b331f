"""The one gate through which facts enter an index."""

import datetime as dt
from collections.abc import Iterable, Sequence

from commands.readers.files import Extract
from commands.runtime.advice import advise
from commands.runtime.arguments import required_reason
from commands.runtime.calendars import calendars_to_record, check_calendars_known
from commands.runtime.connection import OpenIndex
from commands.runtime.inputs import entries_of
from commands.runtime.rows import Rows
from domain.admission import admit, what_was_superseded
from domain.consistency import check_consistent
from domain.entries import UNWORDED, Entry
from domain.errors import Refused, listing
from domain.governance.consent import check_discretion, needs_proposal
from domain.values import FIRST_DAY
from projections.review.impact import first_change, first_day_touched
from projections.review.soundness import check_calculable
from projections.selection.endings import ends_withdrawn

RECEIPT_COLUMNS = ("index", "version", "events", "already_known")

# Names in the later files are read against what the earlier ones have recorded.
_STAGES = {"rules": 0, "instruments": 1, "aliases": 2}
_LAST_STAGE = 3


class Submission:
    def __init__(self, opened: OpenIndex, replace: bool = False, reason: str | None = None) -> None:
        self.opened, self.index, self.before = opened, opened.index, opened.index.copy()
        self._replace = replace
        self._reason = required_reason(reason, "replacing") if replace else reason
        self.entries: list[Entry] = []
        self.superseded: list[str] = []
        self.wording = UNWORDED
        self._known = 0

    def take_extracts(self, extracts: Sequence[Extract], may_skip_all: bool = False) -> None:
        for stage in range(_LAST_STAGE + 1):
            staged = [each for each in extracts if _STAGES.get(each.kind, _LAST_STAGE) == stage]
            if staged:
                self.take(
                    [
                        e
                        for extract in staged
                        for e in entries_of(self.opened, extract, may_skip_all)
                    ]
                )

    def take(self, entries: Iterable[Entry], proposal: str | None = None) -> None:
        admission = admit(self.index, entries, self._replace, self.wording)
        changes = [entry.change for entry in admission.entries]
        admission.entries += map(
            Entry, ends_withdrawn(self.index.facts, changes, self.opened.notes)
        )
        self.superseded += admission.superseded
        self._known += admission.known
        self.opened.notes += listing(admission.notes).splitlines()
        for entry in admission.entries:
            self.opened.record(entry.change, self._reason, entry.source, proposal)
        self.entries += admission.entries
        if admission.entries or not self.before.version:
            facts, today = self.index.facts, self.opened.now.date()
            for span in calendars_to_record(self.before, facts, today, self.opened.notes):
                self.opened.record(span)
            check_consistent(facts, admission.entries)

    def check_sound(self) -> None:
        """What holds for a proposal as much as for a direct change."""
        facts = self.index.facts
        check_calendars_known(facts)
        check_discretion(facts, (entry.change for entry in self.entries))
        check_calculable(facts, self.entries)

    def check_consent(self) -> None:
        """Those who start an index need nobody's."""
        changes = [entry.change for entry in self.entries]
        if self.before.version and (why := needs_proposal(self.before.facts, changes)):
            raise Refused(
                f"{why}. Put it to the vote: indexledger decision propose {self.index.id} "
                f'{self.wording.of(self.entries)} --reason "..."'
            )

    def check_published_days(self) -> None:
        through, since = self.index.published_through, self.first_day
        if through is None or since > through:
            return
        replays = self.opened.replay(self.before), self.opened.replay()
        if change := first_change(*replays, since, through):
            raise Refused(
                f"{self.index.id} is published through {through}, and this would change {change}.\n"
                f"To change it: indexledger correction propose {self.index.id} "
                f'{self.wording.of(self.entries)} --reason "..."'
            )

    @property
    def first_day(self) -> dt.date:
        changes = [entry.change for entry in self.entries]
        return first_day_touched(self.before.facts, changes) if self.before.version else FIRST_DAY

    def finish(self, must_calculate: bool = False) -> Rows:
        """Check a direct change in every way, and say what is odd about it."""
        self.check_sound()
        self.check_consent()
        self.check_published_days()
        changes = [entry.change for entry in self.entries]
        if self._replace:
            self.opened.notes += what_was_superseded(self.superseded)
        advise(self.opened, self.before, changes, self.first_day, must_calculate)
        events = self.index.version - self.before.version
        return self.opened.rows(
            RECEIPT_COLUMNS, [(self.index.id, self.index.version, events, self._known)]
        )
