"""Keys of the schedule and the selection, and facts for them, that can have no effect."""

from collections.abc import Iterator, Sequence

from domain.diagnostics import some_of
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.calendars import WEEKDAYS, CalendarSpan, Closure
from domain.market.instruments import Reference
from domain.market.quotes import Closes, Signals, Volumes
from domain.recording.consistency import calendars_in_use
from domain.rules.determinations import Amendment
from domain.rules.methodology import Methodology
from domain.rules.schedule import Schedule
from domain.rules.selection_rules import GROUP, SelectionRules
from domain.timetable import planned_rebalances
from domain.values import ONE_DAY
from projections.calculation.market.field_values import computed_fields_read, with_inputs

Idle = Iterator[tuple[str, str]]
"""Keys, each with why it has no effect."""

INVENTED = "invented"
"""The flag of generated reference rows, which have fields to spare for a what-if."""


def idle_keys(before: Factbook | None, after: Factbook) -> list[str]:
    """Of a new index, or what the new amendments have left without effect."""
    known = set(_idle_in_any_version(before)) if before else set()
    found = dict.fromkeys(each for each in _idle_in_any_version(after) if each not in known)
    return [f"{key} has no effect: {why}" for key, why in found]


def idle_facts(
    before: Factbook | None, after: Factbook, changes: Sequence[Change]
) -> Iterator[str]:
    rows = [c for c in changes if isinstance(c, Reference) and INVENTED not in c.fields]
    signals = {name for c in changes if isinstance(c, Signals) for name in c.cells()}
    yield from _idle_reference(after, rows) if rows else ()
    yield from _idle_signals(after, signals) if signals else ()
    yield from _idle_volumes(after, {type(change) for change in changes})
    for change in changes:
        if isinstance(change, Closure) and (why := _idle_closure(before, after, change)):
            yield f"the closure of {change.calendar} on {change.date} has no effect: {why}"
        elif isinstance(change, CalendarSpan):
            yield from _idle_span(after, change)


def _idle_in_any_version(facts: Factbook) -> Idle:
    for _, rules in facts.versions:
        yield from _in_schedule(rules.schedule) if rules.schedule else ()
        yield from _in_selection(rules, rules.selection) if rules.selection else ()
        yield from _in_listed(rules)
    yield from _first_too_early(facts)
    for amendment in facts.all(Amendment):
        yield from _too_late(facts, amendment)


def _in_schedule(schedule: Schedule) -> Idle:
    selection, adjustment = schedule.selection, schedule.adjustment
    lands = "the day is a business day already"
    if selection.roll and not selection.weekday:
        yield "schedule.selection.roll", lands
    if adjustment.roll and not adjustment.weekday and not adjustment.members_exchanges:
        yield "schedule.adjustment.roll", lands
    for key in ("calendars", "full_day") if selection.weekday and not selection.roll else ():
        if getattr(selection, key):
            yield f"schedule.selection.{key}", "without 'roll', the weekday stays where it is"


def _first_too_early(facts: Factbook) -> Idle:
    """It still holds back a day that is scheduled before it and rolls on to the start or beyond."""
    start = facts.original.start_date
    rules = facts.rules(start)
    if rules.schedule and (first := rules.schedule.first) and first <= start:
        unbounded = rules.amended({"unset": "schedule.first"})
        plans = planned_rebalances(facts, unbounded, start, start)
        if not any(each.scheduled_day < first and each.adjustment_day >= start for each in plans):
            yield "schedule.first", f"no adjustment precedes the start on {start} anyway"


def _in_selection(rules: Methodology, selection: SelectionRules) -> Idle:
    top = selection.top
    if selection.order != "descending" and not selection.rank_by:
        yield "selection.order", "nothing is ranked without 'rank_by'"
    if selection.currency and not any(f.converts_prices for f in computed_fields_read(rules)):
        yield "selection.currency", "no rule reads a price, a capitalisation or a traded value"
    if selection.half_days is not None and not _reads_traded_value(rules):
        yield "selection.half_days", "no rule reads a traded value"
    limits = {"group_cap": selection.group_cap, "max_count": selection.max_count}
    limits |= {
        f"group_max.{g}": n for g, n in selection.group_max.items() if not limits["group_cap"]
    }
    for key, limit in limits.items():
        if top and limit and limit >= top:
            yield f"selection.{key}", f"no more than the top {top} are selected anyway"
    for key in ("leave_at_rank", "terminate") if rules.schedule is None else ():
        if getattr(selection, key):
            yield f"selection.{key}", "without a [schedule], only the start is selected"
    if selection.terminate and (selection.min_count or 0) >= selection.terminate.below:
        yield "selection.terminate", "so short a selection is refused by 'min_count'"
    if top and len(rules.weighting.method.weights_by_rank()) > top:
        yield f"weighting.weights after rank {top}", f"no more than the top {top} are selected"
    yield from _in_screens(selection)
    for fallback in selection.fallbacks:
        if fallback.step == "raise-group-cap" and not selection.group_cap:
            yield "the fallback raise-group-cap", "there is no 'group_cap'"
        if fallback.step == "raise-group-cap" and fallback.rank_by:
            yield "'rank_by' of the fallback raise-group-cap", "it goes with waive-screen"


def _in_screens(selection: SelectionRules) -> Idle:
    for title, screen in selection.screens.items():
        key = f"selection.screens.{title}.admitted_from"
        if screen.one_of is None and screen.admitted_from:
            yield key, "it goes with 'one_of'"
        for value in sorted(screen.admitted_from.keys() & set(screen.one_of or ())):
            yield f"{key}.{value}", "'one_of' admits it at all times"
        admitted = {*(screen.one_of or ()), *screen.admitted_from}
        for group in sorted(selection.group_max) if screen.field == GROUP and admitted else ():
            if group not in admitted:
                yield f"selection.group_max.{group}", f"the screen '{title}' admits no such group"


def _in_listed(rules: Methodology) -> Idle:
    listed = rules.listed
    if listed and listed.date and not listed.composition:
        yield "listed.date", "there is no listed.composition"
    if listed and listed.composition and listed.date != rules.start_date:
        why = f"it belongs to a start on {listed.date}, and this index starts on {rules.start_date}"
        yield "listed.composition", why
    if listed and listed.universe and rules.selection is None:
        yield "listed.universe", "there is no [selection]"


def _too_late(facts: Factbook, amendment: Amendment) -> Idle:
    day, changes, rules = amendment.date, amendment.changes, facts.rules(amendment.date)
    if day <= rules.start_date:
        return
    schedule, listed = changes.get("schedule"), changes.get("listed")
    first = rules.schedule.first if rules.schedule else None
    was = facts.rules(day - ONE_DAY).schedule
    spent = not (was and was.first and was.first > day)
    if isinstance(schedule, dict) and "first" in schedule and first and first <= day and spent:
        yield f"schedule.first of the amendment of {day}", "the amendment itself comes later"
    if isinstance(listed, dict) and listed.keys() & {"date", "composition"}:
        yield f"the listed composition of the amendment of {day}", "the index has started by then"
    if "selection" in changes and rules.schedule is None:
        yield f"[selection] of the amendment of {day}", "there is no [schedule] to select by"


def _idle_reference(facts: Factbook, rows: list[Reference]) -> Iterator[str]:
    named = set().union(*(rules.required_fields() for _, rules in facts.versions))
    selections = (rules.selection for _, rules in facts.versions)
    if not named and not any(each and each.universe == "reference" for each in selections):
        yield "the reference data has no effect: no rule selects or weights by it"
        return
    shapes = {frozenset(row.fields) for row in rows}
    used = {field for given in shapes for field in given & with_inputs(named, given)}
    if idle := sorted(set().union(*shapes) - used):
        reads = f"the rules read {some_of(sorted(named))}" if named else "no rule reads a field"
        yield f"the reference {_without_effect('field', idle)}: {reads}"


def _idle_volumes(facts: Factbook, kinds: set[type]) -> Iterator[str]:
    """Those that come with closes get no word, since nearly every file of closes has them."""
    if kinds == {Volumes} and not any(_reads_traded_value(rules) for _, rules in facts.versions):
        yield "volumes have no effect: no rule reads a traded value"


def _reads_traded_value(rules: Methodology) -> bool:
    return any(field.reads_volumes for field in computed_fields_read(rules))


def _idle_signals(facts: Factbook, names: set[str]) -> Iterator[str]:
    selections = (rules.selection for _, rules in facts.versions)
    read = {each.signal.name for each in selections if each and each.signal}
    if idle := sorted(names - read):
        reads = f"the selection reads {some_of(sorted(read))}" if read else "no rule reads a signal"
        yield f"the {_without_effect('signal', idle)}: {reads}"


def _without_effect(noun: str, names: list[str]) -> str:
    noun, verb = (f"{noun}s", "have") if names[1:] else (noun, "has")
    return f"{noun} {some_of(names)} {verb} no effect"


def _idle_closure(before: Factbook | None, after: Factbook, closure: Closure) -> str | None:
    name, day = closure.calendar, closure.date
    if name == WEEKDAYS and not any(name in rules.calendars() for _, rules in after.versions):
        return "no rule uses that calendar"
    if before is None or not before.calendar(name).knows(day):
        return None
    was = before.calendar(name).session(day)
    # On a day with closes, an operator's word that the market was shut settles a data warning.
    if was == closure.session and not (was == "closed" and after.on(Closes, day)):
        return f"the calendar has the day as {was} already"
    if {was, closure.session} == {"half", "full"} and not _minds_half_days(after):
        return "no rule tells a half day from a full one"
    return None


def _minds_half_days(facts: Factbook) -> bool:
    return any(
        rules.treatment.notice_days
        or (rules.selection and rules.selection.half_days is False)
        or (
            rules.schedule
            and (rules.schedule.selection.full_day or rules.schedule.adjustment.full_day)
        )
        for _, rules in facts.versions
    )


def _idle_span(facts: Factbook, span: CalendarSpan) -> Iterator[str]:
    name = span.calendar
    if not any(name in rules.calendars() for _, rules in facts.versions) and (
        name not in calendars_in_use(facts)
    ):
        yield f"the calendar {name} has no effect yet: neither a rule nor an instrument uses it"
    for closure in facts.all(Closure, span.date, span.until):
        if closure.calendar == name and span.sessions().get(closure.date) not in (
            None,
            closure.session,
        ):
            yield f"the calendar {name} has no effect on {closure.date}: a closure overrides it"
