"""Checks and warnings for the queries that are about one calculation day."""

import datetime as dt

from commands.runtime.connection import OpenIndex
from domain.diagnostics import warning
from domain.errors import Refused
from domain.market.quotes import ImportedLevel
from domain.messages.advice import Advice
from domain.rules.schedule import business_day_until
from domain.values import ONE_DAY
from projections.calculation.calculated_days import CalculatedDay
from projections.review.official_levels import last_day, levels_that_count
from projections.selection.rebalances import due_rebalance_advice, due_rebalances
from projections.selection.staleness import stale_selections


def require_calculation_day(opened: OpenIndex, day: dt.date) -> dt.date:
    index = opened.index
    start, end = index.facts.original.start_date, last_day(index)
    if day < start and index.facts.all(ImportedLevel, day, day):
        raise Refused.of("level-is-imported", index.id, day, start=start)
    if not start <= day <= end:
        raise Refused.of("no-level-on-day", index.id, day, start=start, end=end)
    if not index.facts.is_calculation_day(day):
        before = business_day_until(day, index.facts.is_calculation_day)
        raise Refused.of("not-a-calculation-day", index.id, day, before=before)
    return day


def warn_if_not_official(opened: OpenIndex, day: CalculatedDay) -> None:
    if set(levels_that_count(opened.index, day)) != set(day.levels):
        opened.notes.append(warning("replay-differs-from-published", opened.index.id, day.date))
    warn_of_rebalances(opened, day.date)


def warn_of_rebalances(opened: OpenIndex, through: dt.date) -> None:
    """Warn of the first missing rebalance up to that day, and of the first stale selection."""
    index, facts = opened.index, opened.index.facts
    if any(rules.schedule for _, rules in facts.versions):
        due = due_rebalances(facts, index.first_unpublished, through)
        if due and (day := due[0].adjustment_day) < through:
            remedy = due_rebalance_advice(index, due[0], Advice("backtest", (index.id,)))
            opened.notes.append(warning("rebalance-missing", None, day, remedy=remedy))
    if any(rules.schedule or rules.selection for _, rules in facts.versions):
        last = max(through - ONE_DAY, facts.original.start_date)
        stale = (each.warning for each in stale_selections(index, through=last))
        opened.notes += [each for each in stale if not index.acceptances.covers(each)][:1]
