"""Exact results from numpy: integers where they fit, floats where the digits are provable."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from domain.exact import Rational, round_half_up

ROUNDOFF = 2.0**-53
WRAP = 2**64
MOST_PLACES_IN_64_BITS = 6
MOST_DIGITS_IN_64_BITS = 18

_POWERS_OF_TEN = 10 ** np.arange(MOST_DIGITS_IN_64_BITS, dtype=np.int64)


def integer_type(places: int) -> type:
    return np.int64 if places <= MOST_PLACES_IN_64_BITS else object


def rounded_units(sheets: Sequence[str], places: int, scale: int) -> list[NDArray[Any]]:
    """Round each sheet's decimals half up to `places`, and return whole units of 10^-scale."""
    text = ",".join(sheets).encode()
    characters = np.frombuffer(text, np.uint8)
    if (given := _common_places(text, characters)) <= min(places, MOST_PLACES_IN_64_BITS):
        whole = _digits(text).astype(integer_type(scale), copy=False) * 10 ** (scale - given)
        cuts = accumulate((sheet.count(",") + 1 for sheet in sheets), initial=0)
        return [whole[first:last] for first, last in pairwise(cuts)]
    ends = np.append(np.flatnonzero(characters == ord(",")), len(text))
    points, lengths = np.flatnonzero(characters == ord(".")), np.diff(ends, prepend=-1) - 1
    with_point = slice(None) if len(points) == len(ends) else ends.searchsorted(points)
    decimals = np.zeros(len(ends), np.int64)
    decimals[with_point] = ends[with_point] - points - 1
    # Without its point a number is a whole one. One that is too long for that is redone below.
    digits = _digits(text)
    too_long = np.flatnonzero(lengths > MOST_DIGITS_IN_64_BITS)
    digits[too_long] = decimals[too_long] = 0
    if decimals.max() > places:
        surplus = _POWERS_OF_TEN[np.maximum(decimals - places, 0)]
        digits, decimals = (digits + surplus // 2) // surplus, np.minimum(decimals, places)
    powers = [10 ** (scale - given) for given in range(places + 1)]
    units: NDArray[Any] = digits * np.array(powers, integer_type(scale))[decimals]
    for position, end in zip(too_long.tolist(), ends[too_long].tolist(), strict=True):
        number = Rational(text[end - lengths[position] : end].decode())
        units[position] = round_half_up(number * 10**places) * 10 ** (scale - places)
    sheet_starts = np.cumsum([len(sheet) + 1 for sheet in sheets])
    return [units[first:last] for first, last in pairwise([0, *ends.searchsorted(sheet_starts)])]


def _digits(text: bytes) -> NDArray[np.int64]:
    return np.fromstring(text.replace(b".", b""), np.int64, sep=",")


def _common_places(text: bytes, characters: NDArray[np.uint8]) -> int:
    """Return the decimals that all numbers have, as most vendors write them, or else very many."""
    reach = len(text) - text.rfind(b".")
    points, commas = characters == ord("."), characters == ord(",")
    is_common = reach < len(text) and np.array_equal(points[:-reach], commas[reach:])
    return reach - 1 if is_common and not commas[:reach].any() else len(text) + 99


def round_if_certain(estimate: float, terms: int) -> int | None:
    """Round a float sum, or return None if it is NaN or a tie lies within its error."""
    is_certain = abs(estimate % 1 - 0.5) > _error_bound(estimate, terms)
    return int(estimate + 0.5) if is_certain else None


def recover_exact_sums(
    estimates: list[float], remainders: list[int], terms: int
) -> list[int] | None:
    """Return exact sums of products, each from its float estimate and its remainder modulo 2^64.

    Only one number with that remainder lies near the estimate, unless the sum is too large to say.
    """
    if _error_bound(max(estimates, default=0), terms) >= WRAP / 4:
        return None
    return [
        remainder + (int(estimate) - remainder + WRAP // 2) // WRAP * WRAP
        for estimate, remainder in zip(estimates, remainders, strict=True)
    ]


def _error_bound(estimate: float, terms: int) -> float:
    """Return the largest error of a float sum of non-negative products.

    Summing n terms errs by at most n roundoffs in any order; the constant covers the conversions
    and factors around the sum.
    """
    return estimate * 2 * (terms + 16) * ROUNDOFF
