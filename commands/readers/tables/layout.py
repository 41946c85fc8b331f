"""From a grid in any layout to a long table under our own column names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import polars as pl

from commands.readers.cells.grid import LINE, Grid
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import is_number
from commands.readers.parsing.phrases import parse_hint
from commands.readers.read_options import COLUMN, ReadOptions
from commands.readers.tables import wide
from commands.readers.tables.annotations.column_hints import (
    annotate_aligned_title,
    annotate_column,
    annotate_header,
    annotate_unit_column,
    annotate_wide_headers,
    header_stems,
    is_power_of_ten,
    normalise_unit_columns,
)
from commands.readers.tables.annotations.dividend_kinds import apply_dividend_kind, apply_kind_flags
from commands.readers.tables.annotations.labels import header_topic
from commands.readers.tables.annotations.ratios import apply_ratio
from commands.readers.tables.annotations.row_filters import (
    apply_status,
    filter_by_exchange,
    limit_title_scope,
)
from commands.readers.tables.annotations.series_checks import (
    check_price_history,
    is_unadjusted,
    question_adjustment,
    question_other_dates,
    question_series,
)
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from commands.readers.tables.annotations.title_hints import annotate_titles
from commands.readers.tables.annotations.units import (
    apply_currencies,
    apply_scale,
    check_currency_pair,
    match_currency_column,
    warn_of_unknown_unit,
)
from commands.readers.tables.column_roles import assign_columns, reference_fields
from commands.readers.tables.file_kinds import detect_kind, split_ratio_columns
from commands.readers.tables.grid_filters import (
    chosen_operation,
    drop_comments_and_footers,
    filter_columns,
    filter_rows,
    find_option_names,
    is_aligned,
    is_among,
    title_date,
)
from commands.readers.tables.table import (
    DIVIDE,
    FIELD,
    MULTIPLY,
    LongTable,
    field_measure,
    ratio_field,
)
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
    named = find_option_names(grid, options) | {*grid.used_options}
    grid = _name_index_column(filter_rows(grid, options, notes), options)
    for way in options.columns.keys() & {MULTIPLY, DIVIDE}:
        if not is_among(title := options.columns[way], grid.header):
            raise Refused.of("column-not-found", title, columns=grid.header)
    kind = detect_kind(name, grid, options)
    if unknown and kind != "reference":
        raise Refused.of("option-field-unknown", min(unknown))
    columns = assign_columns(kind, grid, options)
    grid = drop_comments_and_footers(grid, columns, notes)
    others = (i for i in range(len(grid.header)) if i not in columns.values())
    grid = normalise_unit_columns(grid, others, options.decimal)
    is_wide = wide.is_wide(kind, columns, options) and any(grid.header[1:])
    long = _read_wide(name, grid, columns["date"], options, notes) if is_wide else None
    long = long or _read_long(kind, grid, columns, options, notes)
    return replace(
        long,
        used_options=frozenset(
            named | find_option_names(grid, options) | _used_options(long, options)
        ),
    )


def _used_options(long: LongTable, options: ReadOptions) -> set[str]:
    titles, is_wide = list(long.headers.values()), not long.headers
    supplied = () if is_wide else {*long.cells.columns} - long.headers.keys()
    used = {
        "instrument": "instrument" in supplied,
        "date": "date" in supplied or "ex_date" in supplied,
        "base": is_wide and long.kind == "fx",
        "scale_weights": "weight" in long.headers,
    }
    for name, header in options.columns.items():
        is_annotation = name in ("date" if is_wide else "currency", MULTIPLY, DIVIDE)
        used[COLUMN + name] = is_annotation or is_among(header, titles)
    return {option for option, is_used in used.items() if is_used}


def _name_index_column(grid: Grid, options: ReadOptions) -> Grid:
    """pandas leaves its index without a name, or calls it `index`."""
    grid = filter_columns(grid, options)
    first, *rest = grid.header
    is_index = not first or (first == "index" and any(map(looks_like_date, grid.sample(0))))
    if not is_index or headers.find_column("date", grid.header, options.columns) is not None:
        return grid
    texts = grid.sample(0)
    is_text = not any(looks_like_date(text) or text[0].isdigit() for text in texts)
    names_none = headers.find_column("instrument", grid.header, options.columns) is None
    return replace(
        grid, header=["instrument" if texts and is_text and names_none else "date", *rest]
    )


def _read_long(
    kind: str, grid: Grid, columns: dict[str, int], options: ReadOptions, notes: list[Diagnostic]
) -> LongTable:
    header = grid.header
    labels = (
        {columns.pop("currency"): "currency"}
        if _is_currency_annotation(kind, grid, columns)
        else {}
    )
    others = [i for i in range(len(header)) if i not in columns.values()]
    others = [i for i in others if not _is_irrelevant(kind, header[i])]
    if kind == "reference":
        columns = columns | reference_fields(grid, columns, options)
        labels = {i: "currency" for field, i in columns.items() if field == FIELD + "currency"}
    unneeded = {
        i for i in grid.cell_errors if any(header[i : i + 1]) and not header_topic(header[i], kind)
    }
    grid.check_cells([*columns.values(), *labels, *(grid.cell_errors.keys() - unneeded)])
    cells = grid.cells.with_columns(**{field: pl.col(str(i)) for field, i in columns.items()})
    cells = _add_missing_columns(kind, cells, grid, options)
    table = TableBuilder(kind, cells, [name for name in cells.columns if _is_field(name)], options)
    table.headers = {field: header[i] for field, i in columns.items()}
    if kind in ("prices", "dividends"):
        check_price_history(table, header, columns)
    annotations = [
        *_annotate_headers(table, header, columns),
        *annotate_titles(grid.titles, kind, grid),
    ]
    for i in others:
        if annotation := _annotate_column(grid, i, kind, options, labels.get(i)):
            annotations.append(match_currency_column(table, grid, columns, annotation))
    is_known_raw = "adjusted" in columns or (
        "close" in columns and is_unadjusted(header[columns["close"]])
    )
    apply_kind_flags(table, grid, others)
    _apply_annotations(table, annotations, is_known_raw)
    if kind in ("dividends", "actions") or (kind == "prices" and "dividend" in columns):
        question_other_dates(table, grid, columns, others)
    left_out = [header[i] for i in others if i not in columns.values() and i not in labels]
    if left_out := [title for title in left_out if title and title not in table.used]:
        if kind == "members" and not {"weight", "shares"} & columns.keys():
            _check_no_weight_left_out(left_out, options)
        notes.append(note("columns-left-out", columns=left_out[:12]))
    return _finish_table(table, grid, notes)


def _annotate_column(
    grid: Grid, i: int, kind: str, options: ReadOptions, label: str | None = None
) -> Annotation | None:
    if chosen_operation(grid.header[i], options):
        return annotate_unit_column(grid, i)
    return annotate_column(grid, i, kind, label)


def _is_irrelevant(kind: str, title: str) -> bool:
    """Among members, a `change` may say who leaves."""
    word = headers.fold_header(title)
    return bool(_IRRELEVANT.fullmatch(word)) or (word == "change" and kind != "members")


def _is_currency_annotation(kind: str, grid: Grid, columns: dict[str, int]) -> bool:
    """Whether the currency column is no field of the fact, or holds words such as `pence`."""
    if "currency" not in columns or kind not in ("prices", "dividends", "actions"):
        return False
    # `Currency (declared)` may be that of `Amount (declared)`.
    brackets = headers.BRACKET.findall(grid.header[columns["currency"]])
    if any(sum(each in title for title in grid.header) > 1 for each in brackets):
        return True
    return kind != "actions" or any(len(text) != 3 for text in grid.sample(columns["currency"]))


def _annotate_headers(
    table: TableBuilder, header: list[str], columns: dict[str, int]
) -> Iterator[Annotation]:
    for field, i in columns.items():
        is_read = field in ("ex_date", "split", ratio_field(columns))
        if (
            is_read
            or field_measure(table.kind, field)
            or (table.kind, field) == ("history", "level")
        ):
            yield from annotate_header(field, header[i])
        elif field.startswith(FIELD) or field in ("value", "level"):
            brackets = (parse_hint(each, terse=True) for each in headers.BRACKET.findall(header[i]))
            if any(hint.currency or (hint.scale and not hint.in_percent) for hint in brackets):
                table.notes.append(note("column-unit-kept", header[i]))


def _read_wide(
    name: str, grid: Grid, date: int, options: ReadOptions, notes: list[Diagnostic]
) -> LongTable | None:
    titles = {i: title for i, title in enumerate(grid.header) if title and i != date}
    aligned = [row for row in grid.titles if is_aligned(row, grid)]
    annotations = [annotate_aligned_title(row, grid.header) for row in aligned]
    annotations += annotate_titles([row for row in grid.titles if row not in aligned], "prices")
    for i, cell in enumerate(grid.cells.drop(LINE).row(0) if grid.cells.height else ()):
        if i != date and cell and _may_be_annotation(grid, i, cell):
            annotation = _annotate_column(grid, i, "prices", options)
            if annotation and (
                annotation.topic or any(s.currency for s in annotation.hints.values())
            ):
                annotations.append(annotation)
                titles.pop(i, None)
    if not titles:
        return None
    grid.check_cells(grid.cell_errors)
    bases = (hint.base for annotation in annotations for hint in annotation.hints.values())
    base = options.base or next(filter(None, bases), None)
    pairs = (
        None
        if options.kind == "prices"
        else wide.currency_pairs(name, [*titles.values()], base, notes)
    )
    if pairs is None and options.kind == "fx":
        raise Refused.of("rates-headers-invalid")
    if pairs and base and not options.base:
        notes.append(note("rates-base-from-title", base))
    kind, key, value = ("fx", "pair", "rate") if pairs else ("prices", "instrument", "close")
    names = dict(zip(titles, pairs or titles.values(), strict=True))
    cells = wide.melt(grid.cells, names, key, value).rename({str(date): "date"})
    table = TableBuilder(kind, cells, ["date", key, value], options)
    _apply_annotations(
        table, [*annotations, *annotate_wide_headers([] if pairs else titles.values())]
    )
    long = _finish_table(table, grid, notes)
    long.stems = {} if pairs else header_stems(titles.values())
    return long


def _may_be_annotation(grid: Grid, column: int, first: str) -> bool:
    """A column of words, or one of units. `UNIT` is a ticker too, but has other closes than 100."""
    if not is_power_of_ten(first):
        return first[0].isalpha() and not is_number(first)
    title = grid.header[column]
    is_round = all(map(is_power_of_ten, grid.sample(column)))
    return is_round and header_topic(title, "prices") in ("unit", "adjustment")


def _finish_table(table: TableBuilder, grid: Grid, notes: list[Diagnostic]) -> LongTable:
    cells = table.cells.select(name for name in table.cells.columns if not name.isdecimal())
    titles, notes = table.headers, [*notes, *table.notes]
    return LongTable(
        table.kind, cells, titles, table.checks, {}, grid.dot_is_decimal, notes, grid.format_notes
    )


def _is_field(column: str) -> bool:
    return column != LINE and not column.isdecimal()


def _check_no_weight_left_out(left_out: list[str], options: ReadOptions) -> None:
    for title in left_out:
        if headers.header_score([title], {}) == 0 and not is_among(title, options.where):
            raise Refused.of("column-may-be-weight", title)


def _add_missing_columns(
    kind: str, cells: pl.DataFrame, grid: Grid, options: ReadOptions
) -> pl.DataFrame:
    """With the instrument and the date that the file leaves to an option or a title."""
    required = _REQUIRED[kind].split()
    date = options.date or title_date(grid)
    for field, value in (("instrument", options.instrument), ("date", date), ("ex_date", date)):
        is_wanted = field in required or (kind == "figures" and field == "date")
        if is_wanted and field not in cells.columns and value:
            cells = cells.with_columns(pl.lit(value).alias(field))
    if kind == "actions" and "kind" not in cells.columns and split_ratio_columns(grid.header):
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


def _apply_annotations(
    table: TableBuilder, annotations: Iterable[Annotation], is_unadjusted_close: bool = False
) -> None:
    """`is_unadjusted_close` if the headers show it, so that any talk of adjustment is of others."""
    annotations = [
        limit_title_scope(table, each)
        for each in annotations
        if not is_among(each.origin, table.options.ignore_columns)
    ]
    apply_currencies(table, annotations)
    for annotation in annotations:
        check_currency_pair(table, annotation)
        apply_scale(table, annotation)
        warn_of_unknown_unit(table, annotation)
        apply_ratio(table, annotation)
        question_adjustment(table, annotation, is_unadjusted_close)
        question_series(table, annotation)
        apply_dividend_kind(table, annotation)
        apply_status(table, annotation)
        filter_by_exchange(table, annotation)
