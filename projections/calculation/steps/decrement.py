"""A variant that follows another one's rounded level, less a fixed rate a year."""

import datetime as dt
from typing import NamedTuple

from domain.exact import ZERO, Rational, exact, rounded
from domain.rules.methodology import Variant

CARRIED_PLACES = 10
FORMULA = "A × (U / U_before − decrement × days / day_basis)"


class Decrement(NamedTuple):
    day: dt.date
    level: Rational
    underlying: Rational

    def terms(self, variant: Variant, day: dt.date, underlying: Rational) -> dict[str, Rational]:
        return {
            "U": underlying,
            "U_before": self.underlying,
            "decrement": exact(variant.decrement or 0),
            "days": Rational((day - self.day).days),
            "day_basis": Rational(variant.day_basis),
        }

    def advanced(self, variant: Variant, day: dt.date, underlying: Rational) -> "Decrement":
        growth = underlying / self.underlying if self.underlying else ZERO
        charge = exact(variant.decrement or 0) * (day - self.day).days / variant.day_basis
        level = max(self.level * (growth - charge), ZERO)
        return Decrement(day, rounded(level, CARRIED_PLACES), underlying)
