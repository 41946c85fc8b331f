"""Turns each kind of table into the parts of an extract, before any index looks at it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from commands.readers.extracts import Extract, ImportContext, Part
from commands.readers.facts.changes import CLEARED
from commands.readers.facts.deferred_checks import count_rows_by_index
from commands.readers.facts.members import MemberRecords
from commands.readers.facts.quote_sheets import read_quotes
from commands.readers.facts.records import (
    ActionRecords,
    AliasRecords,
    InstrumentRecords,
    LevelRecords,
    Record,
    Records,
    ReferenceRecords,
)
from commands.readers.parsing import numbers
from commands.readers.parsing.action_names import parse_dividend_kind
from commands.readers.parsing.dates import local_date
from commands.readers.read_options import ReadOptions
from commands.readers.tables.annotations.ratios import RatioColumn
from commands.readers.tables.coded_column import CodedColumn
from commands.readers.tables.table import (
    DATE_FIELDS,
    FIELD,
    NUMBER_FIELDS,
    SCALE,
    Table,
    ratio_field,
    reading_summary,
)
from domain.diagnostics import Diagnostic, problem, warning
from domain.errors import Refused
from domain.facts import Source
from domain.recording.calendar_updates import holiday_list_changes
from domain.recording.entries import Entry

_RECORDS: dict[str, type[Records]] = {
    "instruments": InstrumentRecords,
    "aliases": AliasRecords,
    "actions": ActionRecords,
    "history": LevelRecords,
}
_NAME_FIELDS = ("instrument", "alias", "other", "country", "listing_country")
_SESSIONS = ("closed", "half", "full")
_CLOSED = re.compile(r"(?i)holiday|shut|geschlossen|feiertag|no trading")
_HALF_DAY = re.compile(r"(?i)half[ -]?day|early[ -]clos|clos\w+ early|shortened|partial|verkürzt")
_CLOSING_TIME = re.compile(r"[0-9]:[0-9]{2}")


def build_extract(table: Table, source: Source, options: ReadOptions) -> Extract:
    long = table.long
    notes = [reading_summary(long, table.dialect, table.cells.height), *long.notes]
    parts = build_parts(table, source, options, notes)
    if table.kind != "prices":  # There a bad row counts only for an index that takes it.
        table.refuse_bad_rows()
    return Extract(
        source.name,
        "actions" if table.kind == "dividends" else table.kind,
        parts,
        notes,
        options.timezone,
        table.texts("instrument").counts() if "instrument" in table else {},
        count_rows_by_index(table.checks()),
        table.used_options,
    )


def build_parts(
    table: Table, source: Source, options: ReadOptions, notes: list[Diagnostic]
) -> list[Part]:
    if table.kind in ("prices", "dividends"):
        quotes: list[Part] = [read_quotes(table, source)] if table.kind == "prices" else []
        return quotes + _action_parts(table, source, notes)
    if table.kind in ("fx", "signals"):
        return [read_quotes(table, source)]
    if table.kind == "holidays":
        return [HolidayLists(source, read_sessions(table, options.timezone))]
    rows = read_records(table)
    if table.kind == "members":
        return [MemberRecords(source, rows, table.checks(), options.scale_weights, table.headers)]
    if table.kind == "reference":
        return [ReferenceRecords(source, rows, table.checks(), table.headers)]
    if table.kind == "history":
        rows = [row for row in rows if "level" in row.fields or row.cancel]
    return [_RECORDS[table.kind](source, rows, table.checks())]


def _action_parts(table: Table, source: Source, notes: list[Diagnostic]) -> list[Part]:
    rows = list(_action_records(table))
    is_yahoo = table.headers.get("split", "").lower() == "stock splits"
    if is_yahoo and any(row.fields["kind"] == "split" for row in rows):
        notes.append(warning("yahoo-splits-count-twice"))
    return [ActionRecords(source, rows, table.checks(), "dividend")] if rows else []


Sessions = dict[str | None, dict[dt.date, str]]
"""By calendar, or under None if the file names none."""


def read_records(table: Table) -> list[Record]:
    ratio = ratio_field(table.cells.columns)
    columns = {
        f: _column_values(table, f)
        for f in table.cells.columns
        if _is_fact_column(f) and f != ratio
    }
    lines = table.lines.tolist()
    by_row: list[dict[str, Any]] = [{} for _ in lines]
    for field, cells in columns.items():
        for fields, cell in zip(by_row, cells, strict=True):
            if cell is not None:
                fields[field] = cell
    cancels = table.flags("cancel").map_rows(lambda flag: flag == "true").tolist()
    records = list(map(Record, range(len(lines)), lines, by_row, cancels))
    if ratio:
        _add_ratios(table, ratio, records)
    return records


def _action_records(table: Table) -> Iterator[Record]:
    """The dividend and split columns of a vendor's price history, or of a list of payments."""
    if "dividend" not in table and "split" not in table:
        return
    days, names = table.dates("date"), table.texts("instrument")
    ex_dates = table.dates("ex_date") if "ex_date" in table else days
    splits, cancels = RatioColumn(table, "split"), table.flags("cancel")
    kinds, taxes = table.texts("dividend_kind"), table.numbers("tax")
    for row, dividend in enumerate(table.numbers("dividend")):
        terms = []
        if dividend and Fraction(dividend):
            kind = kinds.at(row) or "dividend"
            kind = (
                "dividend" if kind.lower() in numbers.ABSENT else parse_dividend_kind(kind) or kind
            )
            terms.append({"kind": kind, "amount": dividend, "tax": taxes[row]})
        if (split := splits.at(row, "split")) and Fraction(split[0]) not in (0, Fraction(split[1])):
            terms.append({"kind": "split", "new": split[0], "old": split[1]})
        for each in terms:
            day = ex_dates.at(row) or (days.at(row) if each["kind"] == "split" else None)
            fields = each | {"ex_date": day, "instrument": names.at(row)}
            fields = {field: value for field, value in fields.items() if value}
            yield Record(row, table.lines.item(row), fields, cancels.at(row) == "true")


def _is_fact_column(column: str) -> bool:
    return column not in ("line", "cancel", "ratio") and not column.startswith((SCALE, "hint:"))


def _column_values(table: Table, field: str) -> list[Any]:
    if field in DATE_FIELDS:
        return table.dates(field).to_list()
    if field.startswith(FIELD):
        return table.reference_values(field)
    if field in NUMBER_FIELDS:
        return table.numbers(field).to_list()
    texts, codes = table.texts(field)
    clears = table.kind == "instruments" and field not in ("instrument", "currency")
    nothing = CLEARED[0] if clears else None
    if field in _NAME_FIELDS:
        texts = [nothing if text in CLEARED else text for text in texts]
    else:
        texts = [nothing if text and text.lower() in numbers.ABSENT else text for text in texts]
    return CodedColumn(texts, codes).to_list()


def _add_ratios(table: Table, field: str, records: list[Record]) -> None:
    ratios = RatioColumn(table, field)
    for row, _, fields, cancel in records:
        if ratio := ratios.at(row, fields.get("kind", ""), may_ask=not cancel):
            if "new" in fields or "old" in fields:
                table.problems.setdefault(row, problem("ratio-given-twice"))
            fields["new"], fields["old"] = ratio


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
    """Exchanges list their short days among the holidays, and say so in a word or by a time."""
    if (text := fields.get("session")) is None:
        return "half" if _HALF_DAY.search(fields.get("holiday", "")) else "closed"
    if _HALF_DAY.search(text) or _CLOSING_TIME.search(text):
        return "half"
    return "closed" if _CLOSED.fullmatch(text) else text.lower()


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
                found = problem(
                    "holidays-session-conflict", name, day, sessions=(days[day], session)
                )
                table.problems.setdefault(row, found)
    table.refuse_bad_rows()
    return dict(sessions)
