"""Levels, and the holdings and steps behind them."""

from commands.runtime.arguments import Date, as_day, as_period, variant_ids
from commands.runtime.connection import Connection
from commands.runtime.day_queries import (
    require_calculation_day,
    warn_if_not_official,
    warn_of_rebalances,
)
from commands.runtime.parallel.index_patterns import takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.diagnostics import first_few
from domain.errors import Refused
from domain.rules.schedule import business_day_until
from domain.state.publications import Level
from domain.values import ONE_DAY
from projections.calculation.replay import Replay
from projections.outputs.explanation import ExplanationLine, explain_day
from projections.outputs.holdings import Holding, holdings_of
from projections.outputs.holdings import next_open as opening_after
from projections.review.official_levels import shown_levels

LEVEL_COLUMNS = (*Level._fields, "status")


@takes_pattern()
def levels(
    connection: Connection,
    index: str,
    *,
    variant: str | None = None,
    since: Date | None = None,
    through: Date | None = None,
    as_first_published: bool = False,
    known_at: Revision = None,
    cache: bool = True,
    workers: Workers = HERE,
) -> Rows:
    """Return the official level of each published day, and the calculated one of the others."""
    with connection.reading(index, known_at, cache) as opened:
        wanted, (first, last) = variant_ids(opened.index, variant), as_period(since, through)
        replay = opened.replay() if cache else Replay(opened.index.facts)
        shown, warnings = shown_levels(opened.index, replay, first, last, as_first_published)
        opened.notes += first_few(warnings)
        if shown:
            warn_of_rebalances(opened, shown[-1].level.date)
        rows = ((*level, status) for level, status in shown if level.variant in wanted)
        return opened.rows(LEVEL_COLUMNS, rows)


@takes_pattern()
def holdings(
    connection: Connection,
    index: str,
    date: Date,
    *,
    variant: str | None = None,
    next_open: bool = False,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """Return the holdings behind a day's level, or those after the next open's adjustments."""
    with connection.reading(index, known_at) as opened:
        wanted, last = variant_ids(opened.index, variant), as_day(date)
        (day,) = opened.replay().days(require_calculation_day(opened, last), last)
        warn_if_not_official(opened, day)
        if variant and variant not in day.closing:
            raise Refused.of("derived-variant-holds-nothing", variant)
        portfolios = day.closing
        if next_open:
            following = opening_after(opened.replay(), day.date)
            if following is None:
                raise Refused.of("no-next-open", index, day.date)
            portfolios = following.opening
        rows = (each for each in holdings_of(portfolios) if each.variant in wanted)
        return opened.rows(Holding._fields, rows)


@takes_pattern()
def explain(
    connection: Connection,
    index: str,
    date: Date,
    *,
    variant: str | None = None,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """Explain a level from the previous one: each step, then each member's contribution."""
    with connection.reading(index, known_at) as opened:
        facts, day = opened.index.facts, require_calculation_day(opened, as_day(date))
        since = day
        if day > facts.original.start_date:
            since = business_day_until(day - ONE_DAY, facts.is_calculation_day)
        *previous, today = opened.replay().days(since, day)
        warn_if_not_official(opened, today)
        lines: list[ExplanationLine] = []
        for each in variant_ids(opened.index, variant):
            lines += explain_day(today, previous[0] if previous else None, each)
        return opened.rows(ExplanationLine._fields, lines)
