"""Checks what a file says of its rows' index, exchange and currency against what an index knows."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers.extracts import ImportContext
from commands.readers.parsing.exchange_names import (
    is_abroad,
    is_known,
    is_same_market,
    may_stand_for,
)
from commands.readers.parsing.iso_codes import CENTS, SHARED_SIGNS
from commands.readers.parsing.numbers import scaled
from commands.readers.tables.coded_column import Coded, RowNumbers
from commands.readers.tables.table import Claim
from domain.diagnostics import some_of
from domain.errors import Refused
from domain.facts import Identity
from domain.market.currencies import major_unit, minor_units_in
from domain.market.instruments import Instrument

Claims = list[tuple[Claim, Coded[str]]]
Mask = NDArray[np.bool_]
_SHORT_ID = 3
OF_INDEX = "index "
"""Begins the name of an index among the names that were taken."""


LevelStatement = tuple[Claim, str]
"""A claim, with its value in one row."""


class Unit(NamedTuple):
    currency: str
    factor: Fraction = Fraction(1)
    """Turns the number into that currency."""


def claims_of_rows(claims: Claims, rows: RowNumbers) -> Claims:
    return [(claim, values.take(rows)) for claim, values in claims]


def indices_named(claims: Claims) -> dict[str, int]:
    named = (
        values.counts() for claim, values in claims if claim.topic == "index" and claim.is_firm
    )
    return {OF_INDEX + name: count for counts in named for name, count in counts.items()}


def rows_of_index(claims: Claims, naming: ImportContext, is_for_one: bool) -> Mask | None:
    """The rows that a family's file gives to this index; None if it gives it all.

    `is_for_one` if the rows say who is held, so that those of two indices must never be merged.
    """
    rules, mask = naming.facts.original, None
    spellings = rules.id.casefold(), rules.name.casefold()
    for claim, values in claims:
        if claim.topic != "index":
            continue
        names = sorted(filter(None, values.values))
        own = {name for name in names if name.casefold() in spellings}
        # Under any other header the values must show it, and a short id may be there by chance.
        is_evident = claim.is_firm or any(len(name) > _SHORT_ID for name in own)
        if not is_evident and not all(map(naming.has_index, names)):
            continue
        if own or any(map(naming.has_index, names)):
            ours = values.by_row({None, *own}.__contains__)
            mask = ours if mask is None else mask & ours
            naming.taken |= {OF_INDEX + name for name in own}
        elif is_for_one and (names[1:] or naming.is_one_of_many):
            raise Refused(
                f"'{claim.origin}' gives the rows to {some_of(names)}, and none of them is "
                f"{rules.id}; choose its rows with --where '{claim.origin}={names[0]}'"
            )
        else:
            naming.taken |= {OF_INDEX + name for name in names}
            if is_for_one:
                naming.notes.append(f"the rows of {names[0]} are taken to be those of {rules.id}")
    return mask


def rows_of_exchange(
    claims: Claims,
    instruments: Coded[Instrument],
    naming: ImportContext,
    problems: dict[int, str],
    may_leave_out: bool = True,
) -> Mask:
    """A row of another exchange is left out if the file has the instrument's own exchange too."""
    kept = np.ones(len(instruments.codes), bool)
    for claim, values in claims:
        if claim.topic != "exchange":
            continue
        pairs = instruments.paired(values)
        others = {
            code: (instrument, name)
            for code, (instrument, name) in enumerate(filter(None, pairs.values))
            if instrument and name and not _is_its_exchange(claim, name, instrument)
        }
        at_home = {
            pair[0].instrument
            for code, pair in enumerate(pairs.values)
            if code not in others and pair and pair[0] and pair[1]
        }
        for code, (instrument, name) in others.items():
            rows = np.flatnonzero(pairs.codes == code)
            where = f"{instrument.instrument} is listed on {instrument.exchange}"
            if instrument.instrument in at_home and may_leave_out:
                kept[rows] = False
                naming.left_out.append(f"left out {len(rows)} rows from {name}: {where}")
            elif may_stand_for(name, instrument.exchange or ""):
                note = f"{name} is taken to mean {instrument.exchange}, and not its trading floor"
                naming.note_once(note)
            else:
                unknown = "" if is_known(name) else ", which is no exchange known here"
                problems.setdefault(
                    rows.item(0),
                    f"the row is from {name}{unknown}, but {where}; "
                    f"choose the rows with --where "
                    f"'{claim.origin}=VALUE', or if it is the same stock, add "
                    f"--ignore-column '{claim.origin}'",
                )
    return kept


def _is_its_exchange(claim: Claim, name: str, instrument: Instrument) -> bool:
    if instrument.exchange is None:
        return True
    if claim.is_firm:
        return is_same_market(name, instrument.exchange)
    return not is_abroad(name, instrument.exchange)


def marked_as_cancelled(claims: Claims, row: int) -> bool:
    """By a status, which speaks of the row's own terms; a `cancel` withdraws whatever they are."""
    return any(claim.topic == "cancellation" and values.at(row) for claim, values in claims)


def other_terms(identity: Identity, recorded: str) -> str:
    return (
        f"the row is marked as cancelled, but the {identity} is recorded with other terms "
        f"({recorded}); remove the row, or give it those terms to withdraw them"
    )


def raise_doubts(claims: Claims, kept: Mask, problems: dict[int, str]) -> None:
    """Each at the first row that it concerns."""
    for claim, values in claims:
        if claim.topic == "doubt":
            rows = np.flatnonzero(values.by_row(bool) & kept)
            for row in rows[np.unique(values.codes[rows], return_index=True)[1]].tolist():
                problems.setdefault(row, str(values.at(row)))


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
