"""Whether changes touch a published day, found by replaying before and after them."""

import datetime as dt
from collections.abc import Iterable
from itertools import zip_longest

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.fact_kinds import FACTS
from domain.factbook import Factbook
from domain.facts import DATED, STATIC, Change
from domain.market.instruments import Instrument
from domain.market.quotes import Sheet
from domain.values import FIRST_DAY, LAST_DAY
from projections.calculation.calculated_days import CalculatedDay, Portfolios
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.replay import Replay

_TABLES_NOT_CALCULATED = {f.table for f in FACTS.values() if f.partition not in (DATED, STATIC)}


def first_day_touched(facts: Factbook, changes: Iterable[Change]) -> dt.date:
    """Return the first day that can change, as a day depends only on facts dated up to it."""
    return min((_first_day_of(facts, change) for change in changes), default=LAST_DAY)


def first_replay_difference(
    before: Replay, after: Replay, since: dt.date, through: dt.date
) -> Diagnostic | None:
    try:
        sides = (replay.days(since, through, with_steps=False) for replay in (before, after))
        for old, new in zip_longest(*sides):
            if old is None or new is None or old.date != new.date:
                first = min(day.date for day in (old, new) if day)
                return note("changed-calculation-day", None, first)
            if difference := _day_difference(old, new):
                return difference
    except Refused as error:
        return note("changed-calculability", cause=error)
    return None


def _first_day_of(facts: Factbook, change: Change) -> dt.date:
    if isinstance(change, Sheet):
        return change.date
    identity = change.identity
    if identity.table in _TABLES_NOT_CALCULATED:
        return LAST_DAY
    if identity.table == Instrument.table:
        # A newcomer is held only through a composition or a spin-off, which have their own dates.
        return FIRST_DAY if identity.names[0] in facts.register else LAST_DAY
    old = facts.find(identity)
    return min((each.day for each in (change, old) if each and each.day), default=FIRST_DAY)


def _day_difference(old: CalculatedDay, new: CalculatedDay) -> Diagnostic | None:
    if old.levels != new.levels:
        return note("changed-level", None, old.date)
    if not _are_all_equal(old.closing, new.closing):
        return note("changed-holdings", None, old.date)
    was_adjusted = old.adjusted is not old.closing or new.adjusted is not new.closing
    if was_adjusted and not _are_all_equal(old.adjusted, new.adjusted):
        return note("changed-composition", None, old.date)
    return None


def _are_all_equal(old: Portfolios, new: Portfolios) -> bool:
    return all(_are_equal(old[variant], new[variant]) for variant in old)


def _are_equal(old: Portfolio, new: Portfolio) -> bool:
    if old.divisor != new.divisor:
        return False
    return old.comparison_key() == new.comparison_key() or old.positions() == new.positions()
