"""Currencies, and the minor units in which some exchanges quote."""

import re
from typing import Annotated

from pydantic import AfterValidator

# A code of three capitals can never be added: a ledger may hold it as a currency of its own.
MINOR_UNITS = {
    **{"GBX": "GBP", "GBp": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ZAr": "ZAR", "ILA": "ILS"},
    **{"ILs": "ILS", "USd": "USD", "USc": "USD", "EUr": "EUR", "AUd": "AUD", "CAd": "CAD"},
    **{"BWp": "BWP", "MWk": "MWK", "NAd": "NAD", "SZl": "SZL", "KWd": "KWD", "KWf": "KWD"},
}
_IN_THOUSANDTHS = ("KWD", "BHD", "JOD", "OMR", "TND")


def minor_units_in(currency: str) -> int:
    return 1000 if currency in _IN_THOUSANDTHS else 100


def major_unit(unit: str) -> tuple[str, int]:
    """Return the currency behind a quote unit, and how many of the unit make one of it."""
    currency = MINOR_UNITS.get(unit)
    return (currency, minor_units_in(currency)) if currency else (unit, 1)


def _check_quote_unit(code: str) -> str:
    if code not in MINOR_UNITS and not re.fullmatch("[A-Z]{3}", code):
        raise ValueError(
            "should be an ISO 4217 code such as EUR, or a minor unit such as GBX or ZAc"
        )
    return code


def _check_currency(code: str) -> str:
    if code in MINOR_UNITS:
        raise ValueError(f"is a minor unit; use {MINOR_UNITS[code]}")
    return code


QuoteUnit = Annotated[str, AfterValidator(_check_quote_unit)]
Currency = Annotated[QuoteUnit, AfterValidator(_check_currency)]
