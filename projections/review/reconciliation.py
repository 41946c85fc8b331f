"""The comparison of another calculation agent's levels, divisors and shares with ours."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.exact import ZERO, Rational, decimal_text, exact, to_decimal
from domain.rules.variants import DERIVATIONS
from domain.state.index_state import IndexState
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY
from projections.calculation.holdings.basket import shown_name
from projections.calculation.replay import Replay
from projections.review.official_levels import shown_levels

QUANTITIES = ("level", "divisor", "shares")
LASTING_DAYS = 3

SeriesKey = tuple[str, str]
"""A variant and a quantity."""
Period = tuple[dt.date, dt.date]


class FigureKey(NamedTuple):
    date: dt.date
    variant: str
    quantity: str
    instrument: str | None = None

    @property
    def series(self) -> SeriesKey:
        return self.variant, self.quantity


Figures = Mapping[FigureKey, Decimal]


class Tolerance(NamedTuple):
    limit: Decimal
    in_basis_points: bool

    def allowed(self, ours: Decimal, level: Decimal | None) -> Rational:
        """Return the gap allowed. Points count for shares and divisors as a part of the level."""
        whole = 10_000 if self.in_basis_points else level
        return exact(self.limit) * exact(ours) / exact(whole) if whole else ZERO


class FigurePair(NamedTuple):
    subject: FigureKey
    ours: Decimal | None
    theirs: Decimal | None
    agrees: bool


def compare_figures(
    index: IndexState, replay: Replay, theirs: Figures, tolerance: Tolerance
) -> list[FigurePair]:
    """Pair the figures of the period that both cover. What only one side has is a difference.

    Levels are expected on every day, and divisors and shares on the days that they give.
    """
    ours = _levels_and_divisors(index, replay)
    periods = dict(_shared_periods(ours, theirs))

    def is_shared(subject: FigureKey) -> bool:
        first, last = periods.get(subject.series, (LAST_DAY, FIRST_DAY))
        return first <= subject.date <= last

    given = list(filter(is_shared, theirs))
    if with_shares := {(s.date, s.variant) for s in given if s.quantity == "shares"}:
        ours |= _shares(replay, with_shares)
    expected = (s for s in ours if s.quantity != "divisor" and is_shared(s))
    order = {variant.id: n for n, variant in enumerate(index.facts.original.variants)}
    subjects = sorted(
        {*given, *expected},
        key=lambda s: (s.date, order[s.variant], QUANTITIES.index(s.quantity), s.instrument or ""),
    )
    return [_compare_figure(subject, ours, theirs, tolerance) for subject in subjects]


def first_differences(replay: Replay, compared: list[FigurePair]) -> Iterator[Diagnostic]:
    """Yield the first difference, and the first lasting one, as one odd day is often theirs."""
    first = next((each for each in compared if not each.agrees), None)
    if first is None:
        return
    yield note("first-difference", None, first.subject.date, cause=_likely_cause(replay, first))
    series = [each for each in compared if each.subject[1:] == first.subject[1:]]
    for position, each in enumerate(series):
        run = series[position : position + LASTING_DAYS]
        if len(run) == LASTING_DAYS and not any(one.agrees for one in run):
            if each != first:
                cause = _likely_cause(replay, each)
                yield note("lasting-difference", None, each.subject.date, cause=cause)
            return


def _levels_and_divisors(index: IndexState, replay: Replay) -> dict[FigureKey, Decimal]:
    ours, rules = dict[FigureKey, Decimal](), index.facts.original
    baskets = {variant.id for variant in rules.baskets}
    for (date, variant, level, divisor), _ in shown_levels(index, replay)[0]:
        ours[FigureKey(date, variant, "level")] = level or Decimal()
        if variant in baskets and date >= rules.start_date:
            ours[FigureKey(date, variant, "divisor")] = divisor or Decimal(1)
    return ours


def _shares(replay: Replay, wanted: Collection[tuple[dt.date, str]]) -> dict[FigureKey, Decimal]:
    """Return the shares that made each day's level."""
    shares = {}
    for day in replay.days(min(wanted)[0], max(wanted)[0], with_steps=False):
        for variant, portfolio in day.closing.items():
            if (day.date, variant) in wanted:
                for position in portfolio.positions():
                    key = FigureKey(day.date, variant, "shares", shown_name(position.instrument))
                    shares[key] = to_decimal(position.shares, portfolio.rounding.shares)
    return shares


def _shared_periods(ours: Figures, theirs: Figures) -> Iterator[tuple[SeriesKey, Period]]:
    """Yield each series' period. In their file a variant may begin late, but not end early."""
    firsts, lasts = dict[SeriesKey, dt.date](), dict[str, dt.date]()
    for subject in sorted(theirs, key=lambda subject: subject.date):
        firsts.setdefault(subject.series, subject.date)
        lasts[subject.quantity] = subject.date
    for (variant, quantity), first in firsts.items():
        # We have shares wherever we have a divisor.
        own = variant, "level" if quantity == "level" else "divisor"
        if dates := [subject.date for subject in ours if subject.series == own]:
            yield (variant, quantity), (max(first, dates[0]), min(lasts[quantity], dates[-1]))


def _compare_figure(
    subject: FigureKey, ours: Figures, theirs: Figures, tolerance: Tolerance
) -> FigurePair:
    own, other = ours.get(subject), theirs.get(subject)
    if own is None or other is None:
        holds_nothing = subject.quantity == "shares" and not own and not other
        return FigurePair(subject, own, other, holds_nothing)
    allowed = tolerance.allowed(own, ours.get(FigureKey(*subject[:2], "level")))
    return FigurePair(subject, own, other, abs(exact(other) - exact(own)) <= allowed)


def _likely_cause(replay: Replay, pair: FigurePair) -> Diagnostic:
    (date, variant, quantity, _), facts = pair.subject, replay.facts
    if date < facts.original.start_date:
        return note("day-is-imported")
    if not facts.is_calculation_day(date):
        return note("day-is-not-calculated")
    if quantity == "level" and pair.theirs is None:
        return note("they-have-no-level")
    if quantity == "level" and pair.ours is None:
        return note("we-have-no-level")
    if adjustments := _adjustments(replay, date, variant):
        return note("adjustments-of-day", adjustments=adjustments)
    return note("no-adjustment-so-check-closes" if quantity == "level" else "no-adjustment-of-ours")


def _adjustments(replay: Replay, date: dt.date, variant: str) -> list[Diagnostic]:
    """Return the adjustments that first counted that day: at its open, and at the close before."""
    *earlier, day = replay.days(date - 14 * ONE_DAY, date)
    steps = [s for s in earlier[-1].steps if s.cause.rule == "rebalance"] if earlier else []
    steps += [s for s in day.steps if s.cause.rule not in ("rebalance", "fee", *DERIVATIONS)]
    own = [step for step in steps if step.variant == variant or variant not in day.closing]
    described: dict[int | None, Diagnostic] = {}
    for step in own:
        rule, instrument, event = step.cause
        terms = ", ".join(f"{name} = {decimal_text(value)}" for name, value in step.terms.items())
        name = None if rule in ("rebalance", "start") else str(instrument)
        described.setdefault(event, note("adjustment", name, rule=rule, terms=terms, version=event))
    described.pop(None, None)
    return list(described.values())
