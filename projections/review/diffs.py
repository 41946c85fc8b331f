"""How two histories differ, and which changes account for it."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.exact import exact, from_units, to_decimal
from domain.fact_kinds import instruments_of
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.actions import Action, MembershipChange, SpinOff
from domain.rules.compositions import Composition
from domain.state.index_state import IndexState
from domain.state.publications import Level
from domain.values import FIRST_DAY
from projections.calculation.holdings.basket import shown_name
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.replay import Checkpoints, Replay
from projections.review.impact import first_day_touched

MOST_CHANGES_TRIED = 12

_Pair = tuple[Decimal | None, Decimal | None]


class LevelDifference(NamedTuple):
    date: dt.date
    variant: str
    before: Decimal | None
    after: Decimal | None
    change_bp: Decimal | None
    change_points: Decimal | None


class HoldingDifference(NamedTuple):
    date: dt.date
    variant: str
    quantity: str
    instrument: str | None
    before: Decimal | None
    after: Decimal | None


class CandidateCause(NamedTuple):
    origin: str
    """The event's version, or the correction that proposes the change."""
    change: Change
    reason: str | None

    def row(self) -> tuple[str, str, dt.date | None, str, str | None]:
        change = self.change
        return self.origin, change.kind, change.day, change.summary(), self.reason


def level_difference(
    day: dt.date, variant: str, before: Decimal | None, after: Decimal | None
) -> LevelDifference:
    if before is None or after is None:
        return LevelDifference(day, variant, before, after, None, None)
    points = exact(after) - exact(before)
    places = max(-int(level.as_tuple().exponent) for level in (before, after))
    basis_points = to_decimal(points / exact(before) * 10_000, 2) if before else None
    shown_points = to_decimal(points, max(places, 0))
    return LevelDifference(day, variant, before, after, basis_points, shown_points)


def compare_levels(before: Iterable[Level], after: Iterable[Level]) -> list[LevelDifference]:
    old = {(each.date, each.variant): each.level for each in before}
    new = {(each.date, each.variant): each.level for each in after}
    differing = [key for key in old | new if old.get(key) != new.get(key)]
    differing.sort(key=lambda key: key[0])
    return [level_difference(*key, old.get(key), new.get(key)) for key in differing]


def largest_difference(differences: Sequence[LevelDifference]) -> LevelDifference:
    return max(differences, key=lambda each: abs(each.change_bp or Decimal()))


def summarise_differences(differences: Sequence[LevelDifference]) -> Diagnostic:
    if not differences:
        return note("no-level-differs")
    largest = largest_difference(differences)
    size = None
    if largest.change_bp is not None:
        points, bp = largest.change_points, largest.change_bp
        size = note("largest-difference", largest.variant, largest.date, points=points, bp=bp)
    first, last = differences[0].date, differences[-1].date
    return note("levels-differ", count=len(differences), first=first, last=last, largest=size)


def holding_differences(
    before: Replay, after: Replay, variants: Mapping[str, str], since: dt.date, through: dt.date
) -> Iterator[HoldingDifference]:
    """Yield a row on each day on which a pair of differing shares or divisors is new.

    `variants` has the ids of the first side, each with its counterpart in the second.
    """
    shown: dict[tuple[str, str, str | None], _Pair] = {}
    later = after.days(since, through, with_steps=False)
    new = next(later, None)
    for old in before.days(since, through, with_steps=False):
        while new and new.date < old.date:
            new = next(later, None)
        if new and new.date == old.date:
            pairs = {}
            for variant, held in old.closing.items():
                if other := new.closing.get(variants.get(variant, "")):
                    for quantity, name, pair in _portfolio_differences(held, other):
                        pairs[variant, quantity, name] = pair
            for key, pair in pairs.items():
                if shown.get(key) != pair:
                    yield HoldingDifference(old.date, *key, *pair)
            shown = pairs


def find_causes(
    base: IndexState,
    suspects: Sequence[CandidateCause],
    since: dt.date,
    through: dt.date,
    checkpoints: Checkpoints | None,
) -> list[CandidateCause]:
    """Return those of the changes, made to `base` in this order, that move a level of that period.

    A few are tried one by one. Of many, all are named that concern the index by then.
    """
    early = [each for each in suspects if first_day_touched(base.facts, [each.change]) <= through]
    if len(early) <= 1:
        return early
    if len(early) > MOST_CHANGES_TRIED:
        held = _names_ever_held(base.facts, [each.change for each in early], through)
        return [s for s in early if not (named := instruments_of(s.change)) or held & set(named)]
    found, trial, levels = [], base.copy(), _levels_or_none(base, since, through, checkpoints)
    for suspect in suspects[: suspects.index(early[-1]) + 1]:
        trial = trial.with_changes([suspect.change])
        if suspect in early:
            previous, levels = levels, _levels_or_none(trial, since, through, checkpoints)
            if levels is None or levels != previous:
                found.append(suspect)
    return found


def _names_ever_held(facts: Factbook, changes: Sequence[Change], through: dt.date) -> set[str]:
    """Return who is held from the first day that the changes touch, with or without them."""
    first = next(facts.newest_first(Composition, first_day_touched(facts, changes)), None)
    span = first.date if first else FIRST_DAY, through
    every = (*facts.all(Composition, *span), *facts.all(Action, *span), *changes)
    entering = (f for f in every if isinstance(f, Composition | MembershipChange | SpinOff))
    return {name for fact in entering for name in instruments_of(fact)}


def _levels_or_none(
    index: IndexState, since: dt.date, through: dt.date, checkpoints: Checkpoints | None
) -> list[Decimal | None] | None:
    try:
        levels = Replay(index.facts, checkpoints).calculate(through, since).levels
    except Refused:
        return None
    return [each.level for each in levels]


def _portfolio_differences(
    old: Portfolio, new: Portfolio
) -> Iterator[tuple[str, str | None, _Pair]]:
    if old.divisor != new.divisor:
        one, other = (to_decimal(side.divisor, side.rounding.divisor) for side in (old, new))
        yield "divisor", None, (one, other)
    if (old.units, old.one) != (new.units, new.one):
        for name in sorted(old.units | new.units):
            one, other = (from_units(s.units.get(name, 0), len(str(s.one)) - 1) for s in (old, new))
            if one != other:
                yield "shares", shown_name(name), (one, other)
