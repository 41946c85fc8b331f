"""The run of every check over a period."""

import datetime as dt
from collections.abc import Iterator

from domain.diagnostics import Diagnostic
from domain.factbook import Factbook
from domain.market.quotes import Closes
from domain.rules.compositions import Composition
from domain.state.index_state import IndexState
from domain.values import ONE_DAY
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.market.market import KNOWN_CLOSE_DAYS, market_days
from projections.calculation.replay import Replay
from projections.review.checks.closes import CloseChecks
from projections.review.checks.exchange_rates import rate_moves, stale_rates
from projections.review.checks.holding_changes import HoldingChangeChecks, previous_calculated_day
from projections.review.checks.recent_facts import RecentFacts
from projections.review.checks.unexpected_closes import (
    HolidayCloseCheck,
    closes_during_disruption,
    closes_during_halts,
    old_closes_at_open,
)
from projections.selection.selection_warnings import shrunken_pool


def open_warnings(index: IndexState, replay: Replay, through: dt.date) -> list[Diagnostic]:
    """Return the warnings that keep the days up to `through` from being published."""
    if index.first_unpublished > through:
        return []
    found = check_members(replay, index.first_unpublished, through)
    return [each for each in found if not index.acceptances.covers(each)]


def check_members(replay: Replay, since: dt.date, through: dt.date) -> list[Diagnostic]:
    """Check the instruments that the index holds on each day. The calculation must be possible."""
    facts, past, found = replay.facts, RecentFacts(replay.facts), list[Diagnostic]()
    watch, holidays = CloseChecks(past), HolidayCloseCheck(past)
    holdings, day = HoldingChangeChecks(past, replay), None
    for day in replay.days(since, through, with_steps=False):
        _watch_members(watch, day)
        before, after = (next(iter(side.values())).prices for side in (day.opening, day.closing))
        found += watch.observe(before, after, day.moves, day.ex_prices)
        found += holidays.check(before.day, day.date, watch.watched)
        found += closes_during_halts(past, day)
        found += old_closes_at_open(facts, day)
        found += holdings.observe(day)
        if facts.disruption_on(day.date):
            found += closes_during_disruption(past, day.date, watch.watched)
        else:
            found += watch.missing_closes(after)
            found += stale_rates(facts, day, watch.currencies)
    # The newest closes may be of a day without a level.
    last = day.date if day else since - ONE_DAY
    has_more = last < through and facts.all(Closes, last + ONE_DAY, through)
    if has_more and (day := day or previous_calculated_day(replay, since)):
        _watch_members(watch, day)
        found += holidays.check(last, through, watch.watched)
    return _sorted_since(since, [*found, *_period_warnings(facts, since, through, watch)])


def check_all_instruments(facts: Factbook, since: dt.date, through: dt.date) -> list[Diagnostic]:
    """Check every instrument, held or not, without a calculation. A missing close is no fault."""
    past, found, before = RecentFacts(facts), list[Diagnostic](), None
    watch, holidays = CloseChecks(past), HolidayCloseCheck(past)
    first = max(since - KNOWN_CLOSE_DAYS * ONE_DAY, facts.first_month or through)
    for prices, theoretical in market_days(facts, first, through):
        after = prices.copy()
        if before and after.day >= since:
            watch.follow(after.columns, frozenset(), after)
            found += watch.observe(before, after, theoretical.moves, theoretical.ex_prices)
            found += holidays.check(before.day, after.day, watch.watched)
        before = after
    return _sorted_since(since, [*found, *_period_warnings(facts, since, through, watch)])


def _watch_members(watch: CloseChecks, day: CalculatedDay) -> None:
    lead = next(iter(day.closing))
    closing, adjusted = day.closing[lead], day.adjusted[lead]
    held = closing.units if adjusted is closing else closing.units | adjusted.units
    watch.follow(held, day.roster.unquoted_members, closing.prices)


def _period_warnings(
    facts: Factbook, since: dt.date, through: dt.date, watch: CloseChecks
) -> Iterator[Diagnostic]:
    yield from rate_moves(facts, since, through, watch.ever_quoted_in)
    compositions = facts.all(Composition, since, through)
    yield from filter(None, (shrunken_pool(facts, each) for each in compositions))


def _sorted_since(since: dt.date, found: list[Diagnostic]) -> list[Diagnostic]:
    recent = {each for each in found if each.date and each.date >= since}
    return sorted(recent, key=lambda each: (each.date, each.code, each.subject or "", each.text))
