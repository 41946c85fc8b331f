"""Reads files with one fact a row: instruments, aliases, actions, reference data and levels."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from commands.readers.extracts import ImportContext
from commands.readers.facts import changes
from commands.readers.facts.deferred_checks import (
    CurrencyUnit,
    RowChecks,
    cancellation_problem,
    resolve_currency,
)
from commands.readers.parsing.iso_codes import SHARED_SIGNS, currency_code
from commands.readers.parsing.numbers import multiply
from commands.readers.tables.coded_column import CodedColumn
from commands.readers.tables.table import DATE_FIELDS, FIELD, RowProblems, refuse_lines, row_problem
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.facts import Change, Source
from domain.market.actions import ACTIONS, MembershipChange
from domain.market.instruments import Instrument
from domain.recording.entries import Entry
from domain.values import FIRST_DAY, LAST_DAY

T = TypeVar("T")
LineProblems = list[tuple[int, Diagnostic]]
LineChanges = list[tuple[int, Change]]


class Record(NamedTuple):
    position: int
    line: int
    fields: dict[str, Any]
    cancel: bool = False


@dataclass
class Records:
    """This base class finds the rows of an index and checks them, for each kind of file."""

    source: Source
    rows: list[Record]
    checks: RowChecks
    headers: dict[str, str]

    needs: ClassVar[tuple[str, ...]] = ("instrument",)
    is_whole: ClassVar[bool] = False
    """No row may be left out for its instrument, since the rows make one fact or define it."""

    def entries(self, context: ImportContext) -> list[Entry]:
        resolve = partial(self._resolve_names, context=context)
        resolved, problems = _try_each_row(self._candidate_rows(context), resolve)
        rows = self._apply_row_checks([row for _, row in resolved if row], context, problems)
        refuse_lines(problems)
        built = self.build_changes(rows, context)
        return [Entry(change, self.source, (line,)) for line, change in built]

    def build_changes(self, rows: list[Record], context: ImportContext) -> LineChanges:
        return read_each_row(rows, lambda row: self.build_change(row, context))

    def build_change(self, row: Record, context: ImportContext) -> Change:
        raise NotImplementedError

    def instrument(self, row: Record, context: ImportContext) -> str | None:
        """Return the index's own id for the row, or None if the row is left out."""
        given = row.fields
        return context.instrument(given["instrument"], given.get("ex_date") or given.get("date"))

    @cached_property
    def is_for_one_index(self) -> bool:
        return False

    @cached_property
    def _rows_by_name(self) -> dict[str | None, list[Record]]:
        rows = defaultdict(list)
        for row in self.rows:
            rows[row.fields.get("instrument")].append(row)
        return dict(rows)

    def _candidate_rows(self, context: ImportContext) -> list[Record]:
        """Return only the rows of names that the index knows, however long the file is."""
        rows = self.rows
        if not self.is_whole:
            names = self._rows_by_name.keys() & {None, *context.known}
            if len(names) < len(self._rows_by_name):
                rows = sorted(row for name in names for row in self._rows_by_name[name])
        is_for_one = "index" in self.checks.topics and self.is_for_one_index
        ours = self.checks.index_mask(context, is_for_one)
        kept = rows if ours is None else [row for row in rows if ours[row.position]]
        context.other_index_rows += len(rows) - len(kept)
        return kept

    def _resolve_names(self, row: Record, context: ImportContext) -> Record | None:
        """Return the row with the index's own id and days. It is copied only if they differ."""
        given, instrument = row.fields, None
        for field in self.needs:
            if field not in given:
                raise Refused.of("missing-key", field)
        if "instrument" in given:
            if (instrument := self.instrument(row, context)) is None:
                context.unresolved[given["instrument"]] += 1
                return None
            context.taken.add(given["instrument"])
        if instrument and instrument != given["instrument"]:
            row = row._replace(fields=given | {"instrument": instrument})
        if dt.datetime in map(type, given.values()):
            days = {f: context.day(given[f], instrument) for f in DATE_FIELDS if f in given}
            row = row._replace(fields=row.fields | days)
        return row

    def _apply_row_checks(
        self, rows: list[Record], context: ImportContext, problems: LineProblems
    ) -> list[Record]:
        if not rows or self.checks.topics.isdisjoint(("exchange", "problem")):
            return rows
        checks = self.checks.take(np.array([row.position for row in rows]))
        each = [_row_instrument(row.fields, context) for row in rows]
        distinct = list({id(one): one for one in each}.values())
        code_of = {id(one): code for code, one in enumerate(distinct)}
        instruments = CodedColumn(distinct, np.array([code_of[id(one)] for one in each], np.int32))
        found: RowProblems = {}
        kept = checks.exchange_mask(instruments, context, found, not self.is_whole)
        checks.collect_problems(kept, found)
        problems += ((rows[at].line, each) for at, each in found.items())
        return [row for row, is_kept in zip(rows, kept, strict=True) if is_kept]

    def unit(self, row: Record, field: str, own: str, stated: str | None = None) -> CurrencyUnit:
        return resolve_currency(field, self.checks.currencies(field, row.position), own, stated)


class InstrumentRecords(Records):
    is_whole = True

    def instrument(self, row: Record, context: ImportContext) -> str:
        return str(row.fields["instrument"])

    def build_changes(self, rows: list[Record], context: ImportContext) -> LineChanges:
        given: dict[str, list[Instrument]] = defaultdict(list)

        def read(row: Record) -> Change:
            earlier = given[row.fields["instrument"]]
            change = changes.instrument_change(row.fields, row.cancel, context, earlier)
            if isinstance(change, Instrument):
                if self.unit(row, "close", change.currency, change.currency).factor != 1:
                    raise Refused.of("currency-cents-unnamed", change.currency)
                earlier.append(change)
            return change

        by_date = sorted(rows, key=lambda row: row.fields.get("date") or FIRST_DAY)
        results = sorted(read_each_row(by_date, read), key=lambda each: each[0])
        context.notes += changes.non_iso_code_notes(change for _, change in results)
        return results


class AliasRecords(Records):
    def build_change(self, row: Record, context: ImportContext) -> Change:
        return changes.build_change("alias", row.fields, row.cancel)


@dataclass
class ActionRecords(Records):
    amount_column: str = "amount"

    @cached_property
    def is_for_one_index(self) -> bool:
        kinds = {changes.action_kind(row.fields) for row in self.rows}
        return any(issubclass(ACTIONS.get(kind, object), MembershipChange) for kind in kinds)

    def build_change(self, row: Record, context: ImportContext) -> Change:
        if "variant" in row.fields:
            row = _drop_variant(row, context)
        if not row.cancel:
            return changes.action_change(self._fields_with_currency(row, context), False, context)
        if self.checks.is_cancelled(row.position) and "ref" not in row.fields:
            self._check_cancelled_terms(row, context)
        return changes.action_change(row.fields, True, context)

    def _check_cancelled_terms(self, row: Record, context: ImportContext) -> None:
        """Refuse to cancel other terms, since a vendor's correction cancels only a version."""
        try:
            given = changes.action_change(self._fields_with_currency(row, context), False, context)
        except Refused as error:
            if error.code in ("number-inexact", "number-too-long"):
                raise
            return  # Without whole terms, it cancels whichever they are.
        recorded = context.facts.find(given.identity)
        terms = row.fields.keys() & {"amount", "price", "new", "old"}
        if recorded and any(getattr(given, term) != getattr(recorded, term) for term in terms):
            raise Refused(cancellation_problem(given.identity, recorded.summary()))

    def _fields_with_currency(self, row: Record, context: ImportContext) -> dict[str, Any]:
        """Return the fields with the currency that the file states, unless it is the quote unit."""
        if "currency" not in self.checks.topics:
            return row.fields
        fields, priced = dict(row.fields), row.fields
        if changes.action_kind(fields) == "spin-off":
            child = context.instrument(fields.get("other", ""), fields.get("ex_date"))
            priced = fields | {"instrument": child}
        if (attributes := _row_instrument(priced, context)) is None:
            return fields
        own = attributes.currency
        stated = fields.get("currency") and currency_code(fields["currency"])
        currencies = set()
        for field, column in (("amount", self.amount_column), ("price", "price")):
            if field in fields:
                currency, factor = self.unit(row, column, own, stated)
                fields[field] = multiply(fields[field], factor) if factor != 1 else fields[field]
                currencies.add(currency)
        if len(currencies) > 1:
            raise Refused.of("currency-mixed", currencies=sorted(currencies))
        return fields if stated or currencies <= {own} else fields | {"currency": currencies.pop()}


class ReferenceRecords(Records):
    needs = ("instrument", "date")

    def build_changes(self, rows: list[Record], context: ImportContext) -> LineChanges:
        if spare := self._unused_spellings(context):
            kept = ({f: v for f, v in row.fields.items() if f not in spare} for row in rows)
            rows = [row._replace(fields=each) for row, each in zip(rows, kept, strict=True)]
        results = super().build_changes(rows, context)
        currencies = (getattr(change, "currencies", None) or {} for _, change in results)
        converted = {pair for each in currencies for pair in each.items()}
        if converted:
            fields = [note("currency-of-field", f, currency=unit) for f, unit in sorted(converted)]
            context.notes.append(note("currency-converted-later", fields=fields))
        return results

    def _unused_spellings(self, context: ImportContext) -> set[str]:
        """Drop `market_cap_usd_m` for `market_cap`, unless the methodology uses the former."""
        first_of: dict[str, str] = {}
        spare = set()
        for ours, title in self.headers.items():
            if (written := first_of.setdefault(title, ours)) != ours:
                name = written.removeprefix(FIELD)
                rules = (context.facts.original, context.facts.rules(LAST_DAY))
                is_used = any(f'"{name}"' in each.model_dump_json() for each in rules)
                spare.add(ours if is_used else written)
                if is_used:
                    context.notes.append(note("column-name-kept", title, field=name))
        return spare

    def build_change(self, row: Record, context: ImportContext) -> Change:
        day = row.fields["date"]
        values = {f.removeprefix(FIELD): v for f, v in row.fields.items() if f.startswith(FIELD)}
        own, units = context.facts.rules(day).screening_currency, dict[str, str]()
        checked = {(check.field or "").removeprefix(FIELD) for check, _ in self.checks.all}
        for field in sorted(checked & values.keys()):
            statements = self.checks.currencies(FIELD + field, row.position)
            if own not in SHARED_SIGNS["$"] and all(text == "$" for _, text in statements):
                statements = [(check, "USD") for check, _ in statements]  # The note names it.
            currency, factor = resolve_currency(field, statements, own)
            values[field] = multiply(values[field], factor) if factor != 1 else values[field]
            units |= {field: currency} if currency != own else {}
        fields = {"date": day, "instrument": row.fields["instrument"], "fields": values}
        return changes.build_change("reference", fields | {"currencies": units or None}, row.cancel)


class LevelRecords(Records):
    needs = ("date",)
    is_whole = is_for_one_index = True

    def build_change(self, row: Record, context: ImportContext) -> Change:
        change = changes.history_change(row.fields, row.cancel, context)
        variants = {variant.id: variant for variant in context.facts.original.variants}
        variant = variants.get(row.fields.get("variant") or next(iter(variants)))
        if variant and variant.underlying:
            variant = variants[variant.underlying]
        if variant and variant.currency and not row.cancel:
            self.unit(row, "level", variant.currency, stated=variant.currency)
        return change


def _drop_variant(row: Record, context: ImportContext) -> Record:
    """Drop the variant. Terms are the same in each, but a number of index shares need not be."""
    fields = dict(row.fields)
    named = fields.pop("variant")
    if [variant.id for variant in context.facts.original.variants] != [named]:
        if "shares" in fields and context.facts.original.variants[1:] and not row.cancel:
            raise Refused.of("row-shares-of-one-variant", named)
        context.note_once(note("column-variant-unused"))
    return row._replace(fields=fields)


def read_each_row(rows: Iterable[Record], read: Callable[[Record], T]) -> list[tuple[int, T]]:
    """Return each row's line and result, or refuse all the bad rows together."""
    results, problems = _try_each_row(rows, read)
    refuse_lines(problems)
    return results


def _try_each_row(
    rows: Iterable[Record], read: Callable[[Record], T]
) -> tuple[list[tuple[int, T]], LineProblems]:
    results, problems = [], []
    for row in rows:
        try:
            results.append((row.line, read(row)))
        except (Refused, ValueError) as error:
            problems.append((row.line, row_problem(error)))
    return results, problems


def _row_instrument(fields: dict[str, Any], context: ImportContext) -> Instrument | None:
    if fields.get("instrument") not in context.register:
        return None
    day = fields.get("ex_date") or fields.get("date") or LAST_DAY
    return context.register.on(fields["instrument"], day)
