"""Reading levels, and what made them."""

import datetime as dt

from commands.runtime.arguments import Date, as_day, as_span, variants_named
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.errors import Refused, listing
from domain.governance.publications import Level
from domain.rules.schedule import previous_or_same
from domain.values import ONE_DAY
from projections.calculation.calculator import Day
from projections.calculation.replay import Replay
from projections.outputs.explanation import Line, explain_day
from projections.outputs.holdings import Holding, holdings_of
from projections.outputs.holdings import next_open as opening_after
from projections.review.official import last_day, shown_levels
from projections.selection.rebalances import due

LEVEL_COLUMNS = (*Level._fields, "status")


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
) -> Rows:
    """The official level of each published day, and the calculated one of the others."""
    with connection.reading(index, known_at, cache) as opened:
        wanted, (first, last) = variants_named(opened.index, variant), as_span(since, through)
        replay = opened.replay() if cache else Replay(opened.index.facts)
        shown, remarks = shown_levels(opened.index, replay, first, last, as_first_published)
        warnings = [f"warning: {remark.date}: {remark.text}" for remark in remarks]
        opened.notes += listing(warnings).splitlines()
        if shown:
            _warn_of_skipped_rebalance(opened, shown[-1].level.date)
        rows = ((*level, status) for level, status in shown if level.variant in wanted)
        return opened.rows(LEVEL_COLUMNS, rows)


def holdings(
    connection: Connection,
    index: str,
    date: Date,
    *,
    variant: str | None = None,
    next_open: bool = False,
    known_at: Revision = None,
) -> Rows:
    """What made a day's level, or what is held after the next open's adjustments."""
    with connection.reading(index, known_at) as opened:
        wanted, day = variants_named(opened.index, variant), calculated_day(opened, as_day(date))
        if variant and variant not in day.closing:
            raise Refused(f"{variant} is a decrement and holds nothing; ask for its underlying")
        portfolios = day.closing
        if next_open:
            following = opening_after(opened.replay(), day.date)
            if following is None:
                raise Refused(f"{index} ends on {day.date}, so there is no next open")
            portfolios = following.opening
        return opened.rows(
            Holding._fields, (h for h in holdings_of(portfolios) if h.variant in wanted)
        )


def explain(
    connection: Connection,
    index: str,
    date: Date,
    *,
    variant: str | None = None,
    known_at: Revision = None,
) -> Rows:
    """From the previous level to this one: each step, then each member's contribution."""
    with connection.reading(index, known_at) as opened:
        facts, day = opened.index.facts, _calculation_day(opened, as_day(date))
        since = day
        if day > facts.original.start_date:
            since = previous_or_same(day - ONE_DAY, facts.is_calculation_day)
        *previous, today = opened.replay().days(since, day)
        _warn_if_not_official(opened, today)
        lines = (
            line
            for each in variants_named(opened.index, variant)
            for line in explain_day(today, previous[0] if previous else None, each)
        )
        return opened.rows(Line._fields, lines)


def calculated_day(opened: OpenIndex, date: dt.date) -> Day:
    (day,) = opened.replay().days(_calculation_day(opened, date), date)
    _warn_if_not_official(opened, day)
    return day


def _calculation_day(opened: OpenIndex, day: dt.date) -> dt.date:
    index = opened.index
    start, end = index.facts.original.start_date, last_day(index)
    if not start <= day <= end:
        raise Refused(f"{index.id} has no level on {day}; its history runs from {start} to {end}")
    if not index.facts.is_calculation_day(day):
        before = previous_or_same(day, index.facts.is_calculation_day)
        raise Refused(f"{day} is no calculation day of {index.id}; the one before is {before}")
    return day


def _warn_if_not_official(opened: OpenIndex, day: Day) -> None:
    official = [entry.current for entry in opened.index.official(day.date, day.date).values()]
    if official and set(official) != set(day.levels):
        opened.notes.append(
            f"warning: this is the corrected replay; the published level of {day.date} stands and "
            f"differs. See: indexledger diff {opened.index.id} published"
        )
    _warn_of_skipped_rebalance(opened, day.date)


def _warn_of_skipped_rebalance(opened: OpenIndex, through: dt.date) -> None:
    facts = opened.index.facts
    if any(rules.schedule for _, rules in facts.versions):
        waiting = due(facts, opened.index.first_unpublished, through)
        if waiting and waiting[0].adjustment_day < through:
            opened.notes.append(
                f"warning: the rebalance of {waiting[0].adjustment_day} is due, and later levels "
                f"lack it. Run: indexledger backtest {opened.index.id}"
            )
