"""Reference data, signals, volumes and calendar days that no rule reads."""

from collections.abc import Iterator, Sequence

from domain.diagnostics import Diagnostic, note, warning
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.calendars import WEEKDAYS, CalendarSpan, Closure
from domain.market.instruments import Instrument, Reference
from domain.market.quotes import Closes, Signals, Volumes
from domain.recording.consistency import calendars_in_use
from domain.rules.methodology import Methodology
from projections.calculation.market.field_values import fields_with_inputs
from projections.review.unused_inputs.keys import reads_volumes

INVENTED = "invented"
"""The flag of generated reference rows, which have fields to spare for a what-if."""


def unused_selection_data(
    before: Factbook | None, after: Factbook, changes: Sequence[Change]
) -> Iterator[Diagnostic]:
    rows = [c for c in changes if isinstance(c, Reference) and INVENTED not in c.fields]
    signals = {name for c in changes if isinstance(c, Signals) for name in c.cells()}
    if rows:
        yield from _reference_warnings(after, rows)
    versions = [rules for _, rules in after.versions]
    read = {r.selection.signal.name for r in versions if r.selection and r.selection.signal}
    if unused := sorted(signals - read):
        yield warning("unused-signals", signals=unused, read=sorted(read))
    # Volumes that come with closes draw no warning, since nearly every file of closes has them.
    if set(map(type, changes)) == {Volumes} and not any(map(reads_volumes, versions)):
        yield warning("unused-volumes")
    for change in changes:
        if isinstance(change, Closure) and (why := _why_closure_unused(before, after, change)):
            yield warning("unused-closure", change.calendar, change.date, cause=why)
        elif isinstance(change, CalendarSpan):
            yield from _calendar_warnings(after, change)


def _reference_warnings(facts: Factbook, rows: list[Reference]) -> Iterator[Diagnostic]:
    named = set().union(*(rules.required_fields() for _, rules in facts.versions))
    selections = (rules.selection for _, rules in facts.versions)
    if not named and not any(each and each.universe == "reference" for each in selections):
        yield warning("unused-reference-data")
        return
    shapes = {frozenset(row.fields) for row in rows}
    used = {field for given in shapes for field in given & fields_with_inputs(named, given)}
    if unused := sorted(set().union(*shapes) - used):
        yield warning("unused-fields", fields=unused, read=sorted(named))


def _why_closure_unused(
    before: Factbook | None, after: Factbook, closure: Closure
) -> Diagnostic | None:
    name, day = closure.calendar, closure.date
    if name == WEEKDAYS and not _is_calendar_read(after, name):
        return note("calendar-is-not-read")
    if _is_only_for_scheduled_days(after, name):
        return note("schedule-ignores-closures")
    if before is None or not before.calendar(name).knows(day):
        return None
    was = before.calendar(name).session(day)
    # On a day with closes, recording that the market was closed settles a data warning.
    if was == closure.session and not (was == "closed" and after.on(Closes, day)):
        return note("session-unchanged", session=was)
    reads_half_days = any(_reads_half_days(rules) for _, rules in after.versions)
    if {was, closure.session} == {"half", "full"} and not reads_half_days:
        return note("half-days-are-not-read")
    return None


def _reads_half_days(rules: Methodology) -> bool:
    if rules.treatment.notice_days or (rules.selection and rules.selection.half_days is False):
        return True
    if rules.schedule is None or rules.schedule.ignore_closures:
        return False
    return rules.schedule.selection.full_day or rules.schedule.adjustment.full_day


def _is_only_for_scheduled_days(facts: Factbook, name: str) -> bool:
    """Say whether the calendar is read by nothing but schedules that ignore closures."""
    readers = [rules for _, rules in facts.versions if name in rules.calendars()]
    ignoring = (r.calendar != name and r.schedule and r.schedule.ignore_closures for r in readers)
    if not readers or not all(ignoring):
        return False
    return all(instrument.exchange != name for instrument in facts.all(Instrument))


def _is_calendar_read(facts: Factbook, name: str) -> bool:
    if name == WEEKDAYS:
        return any(name in rules.calendars() for _, rules in facts.versions)
    return name in calendars_in_use(facts)


def _calendar_warnings(facts: Factbook, span: CalendarSpan) -> Iterator[Diagnostic]:
    name = span.calendar
    if not _is_calendar_read(facts, name):
        yield warning("unused-calendar", name)
    for each in facts.all(Closure, span.date, span.until):
        if each.calendar == name and span.sessions().get(each.date) not in (None, each.session):
            yield warning("calendar-overridden", name, each.date)
