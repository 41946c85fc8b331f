"""The one gate through which facts enter an index."""

import datetime as dt
from collections.abc import Iterable, Sequence

from commands.readers.files import Extract
from commands.readers.naming import Naming
from commands.runtime.arguments import required_reason
from commands.runtime.calendars import missing_spans
from commands.runtime.connection import OpenIndex
from commands.runtime.rows import Rows
from domain.admission import admit
from domain.consistency import check_consistent
from domain.entries import Entry
from domain.errors import MOST_PROBLEMS_LISTED, Refused, listing, some_of
from domain.governance.consent import check_discretion, needs_proposal
from domain.market.actions import Action
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY
from projections.calculation.lookback import KNOWN_CLOSE_DAYS, contradictions
from projections.review import checks
from projections.review.impact import first_change, first_day_touched
from projections.review.notice_periods import short_notices
from projections.review.official import horizon, last_day

RECEIPT_COLUMNS = ("index", "version", "events", "already_known")

# Names in the later files are read against what the earlier ones have recorded.
_STAGES = {"rules": 0, "instruments": 1, "aliases": 2}
_LAST_STAGE = 3


class Intake:
    def __init__(self, opened: OpenIndex, replace: bool = False, reason: str | None = None) -> None:
        self.opened, self.index, self.before = opened, opened.index, opened.index.copy()
        self._replace = replace
        self._reason = required_reason(reason, "replacing") if replace else reason
        self.entries: list[Entry] = []
        self._known = 0

    def take_extracts(self, extracts: Sequence[Extract], may_skip_all: bool = False) -> None:
        for stage in range(_LAST_STAGE + 1):
            staged = [each for each in extracts if _STAGES.get(each.kind, _LAST_STAGE) == stage]
            if staged:
                self.take([e for extract in staged for e in self._entries(extract, may_skip_all)])

    def take(self, entries: Iterable[Entry], proposal: str | None = None) -> None:
        admission = admit(self.index, entries, self._replace)
        self._known += admission.known
        self.opened.notes += listing(admission.notes).splitlines()
        for entry in admission.entries:
            self.opened.record(entry.change, self._reason, entry.source, proposal)
        self.entries += admission.entries
        if admission.entries or not self.before.version:
            facts = self.index.facts
            for span in missing_spans(facts, self.opened.now.date(), self.opened.notes):
                self.opened.record(span)
            check_consistent(facts, admission.entries)

    def check_sound(self) -> None:
        """What holds for a proposal as much as for a direct change."""
        facts, start = self.index.facts, self.index.facts.original.start_date
        check_discretion(facts, (entry.change for entry in self.entries))
        if not facts.is_calculation_day(start):
            raise Refused(
                f"the start date {start} is no day of the calendar {facts.rules(start).calendar}"
            )
        self._check_actions_against_closes()

    def check_consent(self) -> None:
        """Those who start an index need nobody's."""
        changes = [entry.change for entry in self.entries]
        if self.before.version and (why := needs_proposal(self.before.facts, changes)):
            raise Refused(
                f"{why}. Put it to the vote: indexledger decision propose {self.index.id} ..."
            )

    def check_published_days(self) -> None:
        through, since = self.index.published_through, self.first_day
        if through is None or since > through:
            return
        replays = self.opened.replay(self.before), self.opened.replay()
        if change := first_change(*replays, since, through):
            files = dict.fromkeys(entry.source.name for entry in self.entries if entry.source)
            raise Refused(
                f"{self.index.id} is published through {through}, and this would change {change}.\n"
                f"To change it: indexledger correction propose {self.index.id} "
                f'{" ".join(files) or "--fact ..."} --reason "..."'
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
        self._warn(must_calculate)
        events = self.index.version - self.before.version
        return self.opened.rows(
            RECEIPT_COLUMNS, [(self.index.id, self.index.version, events, self._known)]
        )

    def _check_actions_against_closes(self) -> None:
        facts = self.index.facts
        actions = {
            (entry.change.ex_date, entry.change.instrument): entry
            for entry in self.entries
            if isinstance(entry.change, Action)
        }
        if not actions or facts.newest_close is None:
            return
        first, last = min(actions)[0], max(actions)[0]
        last = min(last, facts.newest_close + KNOWN_CLOSE_DAYS * ONE_DAY)
        problems = [
            actions[action.ex_date, action.instrument].complaint(str(error))
            for action, error in contradictions(facts, first, last)
            if (action.ex_date, action.instrument) in actions
        ]
        if problems:
            raise Refused(listing(problems))

    def _entries(self, extract: Extract, may_skip_all: bool) -> list[Entry]:
        naming = Naming(self.index.facts, extract.timezone)
        entries = [entry for part in extract.parts for entry in part.entries(naming)]
        self.opened.notes += (
            f"warning: {extract.name}: '{name}' is left out, but looks like {known}; "
            "if it is, add it as an alias"
            for name, known in naming.near_misses()
        )
        if naming.left_out and not may_skip_all:
            rows, names = naming.left_out.total(), some_of(sorted(naming.left_out))
            text = f"{extract.name}: left out {rows} rows of unknown instruments ({names})"
            if not entries:
                raise Refused(f"{text}, and that is all. Import the instruments, or aliases, first")
            self.opened.notes.append(text)
        return entries

    def _warn(self, must_calculate: bool) -> None:
        facts, since, end = self.index.facts, self.first_day, horizon(self.index)
        warnings = list(
            short_notices(facts, [e.change for e in self.entries], self.opened.now.date())
        )
        if must_calculate:
            since, end = FIRST_DAY, last_day(self.index)
        if end and since != LAST_DAY:
            since = max(since, self.index.first_unpublished)
            found = self._data_warnings(since, end, must_calculate)
            warnings += [f"{warning.date}: {warning.text}" for warning in found]
        self.opened.notes += [f"warning: {text}" for text in warnings[:MOST_PROBLEMS_LISTED]]
        if (more := len(warnings) - MOST_PROBLEMS_LISTED) > 0:
            self.opened.notes.append(
                f"{more} more warnings; see: indexledger check {self.index.id}"
            )

    def _data_warnings(
        self, since: dt.date, end: dt.date, must_calculate: bool
    ) -> list[checks.DataWarning]:
        # An action of the next few days can be judged by the newest close already.
        soon = [e.change.ex_date for e in self.entries if isinstance(e.change, Action)]
        through = max([end, *(day for day in soon if day <= end + 7 * ONE_DAY)])
        for last in dict.fromkeys((through, end)):
            try:
                found = checks.warnings_on_members(self.opened.replay(), since, last)
            except Refused as error:
                obstacle = error
            else:
                absences = (checks.MISSING_CLOSE, checks.STALE_RATE)
                return [each for each in found if each.date <= end or each.check not in absences]
        if must_calculate:
            raise obstacle
        self.opened.notes.append(f"recorded, but levels cannot be calculated yet: {obstacle}")
        return checks.warnings_on_all(self.index.facts, since, through)
