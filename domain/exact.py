"""Exact arithmetic. `Rational` is GMP's fraction, ten times as fast as the standard library's."""

from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:  # gmpy2 ships no types, and its fraction behaves as the standard one does.
    Rational: TypeAlias = Fraction
else:
    from gmpy2 import mpq as Rational

ZERO = Rational(0)
ONE = Rational(1)
_HALF = Rational(1, 2)


def exact(number: Decimal | Fraction | int) -> Rational:
    return Rational(*number.as_integer_ratio())


def round_half_up(value: Rational) -> int:
    """Round to the nearest whole number. A tie goes away from zero."""
    return int(value + _HALF if value >= 0 else value - _HALF)


def rounded(value: Rational, places: int) -> Rational:
    return Rational(round_half_up(value * 10**places), 10**places)


def from_units(units: int, places: int) -> Decimal:
    """Turn 12345 units at 2 places into 123.45, by way of text, which no context can round."""
    return Decimal(f"{units}E-{places}")


def to_decimal(value: Rational, places: int) -> Decimal:
    return from_units(round_half_up(value * 10**places), places)


def trimmed_decimal(value: Rational, places: int = 10) -> Decimal:
    return Decimal(decimal_text(value, places))


def decimal_text(value: Rational, places: int = 10) -> str:
    """Format a number with at most `places` decimals and no trailing zeros."""
    text = f"{to_decimal(value, places):f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
