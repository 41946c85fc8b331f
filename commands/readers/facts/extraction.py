"""Turns each kind of table into the parts of an extract, before any index looks at it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from commands.readers.extracts import Extract, ImportContext, Part
from commands.readers.facts.changes import CLEARED
from commands.readers.facts.deferred_checks import indices_named
from commands.readers.facts.members import Members
from commands.readers.facts.quote_sheets import quotes_of
from commands.readers.facts.records import (
    Actions,
    Aliases,
    History,
    Instruments,
    Record,
    Records,
    References,
)
from commands.readers.parsing import numbers
from commands.readers.parsing.action_names import dividend_named
from commands.readers.parsing.dates import local_date
from commands.readers.read_options import ReadOptions
from commands.readers.tables.annotations.ratios import Ratios
from commands.readers.tables.coded_column import Coded
from commands.readers.tables.table import (
    DATE_FIELDS,
    FIELD,
    NUMBER_FIELDS,
    SCALE,
    Table,
    ratio_field,
    understood,
)
from domain.errors import Refused
from domain.facts import Source
from domain.recording.calendar_updates import holiday_list_changes
from domain.recording.entries import Entry

_RECORDS: dict[str, type[Records]] = {
    "instruments": Instruments,
    "aliases": Aliases,
    "actions": Actions,
    "history": History,
}
_YAHOO_CAVEAT = (
    "warning: Yahoo's closes and dividends are already split-adjusted, so with these "
    "splits each counts twice. An index needs unadjusted closes"
)
_NAMES = ("instrument", "alias", "other", "country", "listing_country")
_SESSIONS = ("closed", "half", "full")
_SHUT = re.compile(r"(?i)holiday|shut|geschlossen|feiertag|no trading")
_SHORT = re.compile(r"(?i)half[ -]?day|early[ -]clos|clos\w+ early|shortened|partial|verkürzt")
_CLOSING_TIME = re.compile(r"[0-9]:[0-9]{2}")


def extract_of(table: Table, source: Source, options: ReadOptions) -> Extract:
    long = table.long
    notes = [understood(long, table.dialect, table.cells.height), *long.notes]
    parts = parts_of(table, source, options, notes)
    if table.kind != "prices":  # There a bad row counts only for an index that takes it.
        table.refuse_bad_rows()
    return Extract(
        source.name,
        "actions" if table.kind == "dividends" else table.kind,
        parts,
        notes,
        options.timezone,
        table.texts("instrument").counts() if "instrument" in table else {},
        indices_named(table.claims()),
        table.named,
    )


def parts_of(table: Table, source: Source, options: ReadOptions, notes: list[str]) -> list[Part]:
    if table.kind in ("prices", "dividends"):
        quotes: list[Part] = [quotes_of(table, source)] if table.kind == "prices" else []
        return quotes + _payments(table, source, notes)
    if table.kind in ("fx", "signals"):
        return [quotes_of(table, source)]
    if table.kind == "holidays":
        return [Holidays(source, sessions_of(table, options.timezone))]
    rows = records_of(table)
    if table.kind == "members":
        return [Members(source, rows, table.claims(), options.scale_weights, table.headers)]
    if table.kind == "reference":
        return [References(source, rows, table.claims(), table.headers)]
    if table.kind == "history":
        rows = [row for row in rows if "level" in row.fields or row.cancel]
    return [_RECORDS[table.kind](source, rows, table.claims())]


def _payments(table: Table, source: Source, notes: list[str]) -> list[Part]:
    rows = list(actions_in_history(table))
    is_of_yahoo = table.headers.get("split", "").lower() == "stock splits"
    if is_of_yahoo and any(row.fields["kind"] == "split" for row in rows):
        notes.append(_YAHOO_CAVEAT)
    return [Actions(source, rows, table.claims(), "dividend")] if rows else []


Sessions = dict[str | None, dict[dt.date, str]]
"""By calendar, or under None if the file names none."""


def records_of(table: Table) -> list[Record]:
    ratio = ratio_field(table.cells.columns)
    columns = {f: _values(table, f) for f in table.cells.columns if _is_plain(f) and f != ratio}
    lines = table.lines.tolist()
    by_row: list[dict[str, Any]] = [{} for _ in lines]
    for field, cells in columns.items():
        for fields, cell in zip(by_row, cells, strict=True):
            if cell is not None:
                fields[field] = cell
    cancels = table.flags("cancel").by_row(lambda flag: flag == "true").tolist()
    records = list(map(Record, range(len(lines)), lines, by_row, cancels))
    if ratio:
        _add_ratios(table, ratio, records)
    return records


def actions_in_history(table: Table) -> Iterator[Record]:
    """The dividend and split columns of a vendor's price history, or of a list of payments."""
    if "dividend" not in table and "split" not in table:
        return
    days, names = table.dates("date"), table.texts("instrument")
    ex_dates = table.dates("ex_date") if "ex_date" in table else days
    splits, cancels = Ratios(table, "split"), table.flags("cancel")
    kinds, taxes = table.texts("dividend_kind"), table.numbers("tax")
    for row, dividend in enumerate(table.numbers("dividend")):
        terms = []
        if dividend and Fraction(dividend):
            kind = kinds.at(row) or "dividend"
            kind = "dividend" if kind.lower() in numbers.ABSENT else dividend_named(kind) or kind
            terms.append({"kind": kind, "amount": dividend, "tax": taxes[row]})
        if (split := splits.at(row, "split")) and Fraction(split[0]) not in (0, Fraction(split[1])):
            terms.append({"kind": "split", "new": split[0], "old": split[1]})
        for each in terms:
            day = ex_dates.at(row) or (days.at(row) if each["kind"] == "split" else None)
            fields = each | {"ex_date": day, "instrument": names.at(row)}
            fields = {field: value for field, value in fields.items() if value}
            yield Record(row, table.lines.item(row), fields, cancels.at(row) == "true")


def _is_plain(column: str) -> bool:
    return column not in ("line", "cancel", "ratio") and not column.startswith((SCALE, "said:"))


def _values(table: Table, field: str) -> list[Any]:
    if field in DATE_FIELDS:
        return table.dates(field).to_list()
    if field.startswith(FIELD):
        return table.reference_values(field)
    if field in NUMBER_FIELDS:
        return table.numbers(field).to_list()
    texts, codes = table.texts(field)
    clears = table.kind == "instruments" and field not in ("instrument", "currency")
    nothing = CLEARED[0] if clears else None
    if field in _NAMES:
        texts = [nothing if text in CLEARED else text for text in texts]
    else:
        texts = [nothing if text and text.lower() in numbers.ABSENT else text for text in texts]
    return Coded(texts, codes).to_list()


def _add_ratios(table: Table, field: str, records: list[Record]) -> None:
    ratios = Ratios(table, field)
    for row, _, fields, cancel in records:
        if ratio := ratios.at(row, fields.get("kind", ""), may_ask=not cancel):
            if "new" in fields or "old" in fields:
                table.problems.setdefault(row, "give a ratio, or 'new' and 'old', not both")
            fields["new"], fields["old"] = ratio


class Holidays(NamedTuple):
    source: Source
    sessions: Sessions

    def entries(self, naming: ImportContext) -> list[Entry]:
        if None in self.sessions:
            raise Refused("add a calendar column, or use: indexledger calendar INDEX NAME FILE")
        return [
            Entry(change, self.source)
            for name, days in self.sessions.items()
            for change in holiday_list_changes(naming.facts, str(name), days)
        ]


def _session(fields: dict[str, str]) -> str:
    """Exchanges list their short days among the holidays, and say so in a word or by a time."""
    if (text := fields.get("session")) is None:
        return "half" if _SHORT.search(fields.get("holiday", "")) else "closed"
    if _SHORT.search(text) or _CLOSING_TIME.search(text):
        return "half"
    return "closed" if _SHUT.fullmatch(text) else text.lower()


def sessions_of(table: Table, timezone: str | None) -> Sessions:
    sessions: Sessions = defaultdict(dict)
    for row, _, fields, _ in records_of(table):
        name, session = fields.get("calendar"), _session(fields)
        if "date" not in fields or session not in _SESSIONS:
            fault = f"session '{session}' is none of {', '.join(_SESSIONS)}"
            table.problems.setdefault(row, fault if "date" in fields else "the date is missing")
            continue
        day = local_date(fields["date"], timezone)
        days = sessions[name.upper() if name and len(name) == 4 else name]
        if days.setdefault(day, session) != session:
            table.problems.setdefault(row, f"{day} is both {days[day]} and {session}")
    table.refuse_bad_rows()
    return dict(sessions)
