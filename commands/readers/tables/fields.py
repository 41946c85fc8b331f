"""The columns of a long table, and what their numbers measure."""

import re
from typing import Literal

FIELD = "field:"
"""Begins the column of a reference field."""
SCALE = "scale:"
"""Begins a column of the fractions by which a field's numbers are to be multiplied."""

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


def subject_of(field: str) -> str:
    """`field:adtv_3m` is an `adtv`."""
    return re.sub(r"_\d+m$", "", field.removeprefix(FIELD))


def measure_of(kind: str, field: str) -> Measure | None:
    """None where the ledger has no unit: a methodology then takes the numbers as they stand."""
    subject = subject_of(field)
    is_users_own = kind == "reference" and subject in NUMBER_FIELDS and subject != "close"
    is_for_comparison = kind == "members" and subject == "price"
    return None if is_users_own or is_for_comparison else _MEASURES.get(subject)
