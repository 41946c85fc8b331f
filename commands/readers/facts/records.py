"""Files of plain facts, a row each: instruments, aliases, actions and reference data."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from commands.readers.extracts import ImportContext
from commands.readers.facts.changes import (
    action_change,
    change_of,
    history_change,
    instrument_change,
    kind_named,
    unlisted_codes,
)
from commands.readers.facts.deferred_checks import (
    Claims,
    Unit,
    claims_of_rows,
    marked_as_cancelled,
    other_terms,
    raise_doubts,
    rows_of_exchange,
    rows_of_index,
    statements_of,
    unit_of,
)
from commands.readers.parsing.iso_codes import currency_code, is_dollar
from commands.readers.parsing.numbers import scaled
from commands.readers.tables.coded_column import Coded
from commands.readers.tables.table import (
    DATE_FIELDS,
    FIELD,
    bad_lines,
)
from domain.diagnostics import some_of
from domain.errors import Refused
from domain.facts import Change, Source
from domain.market.actions import ACTIONS, MembershipChange
from domain.market.instruments import Instrument
from domain.recording.entries import Entry
from domain.values import FIRST_DAY, LAST_DAY

T = TypeVar("T")


class Record(NamedTuple):
    row: int
    """Its position in the table."""
    line: int
    fields: dict[str, Any]
    """Empty cells are left out."""
    cancel: bool = False


@dataclass
class Records:
    """The steps that every such file takes: whose rows they are, and what they claim."""

    source: Source
    rows: list[Record]
    claims: Claims

    needs: ClassVar[tuple[str, ...]] = ("instrument",)
    is_whole: ClassVar[bool] = False
    """No row may be left out for its instrument, since the rows make one fact or define it."""

    def entries(self, naming: ImportContext) -> list[Entry]:
        problems: list[tuple[int, str]] = []
        rows = self._screened(self._named(naming, problems), naming, problems)
        entries = [] if problems else list(self.changes(rows, naming, problems))
        if problems:
            raise bad_lines(problems)
        return [Entry(change, self.source, (line,)) for line, change in entries]

    def changes(
        self, rows: list[Record], naming: ImportContext, problems: list[tuple[int, str]]
    ) -> Iterator[tuple[int, Change]]:
        return each_row(rows, lambda row: self.change(row, naming), problems)

    def change(self, row: Record, naming: ImportContext) -> Change:
        raise NotImplementedError

    def instrument(self, row: Record, naming: ImportContext) -> str | None:
        """The index's own id; None if the row is left out."""
        given = row.fields
        return naming.instrument(given["instrument"], given.get("ex_date") or given.get("date"))

    @cached_property
    def is_for_one_index(self) -> bool:
        return False

    @cached_property
    def _by_name(self) -> dict[str | None, list[Record]]:
        rows = defaultdict(list)
        for row in self.rows:
            rows[row.fields.get("instrument")].append(row)
        return dict(rows)

    def _speaks_of(self, topic: str) -> bool:
        return bool(self.claims) and any(claim.topic == topic for claim, _ in self.claims)

    def _offered(self, naming: ImportContext) -> list[Record]:
        """Only the rows of names that the index knows are looked at, however long the file."""
        rows = self.rows
        if not self.is_whole:
            names = self._by_name.keys() & {None, *naming.known}
            if len(names) < len(self._by_name):
                rows = sorted(row for name in names for row in self._by_name[name])
        ours = rows_of_index(
            self.claims, naming, self._speaks_of("index") and self.is_for_one_index
        )
        kept = rows if ours is None else [row for row in rows if ours[row.row]]
        naming.of_other_indices += len(rows) - len(kept)
        return kept

    def _named(self, naming: ImportContext, problems: list[tuple[int, str]]) -> list[Record]:
        """With the index's own ids and days. A row that has them already is shared, not copied."""

        def named(row: Record) -> Record | None:
            given, instrument = row.fields, None
            for field in self.needs:
                if field not in given:
                    raise Refused(f"'{field}' is missing")
            if "instrument" in given:
                if (instrument := self.instrument(row, naming)) is None:
                    naming.lapsed[given["instrument"]] += 1
                    return None
                naming.taken.add(given["instrument"])
            if instrument and instrument != given["instrument"]:
                row = row._replace(fields=given | {"instrument": instrument})
            if dt.datetime in map(type, given.values()):
                days = {f: naming.day(given[f], instrument) for f in DATE_FIELDS if f in given}
                row = row._replace(fields=row.fields | days)
            return row

        return [row for _, row in each_row(self._offered(naming), named, problems) if row]

    def _screened(
        self, rows: list[Record], naming: ImportContext, problems: list[tuple[int, str]]
    ) -> list[Record]:
        judged = [each for each in self.claims if each[0].topic in ("exchange", "doubt")]
        if not judged or not rows:
            return rows
        judged = claims_of_rows(judged, np.array([row.row for row in rows]))
        each = [attributes_of(row.fields, naming) for row in rows]
        distinct = list({id(one): one for one in each}.values())
        code_of = {id(one): code for code, one in enumerate(distinct)}
        instruments = Coded(distinct, np.array([code_of[id(one)] for one in each], np.int32))
        faults: dict[int, str] = {}
        kept = rows_of_exchange(judged, instruments, naming, faults, not self.is_whole)
        raise_doubts(judged, kept, faults)
        problems += ((rows[at].line, text) for at, text in faults.items())
        return [row for row, is_kept in zip(rows, kept, strict=True) if is_kept]

    def unit(self, row: Record, field: str, own: str, stated: str | None = None) -> Unit:
        statements = statements_of(self.claims, field, row.row)
        return unit_of(field, statements, own, stated)


class Instruments(Records):
    is_whole = True

    def instrument(self, row: Record, naming: ImportContext) -> str:
        return str(row.fields["instrument"])

    def changes(
        self, rows: list[Record], naming: ImportContext, problems: list[tuple[int, str]]
    ) -> Iterator[tuple[int, Change]]:
        given: dict[str, list[Instrument]] = defaultdict(list)

        def read(row: Record) -> Change:
            earlier = given[row.fields["instrument"]]
            change = instrument_change(row.fields, row.cancel, naming, earlier)
            if isinstance(change, Instrument):
                if self.unit(row, "close", change.currency, change.currency).factor != 1:
                    raise Refused(f"it is quoted in cents of {change.currency}; name that unit")
                earlier.append(change)
            return change

        by_date = sorted(rows, key=lambda row: row.fields.get("date") or FIRST_DAY)
        changes = sorted(each_row(by_date, read, problems), key=lambda each: each[0])
        naming.notes += unlisted_codes(change for _, change in changes)
        return iter(changes)


class Aliases(Records):
    def change(self, row: Record, naming: ImportContext) -> Change:
        return change_of("alias", row.fields, row.cancel)


@dataclass
class Actions(Records):
    amount_column: str = "amount"

    @cached_property
    def is_for_one_index(self) -> bool:
        kinds = {kind_named(row.fields) for row in self.rows}
        return any(issubclass(ACTIONS.get(kind, object), MembershipChange) for kind in kinds)

    def change(self, row: Record, naming: ImportContext) -> Change:
        if "variant" in row.fields:
            row = _for_every_variant(row, naming)
        if not row.cancel:
            return action_change(self._in_its_currency(row, naming), False, naming)
        if marked_as_cancelled(self.claims, row.row) and "ref" not in row.fields:
            self._check_terms(row, naming)
        return action_change(row.fields, True, naming)

    def _check_terms(self, row: Record, naming: ImportContext) -> None:
        """A vendor that corrects an action cancels the version before, and not the action."""
        try:
            given = action_change(self._in_its_currency(row, naming), False, naming)
        except Refused:
            return  # Without whole terms, it cancels whichever they are.
        recorded = naming.facts.find(given.identity)
        terms = row.fields.keys() & {"amount", "price", "new", "old"}
        if recorded and any(getattr(given, term) != getattr(recorded, term) for term in terms):
            raise Refused(other_terms(given.identity, recorded.summary()))

    def _in_its_currency(self, row: Record, naming: ImportContext) -> dict[str, Any]:
        """With the `currency` that signs and remarks give, unless that is the quote unit."""
        if not self._speaks_of("currency"):
            return row.fields
        fields, priced = dict(row.fields), row.fields
        if kind_named(fields) == "spin-off":
            child = naming.instrument(fields.get("other", ""), fields.get("ex_date"))
            priced = fields | {"instrument": child}
        if (attributes := attributes_of(priced, naming)) is None:
            return fields
        own, stated = (
            attributes.currency,
            fields.get("currency") and currency_code(fields["currency"]),
        )
        currencies = set()
        for field, column in (("amount", self.amount_column), ("price", "price")):
            if field in fields:
                currency, factor = self.unit(row, column, own, stated)
                fields[field] = scaled(fields[field], factor) if factor != 1 else fields[field]
                currencies.add(currency)
        if len(currencies) > 1:
            both = " and ".join(sorted(currencies))
            raise Refused(f"the amount and the price are in {both}; give both in one")
        return fields if stated or currencies <= {own} else fields | {"currency": currencies.pop()}


@dataclass
class References(Records):
    headers: dict[str, str]

    needs = ("instrument", "date")

    def changes(
        self, rows: list[Record], naming: ImportContext, problems: list[tuple[int, str]]
    ) -> Iterator[tuple[int, Change]]:
        if spare := self._spare_names(naming):
            kept = ({f: v for f, v in row.fields.items() if f not in spare} for row in rows)
            rows = [row._replace(fields=each) for row, each in zip(rows, kept, strict=True)]
        changes = list(super().changes(rows, naming, problems))
        converted = {
            f"{field} from {unit}"
            for _, change in changes
            for field, unit in (getattr(change, "currencies", None) or {}).items()
        }
        if converted:
            naming.notes.append(f"a selection will convert {some_of(sorted(converted))}")
        return iter(changes)

    def _spare_names(self, naming: ImportContext) -> set[str]:
        """`Market Cap USD m` is `market_cap`, unless the methodology uses `market_cap_usd_m`."""
        first_of: dict[str, str] = {}
        spare = set()
        for ours, title in self.headers.items():
            if (written := first_of.setdefault(title, ours)) != ours:
                name = written.removeprefix(FIELD)
                rules = (naming.facts.original, naming.facts.rules(LAST_DAY))
                is_used = any(f'"{name}"' in each.model_dump_json() for each in rules)
                spare.add(ours if is_used else written)
                naming.notes += [f"'{title}' stays {name}, as it is written"] * is_used
        return spare

    def change(self, row: Record, naming: ImportContext) -> Change:
        day, instrument = row.fields["date"], row.fields["instrument"]
        values = {field: value for field, value in row.fields.items() if field.startswith(FIELD)}
        own, currencies = naming.facts.rules(day).screening_currency, dict[str, str]()
        for field in {claim.field or "" for claim, _ in self.claims} & values.keys():
            statements = statements_of(self.claims, field, row.row)
            if not is_dollar(own) and all(text == "$" for _, text in statements):
                statements = [(claim, "USD") for claim, _ in statements]  # The note names it.
            currency, factor = unit_of(field.removeprefix(FIELD), statements, own)
            values[field] = scaled(values[field], factor) if factor != 1 else values[field]
            currencies |= {field.removeprefix(FIELD): currency} if currency != own else {}
        fields = {
            "date": day,
            "instrument": instrument,
            "fields": {field.removeprefix(FIELD): value for field, value in values.items()},
            "currencies": dict(sorted(currencies.items())) or None,
        }
        return change_of("reference", fields, row.cancel)


class History(Records):
    """The levels of the index's previous calculation agent."""

    needs = ("date",)
    is_whole = is_for_one_index = True

    def change(self, row: Record, naming: ImportContext) -> Change:
        change = history_change(row.fields, row.cancel, naming)
        variants = {variant.id: variant for variant in naming.facts.original.variants}
        variant = variants.get(row.fields.get("variant") or next(iter(variants)))
        if variant and variant.underlying:
            variant = variants[variant.underlying]
        if variant and variant.currency and not row.cancel:
            self.unit(row, "level", variant.currency, stated=variant.currency)
        return change


def _for_every_variant(row: Record, naming: ImportContext) -> Record:
    """Terms are the same in each variant, but a number of index shares need not be."""
    fields = dict(row.fields)
    named = fields.pop("variant")
    if [variant.id for variant in naming.facts.original.variants] != [named]:
        if "shares" in fields and naming.facts.original.variants[1:] and not row.cancel:
            raise Refused(
                f"these shares would be set in every variant, and not only in {named}; give each "
                "variant's own in a file of members, or add --ignore-column variant"
            )
        note = "an action holds for every variant, so the variant column has no effect"
        naming.note_once(note)
    return row._replace(fields=fields)


def each_row(
    rows: Iterable[Record], read: Callable[[Record], T], problems: list[tuple[int, str]]
) -> Iterator[tuple[int, T]]:
    """With its line. A refusal is noted, so that all bad rows are listed together."""
    for row in rows:
        try:
            yield row.line, read(row)
        except (Refused, ValueError) as error:
            problems.append((row.line, str(error)))


def attributes_of(fields: dict[str, Any], naming: ImportContext) -> Instrument | None:
    if fields.get("instrument") not in naming.register:
        return None
    day = fields.get("ex_date") or fields.get("date") or LAST_DAY
    return naming.register.on(fields["instrument"], day)
