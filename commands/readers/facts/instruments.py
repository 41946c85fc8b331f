"""Rows of instruments, where a dated change keeps the attributes that it does not name."""

from collections.abc import Iterable, Mapping
from typing import Any

from commands.readers.facts.fields import change_of
from commands.readers.facts.naming import ImportContext
from commands.readers.words.codes import is_iso_country, is_iso_currency
from domain.diagnostics import some_of
from domain.facts import Change
from domain.market.instruments import ATTRIBUTES, Instrument
from domain.values import FIRST_DAY

CLEARED = ("-", "N/A")
"""In a dated change, these end an attribute, whereas an empty cell keeps it."""


def instrument_change(
    fields: Mapping[str, Any], cancel: bool, naming: ImportContext, given: Iterable[Instrument] = ()
) -> Change:
    """`given` are the rows of the same instrument that come with it, and are not recorded yet."""
    stated = {
        key: value for key, value in fields.items() if key == "instrument" or value not in CLEARED
    }
    day, known = (
        fields.get("date"),
        naming.register.attributes.get(fields.get("instrument", ""), ()),
    )
    before = {each.date or FIRST_DAY: each for each in (*known, *given)}
    since = max((each for each in before if day and each < day), default=None)
    if cancel or since is None:
        return change_of("instrument", stated, cancel)
    earlier = before[since]
    kept = [name for name in ATTRIBUTES if name not in fields]
    if "listing_country" in kept and fields.get("exchange", "").upper() not in (
        "",
        earlier.exchange,
    ):
        kept.remove("listing_country")  # The new exchange tells it.
    carried = {name: getattr(earlier, name) for name in kept}
    return change_of("instrument", carried | stated | {"kept": kept}, cancel)


def unlisted_codes(changes: Iterable[Change]) -> list[str]:
    """`CNH`, `DEM` and `XK` are in real use, so a code that ISO does not list gets only a note."""
    given = [change for change in changes if isinstance(change, Instrument)]
    countries = {code for each in given for code in (each.country, each.listing_country) if code}
    unlisted = {
        "currencies": {each.currency for each in given if not is_iso_currency(each.currency)},
        "countries": {code for code in countries if not is_iso_country(code)},
    }
    return [
        f"not on the ISO list of {what}, and taken as written: {some_of(sorted(codes))}"
        for what, codes in unlisted.items()
        if codes
    ]
