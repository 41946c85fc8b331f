"""The columns of a long table, and what their numbers measure."""

import re
from collections.abc import Collection
from typing import Literal

FIELD = "field:"
"""Begins the column of a reference field."""
SCALE = "scale:"
"""Begins a column of the fractions by which a field's numbers are to be multiplied."""
FIRST = "said:first:"
"""Begins a column that names the side with which a field's ratios begin."""
MULTIPLY, DIVIDE = "multiply_by", "divide_by"
"""With `--column`, they settle which way a column of units goes."""

DATE_FIELDS = ("date", "ex_date", "until", "selection_date")
NUMBER_FIELDS = (
    *("close", "volume", "adjusted", "dividend", "split", "rate", "value", "level", "divisor"),
    *("amount", "new", "old", "price", "tax", "weight", "shares", "fx"),
)

Measure = Literal["price", "sum", "count", "fraction", "rate"]
"""A price is money for one share, and a sum is any other money."""

_MEASURES: dict[str, Measure] = {
    **dict.fromkeys(("close", "dividend", "amount", "price"), "price"),
    **dict.fromkeys(("market_cap", "free_float_market_cap", "adtv"), "sum"),
    **dict.fromkeys(("volume", "shares", "shares_outstanding"), "count"),
    **dict.fromkeys(("weight", "tax", "free_float", "total_return"), "fraction"),
    "rate": "rate",
}


def ratio_field(fields: Collection[str]) -> str | None:
    """`new` or `old` alone holds ratios that begin with that side."""
    sides = [side for side in ("new", "old") if side in fields]
    return sides[0] if len(sides) == 1 else "ratio" if "ratio" in fields else None


def subject_of(field: str) -> str:
    """`field:adtv_3m` is an `adtv`."""
    return re.sub(r"_\d+m$", "", field.removeprefix(FIELD))


def measure_of(kind: str, field: str) -> Measure | None:
    """None where the ledger has no unit: a methodology then takes the numbers as they stand."""
    subject = subject_of(field)
    is_users_own = kind == "reference" and subject in NUMBER_FIELDS and subject != "close"
    is_for_comparison = kind == "members" and subject == "price"
    return None if is_users_own or is_for_comparison else _MEASURES.get(subject)
