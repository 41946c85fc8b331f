"""Currencies, and the minor units in which some exchanges quote."""

import re
from typing import Annotated

from pydantic import AfterValidator

MINOR_UNITS = {"GBX": "GBP", "GBp": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}


def major_unit(unit: str) -> tuple[str, int]:
    """The currency behind a quote unit, and how many of the unit make one of it."""
    return (MINOR_UNITS[unit], 100) if unit in MINOR_UNITS else (unit, 1)


def _quote_unit(code: str) -> str:
    if code not in MINOR_UNITS and not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("should be an ISO 4217 code such as EUR, or GBX, GBp, ZAc or ILA")
    return code


def _currency(code: str) -> str:
    if code in MINOR_UNITS:
        raise ValueError(f"is a minor unit; use {MINOR_UNITS[code]}")
    return code


QuoteUnit = Annotated[str, AfterValidator(_quote_unit)]
Currency = Annotated[QuoteUnit, AfterValidator(_currency)]
