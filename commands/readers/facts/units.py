"""The currency of an amount, from all that a file says of it."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from commands.readers.facts.claims import Claims, Mask
from commands.readers.tables.coded import Coded
from commands.readers.tables.remarks.rulings import Claim
from commands.readers.words.codes import CENTS, SHARED_SIGNS
from commands.readers.words.numbers import scaled
from domain.errors import Refused
from domain.market.currencies import major_unit, minor_units_in
from domain.market.instruments import Instrument

LevelStatement = tuple[Claim, str]
"""A claim, with its value in one row."""


class Unit(NamedTuple):
    currency: str
    factor: Fraction = Fraction(1)
    """Turns the number into that currency."""


def statements_of(claims: Claims, field: str, row: int) -> list[LevelStatement]:
    found = ((claim, values.at(row)) for claim, values in claims if claim.field == field)
    return [(claim, text) for claim, text in found if text]


def unit_of(
    what: str, statements: Iterable[LevelStatement], own: str, stated: str | None = None
) -> Unit:
    """The unit that all statements agree on. Without any it is `stated`, and else `own`."""
    in_cents = False
    for claim, text in sorted(
        statements, key=lambda each: each[1].removesuffix(CENTS) in SHARED_SIGNS
    ):
        code, current = text.removesuffix(CENTS), stated or own
        if code != text and not claim.is_firm and major_unit(current)[1] == 1:
            raise Refused(f"the {what} may be in cents; {_remedy(claim, what, None, 'cents')}")
        in_cents |= code != text
        if not code or is_written(major_unit(current)[0] if code != text else current, code):
            stated = current if code else stated
        elif not stated and claim.is_firm and is_written(major_unit(own)[0], code):
            stated = major_unit(own)[0]
        elif stated or code in SHARED_SIGNS or not claim.is_firm:
            verb = "is in" if claim.is_firm else "may be in"
            # No close is taken in another currency, however firmly the file says so.
            is_close = what == "close" and code not in SHARED_SIGNS and bool(claim.origin)
            is_foreign = is_close and major_unit(code)[0] != major_unit(own)[0]
            remedy = _remedy(claim, what, own if is_foreign else stated, code)
            raise Refused(f"the {what} {verb} {code}, not {current}; {remedy}")
        else:
            stated = code
    currency = stated or own
    if in_cents and major_unit(currency)[1] == 1:
        return Unit(currency, Fraction(1, minor_units_in(currency)))
    return Unit(currency)


def is_written(currency: str, sign: str) -> bool:
    """Whether a code, or a sign such as `$` or `kr`, can stand for that currency."""
    if sign in SHARED_SIGNS:
        return currency in SHARED_SIGNS[sign]
    return major_unit(currency) == major_unit(sign)


def _remedy(claim: Claim, what: str, stated: str | None, code: str) -> str:
    if claim.origin is None and not claim.is_firm:
        return "the cell's format shows it; name the currency in a column, or clear the format"
    if claim.origin is None:
        return "mend the currency column" if stated else "name the currency in a column"
    ignore = f"if it is not, add --ignore-column '{claim.origin}'"
    if code in SHARED_SIGNS and not stated:
        return f"name the currency by its code, such as {SHARED_SIGNS[code][0]}; {ignore}"
    if stated or claim.is_firm:
        return ignore
    if not claim.is_column:
        return f"if it is, write ({code}) after the header; {ignore}"
    if what == "close" and code != "cents":
        return ignore
    return f"if it is, add --column 'currency={claim.origin}'; {ignore}"


def in_quote_units(
    closes: pl.Series,
    claims: Claims,
    instruments: Coded[Instrument],
    kept: Mask,
    problems: dict[int, str],
) -> pl.Series:
    """Each combination of an instrument and what is said of its close is judged once."""
    claims = [each for each in claims if each[0].topic == "currency"]
    if not claims:
        return closes
    cases: Coded[Any] = instruments
    for _, values in claims:
        cases = cases.paired(values)
    rows = np.flatnonzero(kept & closes.is_not_null().to_numpy())
    codes, example = cases.codes[rows], np.full(len(cases.values), -1)
    example[codes] = rows
    for code, row in enumerate(example.tolist()):
        if row < 0 or (instrument := instruments.at(row)) is None:
            continue
        statements = statements_of(claims, "close", row)
        try:
            if (factor := quote_factor("close", statements, instrument)) != 1:
                alike = rows[codes == code]
                texts = [scaled(close, factor) for close in closes.gather(alike)]
                closes = closes.clone().scatter(alike, pl.Series(texts))
        except (Refused, ValueError) as error:
            problems.setdefault(rows[codes == code].item(0), str(error))
    return closes


def quote_factor(what: str, statements: list[LevelStatement], instrument: Instrument) -> Fraction:
    """Pence become pounds. Pounds do not become pence, since vendors often write GBP for both."""
    own = instrument.currency
    statements = [
        (claim, text)
        for claim, text in statements
        if not claim.is_of_market or major_unit(text)[0] == major_unit(own)[0]
    ]
    currency, factor = unit_of(what, statements, own)
    major, per_major = major_unit(currency)
    if is_written(own, currency):
        return factor
    if major == own:
        return factor / per_major
    claim = next(c for c, text in statements if is_written(currency, text.removesuffix(CENTS)))
    remedy = f"; if it is in {own} after all, add --ignore-column '{claim.origin}'"
    raise Refused(
        f"the {what} is in {currency}, but {instrument.instrument} is in {own}"
        + (remedy if claim.origin else "")
    )
