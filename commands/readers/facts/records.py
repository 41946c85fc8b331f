"""Files of plain facts, a row each: instruments, aliases, actions, members and reference data."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from commands.readers import numbers
from commands.readers.facts.fields import action_change, change_of
from commands.readers.facts.naming import Naming
from commands.readers.places import bad_lines
from commands.readers.tables.layout import FIELD
from commands.readers.tables.table import DATE_FIELDS, NUMBER_FIELDS, Table
from domain.entries import Entry
from domain.errors import Refused
from domain.facts import Change, Identity, Source, Withdrawal
from domain.rules.compositions import Composition

_FACT_OF_FILE = {"instruments": "instrument", "aliases": "alias", "reference": "reference"}
_EQUITY = (None, "equity", "aktien")


class Record(NamedTuple):
    line: int
    fields: dict[str, Any]
    """Empty cells are left out."""
    cancel: bool = False


class Records(NamedTuple):
    kind: str
    source: Source
    rows: list[Record]
    scale_weights: bool = False

    def entries(self, naming: Naming) -> list[Entry]:
        problems: list[tuple[int, str]] = []
        entries, members = [], defaultdict(list)
        for row in self.rows:
            try:
                fields = self._named(row.fields, naming)
                if fields is not None and self.kind == "members":
                    members[fields["date"]].append(Record(row.line, fields, row.cancel))
                elif fields is not None:
                    change = self._change(fields, row.cancel, naming)
                    entries.append(Entry(change, self.source, (row.line,)))
            except Refused as error:
                problems.append((row.line, str(error)))
        for day, rows in () if problems else members.items():
            try:
                entries.append(Entry(self._composition(day, rows), self.source, (rows[0].line,)))
            except Refused as error:
                problems.append((rows[0].line, str(error)))
        if problems:
            raise bad_lines(problems)
        return entries

    def _named(self, given: dict[str, Any], naming: Naming) -> dict[str, Any] | None:
        """With the index's own id and the exchange's own dates; None if the row is left out."""
        needs_date = self.kind in ("members", "reference")
        for field in ("instrument", "date") if needs_date else ("instrument",):
            if field not in given:
                raise Refused(f"'{field}' is missing")
        name = instrument = given["instrument"]
        if self.kind != "instruments":
            instrument = naming.instrument(name, given.get("ex_date") or given.get("date"))
        if instrument is None and self.kind == "members":
            raise Refused(f"unknown member {name}; import it with the instruments first")
        if instrument is None:
            naming.left_out[name] += 1
            return None
        fields = given | {"instrument": instrument}
        if dt.datetime in map(type, given.values()):
            fields |= {f: naming.day(given[f], instrument) for f in DATE_FIELDS if f in given}
        return fields

    def _change(self, fields: dict[str, Any], cancel: bool, naming: Naming) -> Change:
        if self.kind == "actions":
            return action_change(fields, cancel, naming)
        if self.kind == "reference":
            values = {k.removeprefix(FIELD): v for k, v in fields.items() if k.startswith(FIELD)}
            fields = {"date": fields["date"], "instrument": fields["instrument"], "fields": values}
        return change_of(_FACT_OF_FILE[self.kind], fields, cancel)

    def _composition(self, day: dt.date, rows: list[Record]) -> Change:
        if all(row.cancel for row in rows):
            return Withdrawal.for_identity(Identity(Composition.table, day))
        if any(row.cancel for row in rows):
            raise Refused(f"a composition is one fact: cancel all rows of {day}, or replace it")
        by_member: dict[str, Record] = {}
        for row in rows:
            first = by_member.setdefault(row.fields["instrument"], row)
            if first.fields != row.fields:
                name = row.fields["instrument"]
                raise Refused(f"{name} is listed in line {first.line} and line {row.line}")
        members = sorted(by_member)
        fields: dict[str, Any] = {"date": day, "members": members}
        for column, key in (("weight", "weights"), ("shares", "shares")):
            cells = [by_member[name].fields.get(column) for name in members]
            fields |= {key: list(filter(None, cells))} if any(cells) else {}
        if self.scale_weights and (total := sum(map(Fraction, fields.get("weights", ())))):
            fields["weights"] = [Fraction(weight) / total for weight in fields["weights"]]
        selected_on = {row.fields.get("selection_date") for row in rows} - {None}
        if len(selected_on) > 1:
            raise Refused(f"the composition of {day} has more than one selection date")
        return Composition.of(fields | {"selection_date": next(iter(selected_on), None)})


def records_of(table: Table, notes: list[str]) -> list[Record]:
    columns = dict(_columns(table))
    cancels, ratios = table.flags("cancel").to_list(), _ratios(table)
    classes = table.texts("asset_class").to_list()
    records = []
    for row, line in enumerate(table.lines.tolist()):
        fields = {field: cells[row] for field, cells in columns.items() if cells[row] is not None}
        if ratio := ratios[row]:
            if "new" in fields or "old" in fields:
                table.problems.setdefault(row, "give a ratio, or 'new' and 'old', not both")
            fields["new"], fields["old"] = ratio
        if table.kind == "actions" and (sign := table.currency_signs.get(row)):
            fields["sign"] = sign
        if (classes[row] and str(classes[row]).lower()) in _EQUITY:
            records.append(Record(line, fields, cancels[row] == "true"))
        else:
            notes.append(f"line {line} is left out: its asset class is {classes[row]}")
    return records


def actions_in_history(table: Table) -> list[Record]:
    """The dividend and split columns of a vendor's price history."""
    if "dividend" not in table and "split" not in table:
        return []
    records = []
    days, names = table.dates("date").to_list(), table.texts("instrument").to_list()
    splits = table.ratios("split").to_list()
    for row, (dividend, split) in enumerate(zip(table.numbers("dividend"), splits, strict=True)):
        line, fields = int(table.lines[row]), {"ex_date": days[row], "instrument": names[row]}
        fields = {field: value for field, value in fields.items() if value}
        if dividend and Fraction(dividend):
            records.append(Record(line, fields | {"kind": "dividend", "amount": dividend}))
        if split and Fraction(split[0]) not in (0, Fraction(split[1])):
            records.append(
                Record(line, fields | {"kind": "split", "new": split[0], "old": split[1]})
            )
    return records


def _columns(table: Table) -> Iterator[tuple[str, list[Any]]]:
    for field in table.cells.columns:
        if field in DATE_FIELDS:
            yield field, table.dates(field).to_list()
        elif field.startswith(FIELD):
            yield field, table.reference_values(field)
        elif field == "new" and "old" not in table:
            continue
        elif field in NUMBER_FIELDS:
            yield field, table.numbers(field).to_list()
        elif field in ("instrument", "alias", "other", "country", "listing_country"):
            yield field, [None if t in ("-", "N/A") else t for t in table.texts(field).to_list()]
        elif field not in ("line", "cancel", "ratio", "asset_class"):
            texts = table.texts(field).to_list()
            yield field, [None if (t or "").lower() in numbers.ABSENT else t for t in texts]


def _ratios(table: Table) -> list[tuple[str, str] | None]:
    return table.ratios("new" if "new" in table and "old" not in table else "ratio").to_list()
