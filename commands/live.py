"""Intraday levels from a feed of ticks, by the ticks' own clock. Nothing is recorded."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from commands.readers.parsing.dates import zone
from commands.readers.ticks import Tick, TickReader
from commands.runtime.arguments import Date, as_day
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.day_queries import warn_of_rebalances
from commands.runtime.parallel.index_patterns import check_is_single_index
from commands.runtime.revisions import Revision
from domain.diagnostics import Diagnostic, first_few, note, warning
from domain.errors import Refused
from domain.exact import Rational
from domain.rules.schedule import business_day_until
from domain.values import LAST_DAY, ONE_DAY
from projections.outputs.intraday import IntradayCalculator

LIVE_COLUMNS = ("time", "variant", "level")
LONGEST_LAG = dt.timedelta(minutes=1)
"""Feeds interleave, so a tick may be that far behind another instrument's."""


def live(
    connection: Connection,
    index: str,
    ticks: Iterable[str],
    *,
    date: Date | None = None,
    known_at: Revision = None,
    on_bad_tick: Callable[[str], None] = lambda message: None,
) -> Iterator[dict[str, Any]]:
    """Yield each variant's level at the methodology's interval, and once more when the ticks end.

    `ticks` are lines of CSV or JSON Lines: `time`, and `instrument` and `price`, or `base`,
    `quote` and `rate`. A time without a zone is in the methodology's.
    """
    check_is_single_index(index)
    with connection.reading(index, known_at) as opened:

        def warn(found: Diagnostic) -> None:
            on_bad_tick(found.as_note(connection.spell_advice))

        processor = _TickProcessor(opened, as_day(date) if date else None, warn)
        reader = TickReader(processor.zone)
        for number, line in enumerate(ticks, 1):
            try:
                tick = (read := reader.read(line)) and processor.validate(read)
            except (Refused, ValueError, OverflowError) as error:
                warn(note("tick-skipped", line=number, cause=error))
                continue
            if tick:
                yield from processor.take(tick)
        yield from processor.last_rows()


class _TickProcessor:
    def __init__(
        self, opened: OpenIndex, date: dt.date | None, warn: Callable[[Diagnostic], None]
    ) -> None:
        self._opened, self._facts, self._warn = opened, opened.index.facts, warn
        self.zone = zone(self._facts.rules(date or LAST_DAY).intraday.timezone)
        self._calculator = self._open(date) if date else None
        self._clock: dt.datetime | None = None
        self._newest_tick_times: dict[str, dt.datetime] = {}
        self._marks: Iterator[dt.datetime] = iter(())
        self._next_mark: dt.datetime | None = None

    def validate(self, tick: Tick) -> Tick:
        day = as_day(tick.time.astimezone(self.zone))
        if self._calculator and day != self._calculator.date:
            raise Refused.of("tick-of-other-day", day=day, current_day=self._calculator.date)
        name = tick.name if tick.is_rate else self._facts.register.resolve(tick.name, day)
        if name is None:
            raise Refused.of("tick-of-unknown-instrument", tick.name)
        subject = "/".join(sorted(name.split("/"))) if tick.is_rate else name
        newest = self._newest_tick_times.get(subject)
        if newest and tick.time < newest:
            raise Refused.of("tick-out-of-order", time=f"{newest.astimezone(self.zone):%X}")
        if self._clock and tick.time < self._clock - LONGEST_LAG:
            latest = self._clock.astimezone(self.zone)
            raise Refused.of("tick-too-late", time=f"{latest:%X}")
        if not tick.is_rate:
            tick = tick.convert_to_quote_unit(self._facts.register.on(name, day))
        self._calculator = self._calculator or self._open(day)
        self._calculator.check(name, tick.value, tick.is_rate)
        if newest is None and not tick.is_rate and (why := self._calculator.why_ignored(name)):
            self._warn(warning("ticks-ignored", name, cause=why))
        self._newest_tick_times[subject] = tick.time
        return tick._replace(name=name)

    def take(self, tick: Tick) -> Iterator[dict[str, Any]]:
        """Apply a tick, after yielding the levels of the marks that lie before it."""
        assert self._calculator is not None
        if self._clock is None:
            self._marks = (mark for mark in self._all_marks(self._calculator) if mark >= tick.time)
            self._next_mark = next(self._marks, None)
        while self._next_mark and self._next_mark < tick.time:
            yield from self._rows(self._calculator, self._next_mark)
            self._next_mark = next(self._marks, None)
        self._clock = max(self._clock or tick.time, tick.time)
        if tick.is_rate:
            self._calculator.take_rate(tick.name, tick.value)
        else:
            self._calculator.take_price(tick.name, Rational(tick.value))

    def last_rows(self) -> Iterator[dict[str, Any]]:
        if self._calculator is None or self._clock is None:
            raise Refused.of("no-valid-tick")
        return self._rows(self._calculator, self._clock)

    def _open(self, day: dt.date) -> IntradayCalculator:
        opened = self._opened
        calculator = IntradayCalculator(opened.index, day, opened.cache)
        previous = business_day_until(day - ONE_DAY, self._facts.is_calculation_day)
        if (newest := self._facts.newest_close) and newest < previous:
            self._warn(warning("closes-are-behind", newest=newest, previous=previous))
        earlier = opened.replay().calculate(previous, opened.index.first_unpublished).warnings
        warn_of_rebalances(opened, day)
        for each in (*first_few([*earlier, *calculator.warnings]), *opened.notes):
            self._warn(each)
        return calculator

    def _all_marks(self, calculator: IntradayCalculator) -> Iterator[dt.datetime]:
        hours = calculator.rules.intraday
        mark, end = (
            dt.datetime.combine(calculator.date, time, self.zone).astimezone(dt.UTC)
            for time in (hours.opens, hours.closes)
        )
        while mark <= end:
            yield mark
            mark += dt.timedelta(seconds=hours.interval_seconds)

    def _rows(self, calculator: IntradayCalculator, time: dt.datetime) -> Iterator[dict[str, Any]]:
        for variant, level in calculator.levels().items():
            yield dict(zip(LIVE_COLUMNS, (time.astimezone(self.zone), variant, level), strict=True))
