"""How two histories differ in their levels, shares and divisors."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.exact import exact, from_units, to_decimal
from domain.state.publications import Level
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.holdings.basket import shown_name
from projections.calculation.holdings.portfolio import Portfolio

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
    before: Iterable[CalculatedDay], after: Iterable[CalculatedDay], variants: Mapping[str, str]
) -> Iterator[HoldingDifference]:
    """Yield a row on each day on which a pair of differing shares or divisors is new.

    `variants` has the ids of the first side, each with its counterpart in the second.
    """
    shown: dict[tuple[str, str, str | None], _Pair] = {}
    later = iter(after)
    new = next(later, None)
    for old in before:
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
