"""Turns each kind of table into the parts of an extract, before any index looks at it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, get_args

import numpy as np

from commands.readers.extracts import Extract, Figure, ImportContext, Part, Quantity
from commands.readers.facts.changes import CLEARED
from commands.readers.facts.deferred_checks import INDEX_PREFIX, RowChecks
from commands.readers.facts.members import MemberRecords
from commands.readers.facts.one_fact_per_row import (
    ActionRecords,
    AliasRecords,
    InstrumentRecords,
    LevelRecords,
    Record,
    ReferenceRecords,
)
from commands.readers.facts.quote_sheets import read_quotes
from commands.readers.parsing.action_names import parse_dividend_kind
from commands.readers.parsing.dates import local_date
from commands.readers.parsing.numbers import is_absent
from commands.readers.read_options import ReadOptions
from commands.readers.tables.annotations.ratios import RatioColumn
from commands.readers.tables.coded_column import CodedColumn
from commands.readers.tables.table import HELPERS, Table, ratio_field, reading_summary
from domain.diagnostics import Diagnostic, problem, warning
from domain.errors import Refused
from domain.facts import Source
from domain.recording.calendar_updates import holiday_list_changes
from domain.recording.entries import Entry

Sessions = dict[str | None, dict[dt.date, str]]
"""Sessions are kept by calendar, or under None if the file names no calendar."""

_RECORDS = {
    "instruments": InstrumentRecords,
    "aliases": AliasRecords,
    "actions": ActionRecords,
    "reference": ReferenceRecords,
    "history": LevelRecords,
}
_NAME_FIELDS = ("instrument", "alias", "other", "country", "listing_country")
_SESSIONS = ("closed", "half", "full")
_CLOSED = re.compile(r"(?i)holiday|shut|geschlossen|feiertag|no trading")
_HALF_DAY = re.compile(r"(?i)half[ -]?day|early[ -]clos|clos\w+ early|shortened|partial|verkürzt")
_CLOSING_TIME = re.compile(r"[0-9]:[0-9]{2}")


def build_extract(table: Table, source: Source, options: ReadOptions) -> Extract:
    notes = [reading_summary(table.long, table.dialect, table.cells.height), *table.long.notes]
    parts = build_parts(table, source, options, notes)
    if table.kind != "prices":  # There a bad row counts only for an index that takes it.
        table.refuse_bad_rows()
    kind = "actions" if table.kind == "dividends" else table.kind
    by_name = table.texts("instrument").counts()
    counts = (column.counts() for column in RowChecks(table.checks()).index_columns())
    by_index = {INDEX_PREFIX + name: count for each in counts for name, count in each.items()}
    return Extract(
        source.name, kind, parts, notes, options.timezone, by_name, by_index, table.used_options
    )


def build_parts(
    table: Table, source: Source, options: ReadOptions, notes: list[Diagnostic]
) -> list[Part]:
    if table.kind == "holidays":
        return [HolidayLists(source, read_sessions(table, options.timezone))]
    if table.kind in ("fx", "signals"):
        return [read_quotes(table, source)]
    if table.kind in ("prices", "dividends"):
        parts: list[Part] = [read_quotes(table, source)] if table.kind == "prices" else []
        if rows := list(_action_records(table)):
            checks = RowChecks(table.checks())
            parts.append(ActionRecords(source, rows, checks, table.headers, "dividend"))
        is_yahoo = table.headers.get("split", "").lower() == "stock splits"
        if is_yahoo and any(row.fields["kind"] == "split" for row in rows):
            notes.append(warning("yahoo-splits-count-twice"))
        return parts
    rows, checks = read_records(table), RowChecks(table.checks())
    if table.kind == "members":
        return [MemberRecords(source, rows, checks, table.headers, options.scale_weights)]
    if table.kind == "history":
        rows = [row for row in rows if "level" in row.fields or row.cancel]
    return [_RECORDS[table.kind](source, rows, checks, table.headers)]


def read_records(table: Table) -> list[Record]:
    ratio, lines = ratio_field(table.cells.columns), table.lines.tolist()
    by_row: list[dict[str, Any]] = [{} for _ in lines]
    for field in table.cells.columns:
        if field not in ("line", "cancel", "ratio", ratio) and not field.startswith(HELPERS):
            for fields, cell in zip(by_row, _column_values(table, field), strict=True):
                if cell is not None:
                    fields[field] = cell
    rows = list(map(Record, range(len(lines)), lines, by_row, table.cancel_flags().tolist()))
    if ratio:
        ratios = RatioColumn(table, ratio)
        for row, _, fields, cancel in rows:
            if sides := ratios.at(row, fields.get("kind", ""), may_ask=not cancel):
                if "new" in fields or "old" in fields:
                    table.problems.setdefault(row, problem("ratio-given-twice"))
                fields["new"], fields["old"] = sides
    return rows


def _action_records(table: Table) -> Iterator[Record]:
    """Yield the actions in the dividend and split columns of a history or a list of payments."""
    if "dividend" not in table and "split" not in table:
        return
    days, names = table.dates("date"), table.texts("instrument")
    ex_dates = table.dates("ex_date") if "ex_date" in table else days
    splits, cancels = RatioColumn(table, "split"), table.cancel_flags()
    kinds, taxes = table.texts("dividend_kind"), table.numbers("tax")
    for row, dividend in enumerate(table.numbers("dividend")):
        terms = []
        if dividend and Fraction(dividend):
            kind = kinds.at(row) or ""
            kind = "dividend" if is_absent(kind) else parse_dividend_kind(kind) or kind
            terms.append({"kind": kind, "amount": dividend, "tax": taxes[row]})
        if (split := splits.at(row, "split")) and Fraction(split[0]) not in (0, Fraction(split[1])):
            terms.append({"kind": "split", "new": split[0], "old": split[1]})
        for each in terms:
            day = ex_dates.at(row) or (days.at(row) if each["kind"] == "split" else None)
            fields = each | {"ex_date": day, "instrument": names.at(row)}
            fields = {field: value for field, value in fields.items() if value}
            yield Record(row, table.lines.item(row), fields, cancels.item(row))


class HolidayLists(NamedTuple):
    source: Source
    sessions: Sessions

    def entries(self, context: ImportContext) -> list[Entry]:
        if None in self.sessions:
            raise Refused.of("holidays-calendar-missing")
        return [
            Entry(change, self.source)
            for name, days in self.sessions.items()
            for change in holiday_list_changes(context.facts, str(name), days)
        ]


def _session(fields: dict[str, str]) -> str:
    """Return the row's session. Exchanges mark a short day by a word or by a closing time."""
    if (text := fields.get("session")) is None:
        return "half" if _HALF_DAY.search(fields.get("holiday", "")) else "closed"
    if _HALF_DAY.search(text) or _CLOSING_TIME.search(text):
        return "half"
    return "closed" if _CLOSED.fullmatch(text) else text.lower()


def _column_values(table: Table, field: str) -> list[Any]:
    if (values := table.typed_values(field)) is not None:
        return values
    texts, codes = table.texts(field)
    clears = table.kind == "instruments" and field not in ("instrument", "currency")
    is_empty = CLEARED.__contains__ if field in _NAME_FIELDS else is_absent
    nothing = CLEARED[0] if clears else None
    texts = [nothing if text and is_empty(text) else text for text in texts]
    return CodedColumn(texts, codes).to_list()


def read_sessions(table: Table, timezone: str | None) -> Sessions:
    sessions: Sessions = defaultdict(dict)
    for row, _, fields, _ in read_records(table):
        name, session = fields.get("calendar"), _session(fields)
        if "date" not in fields:
            table.problems.setdefault(row, problem("cell-missing", "date"))
        elif session not in _SESSIONS:
            table.problems.setdefault(row, problem("holidays-session-unknown", session))
        else:
            day = local_date(fields["date"], timezone)
            days = sessions[name.upper() if name and len(name) == 4 else name]
            if days.setdefault(day, session) != session:
                both = days[day], session
                found = problem("holidays-session-conflict", name, day, sessions=both)
                table.problems.setdefault(row, found)
    table.refuse_bad_rows()
    return dict(sessions)


def parse_figures(table: Table, timezone: str | None) -> list[Figure]:
    required = ["date"] if "divisor" in table else ["date", "level"]
    if "shares" not in table and (missing := [field for field in required if field not in table]):
        raise Refused.of("column-missing", missing[0], option=None)
    figures: dict[tuple[object, ...], Figure] = {}
    checks = RowChecks(table.checks())
    named = checks.index_columns()
    for row, _, fields, cancel in read_records(table):
        if cancel or ("date" in table and "date" not in fields):
            continue
        day = local_date(fields["date"], timezone) if "date" in fields else None
        index = named[0].at(row) if named else None
        for quantity in (each for each in get_args(Quantity) if each in fields):
            name = fields.get("instrument") if quantity == "shares" else None
            value = Decimal(fields[quantity])
            figure = Figure(index, day, fields.get("variant"), name, quantity, value)
            if quantity == "shares" and name is None:
                table.problems.setdefault(row, problem("cell-missing", "instrument"))
            elif figures.setdefault(figure[:-1], figure) != figure:
                table.problems.setdefault(row, problem("figure-repeated", name, day, what=quantity))
    checks.collect_problems(np.ones(table.cells.height, bool), table.problems)
    table.refuse_bad_rows()
    return list(figures.values())
