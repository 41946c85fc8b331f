"""How far back a change reaches: the first day whose calculation it can affect.

A day reads the dated facts up to itself, and a static fact as far as this module says. Whoever
makes the calculation read more of one, or read it earlier, must say so here. A selection is no
part of the calculation, as its result is recorded.
"""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from operator import attrgetter

from domain.errors import Refused
from domain.fact_kinds import KINDS_ABOUT_INSTRUMENTS, instruments_of
from domain.factbook import Factbook, partition_of
from domain.facts import DATED, STATIC, Change, Fact
from domain.market.calendars import SATURDAY, Calendar, CalendarSpan, Closure
from domain.market.instruments import ATTRIBUTES, Instrument
from domain.market.quotes import Sheet
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Disruption
from domain.rules.schedule import business_day_until
from domain.timetable import LONGEST_HOLIDAY
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, month_end

_KEYS_NOT_CALCULATED = ("name", "intraday", "governance")
_ATTRIBUTES_NOT_CALCULATED = ("name", "isin")
_calculated_attributes = attrgetter(*(a for a in ATTRIBUTES if a not in _ATTRIBUTES_NOT_CALCULATED))


def first_day_touched(facts: Factbook, changes: Iterable[Change]) -> dt.date:
    """Return the first day that can differ once the changes are made, or `LAST_DAY` if none can."""
    first, trial = LAST_DAY, facts
    for change in changes:
        first = min(first, day := _first_day_affected(trial, change))
        if partition_of(change) is STATIC:
            # How far the next one reaches can depend on this one.
            trial = facts.copy() if trial is facts else trial
            trial.apply(change, 0, day)
    return first


def apply_change(facts: Factbook, change: Change, version: int) -> list[Fact]:
    """Put a change into force so that checkpoints before its reach stay valid.

    Return the facts that it supersedes.
    """
    if partition_of(change) is STATIC:
        return facts.apply(change, version, _first_day_affected(facts, change))
    return facts.apply(change, version)


def _first_day_affected(facts: Factbook, change: Change) -> dt.date:
    if isinstance(change, Sheet):
        return change.date
    if partition_of(change) not in (DATED, STATIC):
        return LAST_DAY
    old = facts.find(change.identity)
    new = change if isinstance(change, Fact) else None
    try:
        return _first_day(facts, change, old, new) if old or new else LAST_DAY
    except Refused:  # Within a command, the amendments need not fit together yet.
        return FIRST_DAY


def _first_day(facts: Factbook, change: Change, old: Fact | None, new: Fact | None) -> dt.date:
    match old, new:
        case (Instrument(), _) | (_, Instrument()):
            return _first_day_of_instrument(facts, change)
        case (CalendarSpan() as span, _) | (_, CalendarSpan() as span):
            day = _first_day_of_span(facts, span, new)
            return _first_day_of_calendar(facts, span.calendar, day)
        case (Closure() as closure, _) | (_, Closure() as closure):
            return _first_day_of_calendar(facts, closure.calendar, closure.date)
        case (Amendment(), _) | (_, Amendment()) if _calculated_keys(old) == _calculated_keys(new):
            return LAST_DAY
        case Disruption(until=was), Disruption(until=now):
            return min((end + ONE_DAY for end in (was, now) if end), default=LAST_DAY)
    # An action with a ref may have moved here from another day.
    return min((each.day for each in (old, new) if each and each.day), default=FIRST_DAY)


def _calculated_keys(amendment: Fact | None) -> list[tuple[str, str]]:
    """Return the changes as text, since to Python `true` equals 1."""
    changes = amendment.changes.items() if isinstance(amendment, Amendment) else ()
    return [(key, repr(value)) for key, value in changes if key not in _KEYS_NOT_CALCULATED]


def _first_day_of_instrument(facts: Factbook, change: Change) -> dt.date:
    old, new = facts.attributes_of(change.identity.names[0]), facts.attributes_after(change)
    if not old:
        # It is held only through dated facts. But one more open market can make closes due.
        days = (each.chosen_on for each in _chosen_without_closes(facts))
        return FIRST_DAY if any(_are_all_markets_closed(facts, day) for day in days) else LAST_DAY
    days_affected = [
        _first_difference(old, new, _calculated_attributes),
        _first_rebalance_moved(facts, _first_difference(old, new, attrgetter("exchange"))),
    ]
    # Calculators 1 and 2 take up a change of currency before the start only with the next entry.
    year = facts.original.start_date.year
    currencies = (_values_over_time(entries, attrgetter("currency")) for entries in (old, new))
    if any(day != FIRST_DAY and day.year < year for each in currencies for day, _ in each):
        days_affected.append(change.day or FIRST_DAY)
    return min(days_affected)


def _first_difference(
    old: Sequence[Instrument], new: Sequence[Instrument], read: Callable[[Instrument], object]
) -> dt.date:
    differing = set(_values_over_time(old, read)) ^ set(_values_over_time(new, read))
    return min((day for day, _ in differing), default=LAST_DAY)


def _values_over_time(
    entries: Sequence[Instrument], read: Callable[[Instrument], object]
) -> Iterator[tuple[dt.date, object]]:
    """Yield each new value with its first day. The earliest reaches back to the beginning."""
    values = list(map(read, entries))
    for position, (entry, value) in enumerate(zip(entries, values, strict=True)):
        if position == 0:
            yield FIRST_DAY, value
        elif value != values[position - 1]:
            yield entry.date or FIRST_DAY, value


def _chosen_without_closes(facts: Factbook) -> list[Composition]:
    """Return the compositions whose weights can be calculated only if every market is closed."""
    first = (facts.newest_close or FIRST_DAY) + ONE_DAY
    return [each for each in facts.all(Composition, first) if each.chosen_on >= first]


def _are_all_markets_closed(facts: Factbook, day: dt.date) -> bool:
    names = facts.register.attributes
    return day.weekday() < SATURDAY and all(facts.is_exchange_closed(n, day) for n in names)


def _first_day_of_span(facts: Factbook, span: CalendarSpan, new: Fact | None) -> dt.date:
    """Return the first day that the calendar gives differently. A longer span repeats the rest."""
    name, spans = span.calendar, facts.calendar(span.calendar).spans
    if not spans:
        return span.date
    others = [each for each in spans if each.date != span.date]
    after = [*others, new] if isinstance(new, CalendarSpan) else others
    return Calendar(name, spans, ()).first_difference(Calendar(name, after, ()))


def _first_day_of_calendar(facts: Factbook, name: str, day: dt.date) -> dt.date:
    """Return the first day affected if the calendar differs from `day` on."""
    return _first_rebalance_moved(facts, max(day, _first_use(facts, name, day)))


def _first_use(facts: Factbook, calendar: str, early_enough: dt.date) -> dt.date:
    """Return the first day that reads the calendar, or any such day that is early enough."""
    days = [since for since, rules in facts.versions if calendar in rules.calendars()]
    if days and days[0] <= early_enough:
        return days[0]
    listed = set[str]()
    for name, (first, *later) in facts.register.attributes.items():
        days += (each.date for each in later if each.date and each.exchange == calendar)
        if first.exchange == calendar:
            listed.add(name)
    if listed:
        days += (each.date for each in _chosen_without_closes(facts))
        days.append(_first_mention(facts, listed))
    return min(days, default=LAST_DAY)


def _first_mention(facts: Factbook, instruments: Set[str]) -> dt.date:
    for month in facts.pages.months(DATED):
        every = (f for k in KINDS_ABOUT_INSTRUMENTS for f in facts.all(k, month, month_end(month)))
        days = [f.day for f in every if f.day and not instruments.isdisjoint(instruments_of(f))]
        if days:
            return min(days)
    return LAST_DAY


def _first_rebalance_moved(facts: Factbook, day: dt.date) -> dt.date:
    """Go back to the first rebalance whose place in the schedule can depend on that day's markets.

    A composition is matched with the adjustment days of the months around it, and a holiday can
    bring one of those forward: by being a month's last day, or through `roll = "previous"`.
    """
    if day in (FIRST_DAY, LAST_DAY):
        return day
    rolls = {rules.schedule.adjustment.roll for _, rules in facts.versions if rules.schedule}
    if not rolls:
        return day
    first = day.replace(day=1) - 2 * LONGEST_HOLIDAY
    if "previous" in rolls:
        # No roll passes a day on which every market is open. The rebalance of such a day can be
        # dated on the closed days before it, so go back two of them.
        is_open = _all_markets_open(facts)
        first = business_day_until(business_day_until(first, is_open) - ONE_DAY, is_open)
    days = [facts.original.start_date, *(each.date for each in facts.all(Composition, first, day))]
    return min(each for each in (day, *days) if each >= first)


def _all_markets_open(facts: Factbook) -> Callable[[dt.date], bool]:
    recorded: list[CalendarSpan | Closure] = [*facts.all(CalendarSpan), *facts.all(Closure)]
    calendars = list(map(facts.calendar, {each.calendar for each in recorded}))
    calendars += [each.without_closures for each in calendars]
    return lambda day: (
        day.weekday() < SATURDAY
        and not any(each.is_known_closed(day) or each.is_known_half(day) for each in calendars)
    )
