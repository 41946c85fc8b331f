"""Which facts each kind of table holds."""

from commands.readers.extracts import Extract, Part
from commands.readers.facts.claims import indices_named
from commands.readers.facts.members import Members
from commands.readers.facts.others import History, Holidays, sessions_of
from commands.readers.facts.quotes import quotes_of
from commands.readers.facts.records import Actions, Aliases, Instruments, Records, References
from commands.readers.facts.rows import actions_in_history, records_of
from commands.readers.options import ReadOptions
from commands.readers.tables.table import Table, understood
from domain.facts import Source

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
