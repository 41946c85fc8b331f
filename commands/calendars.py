"""Recording a period of a calendar."""

import datetime as dt
import re
from collections import Counter

from commands.readers.file_reader import open_table
from commands.readers.read_options import FileInput, ReadOptions
from commands.runtime.arguments import Date, as_period, required_reason
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.rows import Rows
from commands.runtime.write.argument_spelling import fact_option
from commands.runtime.write.calendar_packages import spans_from_packages
from commands.runtime.write.gate import Submission
from commands.runtime.write.inputs import AS_WRITTEN
from domain.diagnostics import MOST_PROBLEMS_LISTED, note, warning
from domain.errors import Refused
from domain.governance.voting import propose_advice
from domain.market.calendars import US_BANKS, WEEKDAYS, extend_calendar_advice, usual_session
from domain.recording.calendar_updates import holiday_list_changes, span_changes
from domain.recording.entries import Entry
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, days_after


@takes_pattern()
def record_calendar(
    connection: Connection,
    index: str,
    name: str,
    since: Date | None = None,
    through: Date | None = None,
    *,
    reason: str,
    dry_run: bool = False,
    file: FileInput | None = None,
    options: ReadOptions = AS_WRITTEN,
    workers: Workers = HERE,
) -> Rows:
    """Record a period of a calendar from a file of holidays, or from the installed packages."""
    first, last = as_period(since, through)
    name = _parse_calendar_name(name)

    def decide(opened: OpenIndex) -> Rows:
        if file is None:
            entries = _package_entries(opened, name, first, last)
        else:
            entries = _file_entries(opened, name, first, last, file, options)
        submission = Submission(opened, reason=required_reason(reason, "calendar"))
        submission.take(entries, revive=True)
        _check_published_days(submission, name)
        return submission.finish()

    return connection.writing([index], decide, dry_run)


def _parse_calendar_name(text: str) -> str:
    if text.lower() in (WEEKDAYS, US_BANKS):
        return text.lower()
    if not re.fullmatch("[A-Za-z0-9]{4}", text):
        raise Refused.of("invalid-calendar-name", text)
    return text.upper()


def _check_published_days(submission: Submission, name: str) -> None:
    """Refuse a change to published days, and advise closures, as a correction takes no span."""
    try:
        submission.check_route(is_decision=True)
    except Refused as refusal:
        index = submission.index
        old, new = submission.before.facts.calendar(name), index.facts.calendar(name)
        before_start = index.facts.original.start_date - ONE_DAY
        published = days_after(before_start, index.published_through or before_start)
        closures = [
            fact_option("closure", {"calendar": name, "date": day, "session": new.session(day)})
            for day in filter(new.knows, published)
            if new.session(day) != (old.session(day) if old.knows(day) else usual_session(day))
        ]
        if not 0 < len(closures) <= MOST_PROBLEMS_LISTED:
            raise
        command = propose_advice(index, "correction", *closures)
        raise Refused.of(
            "calendar-changes-published-days", name, cause=refusal, command=command
        ) from None


def _package_entries(opened: OpenIndex, name: str, first: dt.date, last: dt.date) -> list[Entry]:
    if first == FIRST_DAY or last == LAST_DAY:
        raise Refused.of("calendar-source-required")
    spans = spans_from_packages(name, first, last)
    if not spans:
        advice = extend_calendar_advice(name, opened.index.id)
        raise Refused.of("calendar-not-in-packages", name, remedy=advice, first=first, last=last)
    if sum((span.until - span.date).days + 1 for span in spans) <= (last - first).days:
        known = [note("period", first=span.date, last=span.until) for span in spans]
        opened.notes.append(warning("calendar-partly-known", name, known=known))
    return [Entry(change) for change in span_changes(opened.index.facts.calendar(name), spans)]


def _file_entries(
    opened: OpenIndex,
    name: str,
    first: dt.date,
    last: dt.date,
    file: FileInput,
    options: ReadOptions,
) -> list[Entry]:
    with open_table(file, options, "holidays") as (source, table):
        from commands.readers.facts.extraction import read_sessions  # Polars is slow to start.

        lists = read_sessions(table, options.timezone)
    opened.notes += (each.at(source.name) for each in table.long.notes)
    sessions = lists.get(None, {}) | lists.get(name, {})
    changes = holiday_list_changes(opened.index.facts, name, sessions, first, last)
    if not changes:
        raise Refused.of("no-holidays-in-file", name, file=source.name)
    if others := sorted(filter(None, lists.keys() - {name})):
        opened.notes.append(note("other-calendars-left-out", file=source.name, calendars=others))
    if outside := sum(not first <= day <= last for day in sessions):
        opened.notes.append(note("holidays-outside-period", file=source.name, count=outside))
    years = sorted({str(day.year) for day in sessions if first.year <= day.year <= last.year})
    kinds = Counter(session for day, session in sessions.items() if first <= day <= last)
    counts = [f"{count} {session}" for session, count in sorted(kinds.items())]
    summary = note("holidays-recorded", name, file=source.name, counts=counts, years=years)
    opened.notes.append(summary)
    return [Entry(change, source) for change in changes]
