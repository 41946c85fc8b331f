"""Checks what a file says of its rows' index, exchange and currency against what an index knows."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers.extracts import ImportContext
from commands.readers.parsing import exchange_names
from commands.readers.parsing.iso_codes import CENTS, SHARED_SIGNS
from commands.readers.parsing.numbers import multiply, name_cell
from commands.readers.tables.coded_column import CodedColumn, RowNumbers
from commands.readers.tables.table import DeferredCheck, RowProblems, row_problem
from domain.diagnostics import Diagnostic, note, problem
from domain.errors import Refused
from domain.facts import Identity
from domain.market.currencies import major_unit, minor_units_in
from domain.market.instruments import Instrument

Mask = NDArray[np.bool_]
Instruments = CodedColumn[Instrument]
StatedCurrency = tuple[DeferredCheck, str]

_SHORT_ID = 3
INDEX_PREFIX = "index "
"""This prefix marks an index among the names that were taken."""


class CurrencyUnit(NamedTuple):
    currency: str
    factor: Fraction = Fraction(1)


class RowChecks:
    """This holds the deferred checks of a table, each with its value in every row."""

    def __init__(self, checks: Iterable[tuple[DeferredCheck, CodedColumn[str]]]) -> None:
        self.all = list(checks)
        self.topics = {check.topic for check, _ in self.all}

    def _select(self, topic: str) -> list[tuple[DeferredCheck, CodedColumn[str]]]:
        return [(check, values) for check, values in self.all if check.topic == topic]

    def take(self, rows: RowNumbers) -> "RowChecks":
        return RowChecks((check, values.take(rows)) for check, values in self.all)

    def index_columns(self) -> list[CodedColumn[str]]:
        return [values for check, values in self._select("index") if check.is_certain]

    def is_cancelled(self, row: int) -> bool:
        """Tell whether a status cancels the row's own terms. A `cancel` withdraws any terms."""
        return any(values.at(row) for _, values in self._select("cancellation"))

    def currencies(self, field: str, row: int) -> list[StatedCurrency]:
        found = ((check, values.at(row)) for check, values in self.all if check.field == field)
        return [(check, text) for check, text in found if text]

    def collect_problems(self, kept: Mask, problems: RowProblems) -> None:
        """Add each distinct problem at the first kept row that has it."""
        for check, values in self.all:
            if reason := check.problem:
                rows = np.flatnonzero(values.map_rows(bool) & kept)
                for row in rows[np.unique(values.codes[rows], return_index=True)[1]].tolist():
                    cell = values.at(row) if check.is_column else None
                    problems.setdefault(row, name_cell(reason, cell) if cell else reason)

    def index_mask(self, context: ImportContext, is_for_one: bool = False) -> Mask | None:
        """Return the rows that a family's file gives to this index, or None for all of them.

        With `is_for_one`, the rows say who is held, so those of two indices are never merged.
        """
        rules, mask = context.facts.original, None
        spellings = rules.id.casefold(), rules.name.casefold()
        for check, values in self._select("index"):
            names = sorted(filter(None, values.values))
            own = {name for name in names if name.casefold() in spellings}
            # Under any other header the values must show it, and a short id may be there by chance.
            is_evident = check.is_certain or any(len(name) > _SHORT_ID for name in own)
            if not is_evident and not all(map(context.has_index, names)):
                continue
            if own or any(map(context.has_index, names)):
                ours = values.map_rows({None, *own}.__contains__)
                mask = ours if mask is None else mask & ours
                context.taken |= {INDEX_PREFIX + name for name in own}
            elif is_for_one and (names[1:] or context.is_one_of_many):
                found = {"names": names, "first": names[0], "index": rules.id}
                raise Refused.of("rows-of-unknown-indices", check.origin, **found)
            else:
                context.taken |= {INDEX_PREFIX + name for name in names}
                if is_for_one:
                    context.notes.append(note("rows-taken-for-index", names[0], index=rules.id))
        return mask

    def exchange_mask(
        self,
        instruments: Instruments,
        context: ImportContext,
        problems: RowProblems,
        may_skip: bool,
    ) -> Mask:
        """Return the rows to keep. Those of another exchange may yield to the instrument's."""
        kept = np.ones(len(instruments.codes), bool)
        for check, values in self._select("exchange"):
            pairs = instruments.pair_with(values)
            others, on_own_exchange = [], set()
            for code, (instrument, name) in enumerate(filter(None, pairs.values)):
                if instrument and name and _is_own_exchange(check, name, instrument):
                    on_own_exchange.add(instrument.instrument)
                elif instrument and name:
                    others.append((code, instrument.instrument, instrument.exchange, name))
            for code, id_, exchange, name in others:
                rows = np.flatnonzero(pairs.codes == code)
                found: dict[str, object] = {"source": name, "exchange": exchange}
                if id_ in on_own_exchange and may_skip:
                    kept[rows] = False
                    context.left_out += [note("rows-off-exchange", id_, count=len(rows), **found)]
                elif exchange_names.may_stand_for(name, exchange or ""):
                    context.note_once(note("exchange-assumed", **found))
                else:
                    found |= {"is_known": exchange_names.is_known(name), "column": check.origin}
                    problems.setdefault(rows.item(0), problem("exchange-mismatch", id_, **found))
        return kept

    def convert_closes(
        self, closes: pl.Series, instruments: Instruments, kept: Mask, problems: RowProblems
    ) -> pl.Series:
        """Return the closes in their quote units. Each distinct case is judged only once."""
        if "currency" not in self.topics:
            return closes
        cases: CodedColumn[Any] = instruments
        for _, values in self._select("currency"):
            cases = cases.pair_with(values)
        rows = np.flatnonzero(kept & closes.is_not_null().to_numpy())
        codes, example = cases.codes[rows], np.full(len(cases.values), -1)
        example[codes] = rows
        for code, row in enumerate(example.tolist()):
            if row < 0 or (instrument := instruments.at(row)) is None:
                continue
            try:
                factor = quote_factor("close", self.currencies("close", row), instrument)
                if factor != 1:
                    alike = rows[codes == code]
                    texts = [multiply(close, factor) for close in closes.gather(alike)]
                    closes = closes.clone().scatter(alike, pl.Series(texts))
            except Refused as error:
                problems.setdefault(rows[codes == code].item(0), row_problem(error))
        return closes


def cancellation_problem(identity: Identity, recorded: str) -> Diagnostic:
    return problem("status-cancels-other-terms", fact=str(identity), terms=recorded)


def _is_own_exchange(check: DeferredCheck, name: str, instrument: Instrument) -> bool:
    if instrument.exchange is None:
        return True
    if check.is_certain:
        return exchange_names.is_same_market(name, instrument.exchange)
    return not exchange_names.is_abroad(name, instrument.exchange)


def resolve_currency(
    what: str, statements: Iterable[StatedCurrency], own: str, stated: str | None = None
) -> CurrencyUnit:
    """Return the unit that all statements agree on, or without any, `stated` or else `own`."""
    in_cents = False
    by_sign = sorted(statements, key=lambda each: each[1].removesuffix(CENTS) in SHARED_SIGNS)
    for check, text in by_sign:
        code, current = text.removesuffix(CENTS), stated or own
        if code != text and not check.is_certain and major_unit(current)[1] == 1:
            remedy = _currency_remedy(check, what, None, None)
            raise Refused.of("currency-may-be-cents", what, remedy=remedy)
        in_cents |= code != text
        if not code or can_stand_for(major_unit(current)[0] if code != text else current, code):
            stated = current if code else stated
        elif not stated and check.is_certain and can_stand_for(major_unit(own)[0], code):
            stated = major_unit(own)[0]
        elif stated or code in SHARED_SIGNS or not check.is_certain:
            # No close is taken in another currency, however firmly the file says so.
            is_close = what == "close" and code not in SHARED_SIGNS and bool(check.origin)
            is_foreign = is_close and major_unit(code)[0] != major_unit(own)[0]
            remedy = _currency_remedy(check, what, own if is_foreign else stated, code)
            units = {"found": code, "expected": current, "is_certain": check.is_certain}
            raise Refused.of("currency-mismatch", what, remedy=remedy, **units)
        else:
            stated = code
    currency = stated or own
    if in_cents and major_unit(currency)[1] == 1:
        return CurrencyUnit(currency, Fraction(1, minor_units_in(currency)))
    return CurrencyUnit(currency)


def can_stand_for(currency: str, sign: str) -> bool:
    if sign in SHARED_SIGNS:
        return currency in SHARED_SIGNS[sign]
    return major_unit(currency) == major_unit(sign)


def _currency_remedy(
    check: DeferredCheck, what: str, stated: str | None, code: str | None
) -> Diagnostic:
    """Return how to settle a doubt about a currency. `code` is None for one about cents."""
    if check.origin is None and not check.is_certain:
        return note("currency-remedy-format")
    if check.origin is None:
        return note("currency-remedy-cell", has_column=bool(stated))
    if code in SHARED_SIGNS and not stated:
        return note("currency-remedy-code", check.origin, example=SHARED_SIGNS[code][0])
    if stated or check.is_certain or (check.is_column and what == "close" and code):
        return note("currency-remedy-ignore", check.origin)
    return note("currency-remedy-confirm", check.origin, is_column=check.is_column, code=code)


def quote_factor(what: str, statements: list[StatedCurrency], instrument: Instrument) -> Fraction:
    """Return the factor to the quote unit, but never to pence, as vendors write GBP for both."""
    own = instrument.currency
    statements = [
        (check, text)
        for check, text in statements
        if not check.is_for_one_market or major_unit(text)[0] == major_unit(own)[0]
    ]
    currency, factor = resolve_currency(what, statements, own)
    major, per_major = major_unit(currency)
    if can_stand_for(own, currency):
        return factor
    if major == own:
        return factor / per_major
    check = next(c for c, text in statements if can_stand_for(currency, text.removesuffix(CENTS)))
    values = {"field": what, "found": currency, "expected": own, "column": check.origin}
    raise Refused.of("currency-not-of-quotes", instrument.instrument, **values)
