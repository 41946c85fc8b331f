"""Turns a grid in any layout into a long table under our own column names."""

import re
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from commands.readers.cells.grid import LINE, Grid
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.read_options import COLUMN, DIVIDE, MULTIPLY, ReadOptions
from commands.readers.tables import file_kinds, grid_filters, wide
from commands.readers.tables.annotations import column_hints, row_filters, series_checks, units
from commands.readers.tables.annotations.dividend_kinds import apply_dividend_kind, apply_kind_flags
from commands.readers.tables.annotations.labels import header_topic
from commands.readers.tables.annotations.ratios import apply_ratio
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from commands.readers.tables.annotations.title_hints import annotate_titles
from commands.readers.tables.grid_filters import is_among
from commands.readers.tables.table import FIELD, LongTable
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.messages.advice import Advice

_REQUIRED = {
    "instruments": "instrument",
    "aliases": "alias instrument",
    "prices": "date instrument",
    "dividends": "ex_date instrument",
    "fx": "date",
    "actions": "ex_date instrument kind",
    "members": "date instrument",
    "reference": "date instrument",
    "signals": "date name",
    "holidays": "date",
    "history": "date level",
    "figures": "",
}
_IRRELEVANT = re.compile(r"(adj(usted|ustment)?)?(open|high|low|volume)|erster|hoch|tief|volumen")


def long_table(name: str, grid: Grid, options: ReadOptions) -> LongTable:
    ours = {field for each in headers.FIELDS.values() for field in each.split()}
    unknown = options.columns.keys() - ours - {MULTIPLY, DIVIDE}
    notes: list[Diagnostic] = []
    if wide.has_two_header_rows(grid):
        grid = wide.flatten_two_header_rows(grid, notes)
    used = grid_filters.find_option_names(grid, options) | {*grid.used_options}
    grid = _name_index_column(grid_filters.filter_rows(grid, options, notes), options)
    for way in options.columns.keys() & {MULTIPLY, DIVIDE}:
        if not is_among(title := options.columns[way], grid.header):
            raise Refused.of("column-not-found", title, columns=grid.header)
    kind = file_kinds.detect_kind(name, grid, options)
    if unknown and kind != "reference":
        raise Refused.of("option-field-unknown", min(unknown))
    columns = file_kinds.assign_columns(kind, grid, options)
    grid = grid_filters.drop_comments_and_footers(grid, columns, notes)
    others = (i for i in range(len(grid.header)) if i not in columns.values())
    grid = column_hints.normalise_unit_columns(grid, others, options.decimal)
    is_wide = wide.is_wide(kind, columns, options) and any(grid.header[1:])
    table = _read_wide(name, grid, columns["date"], options, notes) if is_wide else None
    table = table or _read_long(kind, grid, columns, options)
    used |= grid_filters.find_option_names(grid, options) | _used_options(table, options)
    cells = table.cells.select(name for name in table.cells.columns if not name.isdecimal())
    return LongTable(
        table.kind,
        cells,
        table.headers,
        table.checks,
        table.stems,
        grid.dot_is_decimal,
        notes + table.notes,
        grid.format_notes,
        frozenset(used),
    )


def _used_options(table: TableBuilder, options: ReadOptions) -> set[str]:
    titles, is_wide = list(table.headers.values()), not table.headers
    supplied = () if is_wide else {*table.cells.columns} - table.headers.keys()
    used = {
        "instrument": "instrument" in supplied,
        "date": "date" in supplied or "ex_date" in supplied,
        "base": is_wide and table.kind == "fx",
        "scale_weights": "weight" in table.headers,
    }
    for name, header in options.columns.items():
        is_annotation = name in ("date" if is_wide else "currency", MULTIPLY, DIVIDE)
        used[COLUMN + name] = is_annotation or is_among(header, titles)
    return {option for option, is_used in used.items() if is_used}


def _name_index_column(grid: Grid, options: ReadOptions) -> Grid:
    grid = grid_filters.filter_columns(grid, options)
    first, *rest = grid.header
    is_index = not first or (first == "index" and any(map(looks_like_date, grid.sample(0))))
    if not is_index or headers.find_column("date", grid.header, options.columns) is not None:
        return grid
    texts = grid.sample(0)
    is_text = not any(looks_like_date(text) or text[0].isdigit() for text in texts)
    names_none = headers.find_column("instrument", grid.header, options.columns) is None
    first = "instrument" if texts and is_text and names_none else "date"
    return replace(grid, header=[first, *rest])


def _read_long(
    kind: str, grid: Grid, columns: dict[str, int], options: ReadOptions
) -> TableBuilder:
    header = grid.header
    currency = columns.pop("currency") if _is_currency_annotation(kind, grid, columns) else None
    others = [i for i in range(len(header)) if i not in columns.values()]
    others = [i for i in others if not _is_irrelevant(kind, header[i])]
    if kind == "reference":
        columns = columns | file_kinds.reference_fields(grid, columns, options)
        currency = columns.get(FIELD + "currency")
    taken = [*columns.values(), *([] if currency is None else [currency])]
    named = {i for i in grid.cell_errors if any(header[i : i + 1])}
    unneeded = {i for i in named if not header_topic(header[i], kind)}
    grid.check_cells([*taken, *(grid.cell_errors.keys() - unneeded)])
    cells = grid.cells.with_columns(**{field: pl.col(str(i)) for field, i in columns.items()})
    cells = _add_missing_columns(kind, cells, grid, options)
    table = TableBuilder(kind, cells, grid, columns, options)
    if kind in ("prices", "dividends"):
        series_checks.check_price_history(table)
    annotations = [*column_hints.annotate_headers(table), *annotate_titles(grid.titles, kind, grid)]
    for i in others:
        label = "currency" if i == currency else header[i]
        if annotation := column_hints.annotate_column(grid, i, kind, options, label):
            annotations.append(units.match_currency_column(table, annotation))
    apply_kind_flags(table, others)
    _apply_annotations(table, annotations)
    if kind in ("dividends", "actions") or (kind == "prices" and "dividend" in columns):
        series_checks.question_other_dates(table, others)
    titles = [header[i] for i in others if i not in taken]
    _leave_out(table, [title for title in titles if title and title not in table.used])
    return table


def _leave_out(table: TableBuilder, titles: list[str]) -> None:
    """Note the unused columns, unless one of them may hold the weights that members lack."""
    if table.kind == "members" and not {"weight", "shares"} & table.columns.keys():
        for title in titles:
            if not headers.header_score([title], {}) and not is_among(title, table.options.where):
                raise Refused.of("column-may-be-weight", title)
    if titles:
        table.notes.insert(0, note("columns-left-out", columns=titles[:12]))


def _is_irrelevant(kind: str, title: str) -> bool:
    """Tell whether a column never matters. Among members, a `change` may say who leaves."""
    word = headers.fold_header(title)
    return bool(_IRRELEVANT.fullmatch(word)) or (word == "change" and kind != "members")


def _is_currency_annotation(kind: str, grid: Grid, columns: dict[str, int]) -> bool:
    """Tell whether the currency column is not a field of the fact, or has words like `pence`."""
    if "currency" not in columns or kind not in ("prices", "dividends", "actions"):
        return False
    # `Currency (declared)` may be that of `Amount (declared)`.
    brackets = headers.BRACKET.findall(grid.header[columns["currency"]])
    if any(sum(each in title for title in grid.header) > 1 for each in brackets):
        return True
    return kind != "actions" or any(len(text) != 3 for text in grid.sample(columns["currency"]))


def _read_wide(
    name: str, grid: Grid, date: int, options: ReadOptions, notes: list[Diagnostic]
) -> TableBuilder | None:
    titles = {i: title for i, title in enumerate(grid.header) if title and i != date}
    aligned = [row for row in grid.titles if grid_filters.is_aligned(row, grid)]
    annotations = [column_hints.annotate_aligned_title(row, grid.header) for row in aligned]
    annotations += annotate_titles([row for row in grid.titles if row not in aligned], "prices")
    first_row = grid.cells.drop(LINE).row(0) if grid.cells.height else ()
    for i, cell in enumerate(first_row):
        if i != date and cell and column_hints.may_be_annotation(grid, i, cell):
            found = column_hints.annotate_column(grid, i, "prices", options, grid.header[i])
            if found and (found.topic or any(hint.currency for hint in found.hints.values())):
                annotations.append(found)
                titles.pop(i, None)
    if not titles:
        return None
    grid.check_cells(grid.cell_errors)
    bases = (hint.base for annotation in annotations for hint in annotation.hints.values())
    base = options.base or next(filter(None, bases), None)
    pairs = None
    if options.kind != "prices":
        pairs = wide.currency_pairs(name, [*titles.values()], base, notes)
    if pairs is None and options.kind == "fx":
        raise Refused.of("rates-headers-invalid")
    if pairs and base and not options.base:
        notes.append(note("rates-base-from-title", base))
    kind, key, value = ("fx", "pair", "rate") if pairs else ("prices", "instrument", "close")
    names = dict(zip(titles, pairs or titles.values(), strict=True))
    cells = wide.melt(grid.cells, names, key, value).rename({str(date): "date"})
    table = TableBuilder(kind, cells, grid, {}, options)
    table.stems = {} if pairs else column_hints.header_stems(titles.values())
    _apply_annotations(table, [*annotations, *column_hints.annotate_wide_headers(table.stems)])
    return table


def _add_missing_columns(
    kind: str, cells: pl.DataFrame, grid: Grid, options: ReadOptions
) -> pl.DataFrame:
    required = _REQUIRED[kind].split()
    date = options.date or grid_filters.title_date(grid)
    for field, value in (("instrument", options.instrument), ("date", date), ("ex_date", date)):
        is_wanted = field in required or (kind == "figures" and field == "date")
        if is_wanted and field not in cells.columns and value:
            cells = cells.with_columns(pl.lit(value).alias(field))
    if kind == "actions" and "kind" not in cells.columns and file_kinds.split_ratio_columns(grid):
        cells = cells.with_columns(kind=pl.lit("split"))
    for field in required:
        if field not in cells.columns:
            option = Advice(options=((field, None),)) if field in ("instrument", "date") else None
            raise Refused.of("column-missing", field, option=option)
    if kind == "fx" and "pair" not in cells.columns and not {"base", "quote"} <= {*cells.columns}:
        raise Refused.of("rates-pair-columns-missing")
    if kind == "prices" and not {"close", "dividend", "split", "cancel"} & set(cells.columns):
        raise Refused.of("column-close-missing", has_adjusted="adjusted" in cells)
    return cells


def _apply_annotations(table: TableBuilder, annotations: Iterable[Annotation]) -> None:
    kept = (each for each in annotations if not is_among(each.origin, table.options.ignore_columns))
    annotations = [row_filters.limit_title_scope(table, each) for each in kept]
    units.apply_currencies(table, annotations)
    for annotation in annotations:
        units.check_currency_pair(table, annotation)
        units.apply_scale(table, annotation)
        units.warn_of_unknown_unit(table, annotation)
        apply_ratio(table, annotation)
        series_checks.question_adjustment(table, annotation)
        series_checks.question_series(table, annotation)
        apply_dividend_kind(table, annotation)
        row_filters.apply_status(table, annotation)
        row_filters.filter_by_exchange(table, annotation)
