"""Whether changes touch a published day, found by replaying before and after them."""

import datetime as dt
from collections.abc import Sequence
from itertools import zip_longest

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.factbook import Factbook, partition_of
from domain.facts import STATIC, Change
from domain.market.instruments import Instrument
from domain.reach import first_day_touched
from domain.values import FIRST_DAY, LAST_DAY
from projections.calculation.calculated_days import CalculatedDay, Portfolios
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.replay import Replay


def first_selection_touched(facts: Factbook, changes: Sequence[Change]) -> dt.date:
    """Return a day before which no selection can differ. It reads more than the calculation.

    Any instrument can be a candidate, and a rule book that lists an ISIN means it at any time.
    """
    days = [first_day_touched(facts, changes)]
    for change in changes:
        if change.table == Instrument.table:
            days.append(FIRST_DAY if change.identity.names[0] in facts.register else LAST_DAY)
        elif partition_of(change) is STATIC:
            days.append(change.day or FIRST_DAY)
    return min(days)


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
