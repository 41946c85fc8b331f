"""Floats where they provably give the exact digits, and integers where they might not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from domain.exact import Rational, half_up

ROUNDOFF = 2.0**-53
MOST_PLACES_IN_64_BITS = 6


def integer_type(places: int) -> type:
    return np.int64 if places <= MOST_PLACES_IN_64_BITS else object


def as_floats(numbers: str) -> NDArray[np.float64]:
    return np.array(from_json(f"[{numbers}]"), dtype=np.float64)


def rounded_units(sheets: Sequence[str], places: int, scale: int) -> list[NDArray[Any]]:
    """Each sheet's decimals rounded half up to `places`, as whole units of 10^-scale."""
    scaled = [as_floats(sheet) for sheet in sheets]
    starts = np.cumsum([0, *map(len, scaled)])
    estimate = np.concatenate(scaled) * 10.0**places
    # Reading, scaling and adding a half each err by one roundoff at most.
    doubtful = np.abs(estimate - np.floor(estimate) - 0.5) <= estimate * (16 * ROUNDOFF)
    safe = np.floor(np.where(doubtful, 0.0, estimate) + 0.5)
    units: NDArray[Any] = safe.astype(np.int64).astype(integer_type(scale), copy=False)
    positions = np.flatnonzero(doubtful)
    texts, split = [], -1
    for position, sheet in zip(positions, starts.searchsorted(positions, "right") - 1, strict=True):
        if sheet != split:
            texts, split = sheets[sheet].split(","), sheet
        units[position] = half_up(Rational(texts[position - starts[sheet]]) * 10**places)
    if scale > places:
        units *= 10 ** (scale - places)
    return np.split(units, starts[1:-1])


def half_up_if_certain(estimate: float, terms: int) -> int | None:
    """The rounding of a float sum of non-negative products, unless a tie is within its error.

    Summing n terms errs by at most n roundoffs in any order; the constant covers the conversions
    and factors around the sum. NaN and infinity are never certain.
    """
    error = estimate * 2 * (terms + 16) * ROUNDOFF
    return int(estimate + 0.5) if abs(estimate % 1 - 0.5) > error else None
