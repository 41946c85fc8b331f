"""From a grid in any layout to a long table under our own column names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import polars as pl

from commands.readers.cells.grid import LINE, Grid
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import is_number
from commands.readers.parsing.phrases import said_by
from commands.readers.read_options import ReadOptions
from commands.readers.tables import wide
from commands.readers.tables.annotations.columns import (
    above_columns,
    is_power_of_ten,
    of_column,
    of_header,
    of_units,
    of_wide_headers,
    stems_of,
    with_units_settled,
)
from commands.readers.tables.annotations.dividend_kinds import flags_of_kinds, second_kinds
from commands.readers.tables.annotations.labels import topic_of
from commands.readers.tables.annotations.ratios import ratio
from commands.readers.tables.annotations.row_filters import of_some, status, whereabouts
from commands.readers.tables.annotations.series_checks import (
    adjustment,
    check_history,
    is_raw,
    second_dates,
    series,
)
from commands.readers.tables.annotations.table_builder import Remark, Rulings
from commands.readers.tables.annotations.titles import of_titles
from commands.readers.tables.annotations.units import beside_rivals, currencies, pair, scale, unread
from commands.readers.tables.column_roles import columns_of, reference_fields
from commands.readers.tables.file_kinds import kind_of, split_sides
from commands.readers.tables.grid_filters import (
    chosen_columns,
    chosen_rows,
    date_in_titles,
    found_in,
    is_aligned,
    is_among,
    way_chosen,
    without_prose,
)
from commands.readers.tables.table import (
    DIVIDE,
    FIELD,
    MULTIPLY,
    LongTable,
    measure_of,
    ratio_field,
)
from domain.errors import Refused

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
_OF_NO_USE = re.compile(r"(adj(usted|ustment)?)?(open|high|low|volume)|erster|hoch|tief|volumen")


def long_table(name: str, grid: Grid, options: ReadOptions) -> LongTable:
    ours = {field for each in headers.FIELDS.values() for field in each.split()}
    unknown = options.columns.keys() - ours - {MULTIPLY, DIVIDE}
    notes: list[str] = []
    if wide.has_two_header_rows(grid):
        grid = wide.from_two_header_rows(grid, notes)
    named = found_in(grid, options) | {*grid.options_taken}
    grid = _with_index_named(chosen_rows(grid, options, notes), options)
    for way in options.columns.keys() & {MULTIPLY, DIVIDE}:
        if not is_among(title := options.columns[way], grid.header):
            raise Refused(f"there is no column '{title}'; there are: {', '.join(grid.header)}")
    kind = kind_of(name, grid, options)
    if unknown and kind != "reference":
        raise Refused(f"--column names '{min(unknown)}', which is none of our columns")
    columns = columns_of(kind, grid, options)
    grid = without_prose(grid, columns, notes)
    others = (i for i in range(len(grid.header)) if i not in columns.values())
    grid = with_units_settled(grid, others, options.decimal)
    is_wide = wide.is_wide(kind, columns, options) and any(grid.header[1:])
    long = _from_wide(name, grid, columns["date"], options, notes) if is_wide else None
    long = long or _from_long(kind, grid, columns, options, notes)
    return replace(long, named=frozenset(named | found_in(grid, options) | _heeded(long, options)))


def _heeded(long: LongTable, options: ReadOptions) -> set[str]:
    titles, is_wide = list(long.headers.values()), not long.headers
    supplied = () if is_wide else {*long.cells.columns} - long.headers.keys()
    bore = {
        "--instrument": "instrument" in supplied,
        "--date": "date" in supplied or "ex_date" in supplied,
        "--base": is_wide and long.kind == "fx",
        "--scale-weights": "weight" in long.headers,
    }
    for name, header in options.columns.items():
        is_remark = name in ("date" if is_wide else "currency", MULTIPLY, DIVIDE)
        bore[f"--column {name}"] = is_remark or is_among(header, titles)
    return {option for option, has_borne in bore.items() if has_borne}


def _with_index_named(grid: Grid, options: ReadOptions) -> Grid:
    """pandas leaves its index without a name, or calls it `index`."""
    grid = chosen_columns(grid, options)
    first, *rest = grid.header
    is_index = not first or (first == "index" and any(map(looks_like_date, grid.sample(0))))
    if not is_index or headers.position("date", grid.header, options.columns) is not None:
        return grid
    texts = grid.sample(0)
    is_text = not any(looks_like_date(text) or text[0].isdigit() for text in texts)
    names_none = headers.position("instrument", grid.header, options.columns) is None
    return replace(
        grid, header=["instrument" if texts and is_text and names_none else "date", *rest]
    )


def _from_long(
    kind: str, grid: Grid, columns: dict[str, int], options: ReadOptions, notes: list[str]
) -> LongTable:
    header = grid.header
    labels = {columns.pop("currency"): "currency"} if _is_remark(kind, grid, columns) else {}
    others = [i for i in range(len(header)) if i not in columns.values()]
    others = [i for i in others if not _is_of_no_use(kind, header[i])]
    if kind == "reference":
        columns = columns | reference_fields(grid, columns, options)
        labels = {i: "currency" for field, i in columns.items() if field == FIELD + "currency"}
    idle = {i for i in grid.broken if any(header[i : i + 1]) and not topic_of(header[i], kind)}
    grid.check_whole([*columns.values(), *labels, *(grid.broken.keys() - idle)])
    cells = grid.cells.with_columns(**{field: pl.col(str(i)) for field, i in columns.items()})
    cells = _completed(kind, cells, grid, options)
    table = Rulings(kind, cells, [name for name in cells.columns if _is_field(name)], options)
    table.headers = {field: header[i] for field, i in columns.items()}
    if kind in ("prices", "dividends"):
        check_history(table, header, columns)
    remarks = [
        *_of_headers(table, header, columns),
        *of_titles(grid.titles, kind, grid),
    ]
    for i in others:
        if remark := _of_column(grid, i, kind, options, labels.get(i)):
            remarks.append(beside_rivals(table, grid, columns, remark))
    is_known_raw = "adjusted" in columns or (
        "close" in columns and is_raw(header[columns["close"]])
    )
    flags_of_kinds(table, grid, others)
    rule_on(table, remarks, is_known_raw)
    if kind in ("dividends", "actions") or (kind == "prices" and "dividend" in columns):
        second_dates(table, grid, columns, others)
    left_out = [header[i] for i in others if i not in columns.values() and i not in labels]
    if left_out := [title for title in left_out if title and title not in table.heeded]:
        if kind == "members" and not {"weight", "shares"} & columns.keys():
            _check_no_weight_among(left_out, options)
        notes.append(f"columns left out: {', '.join(left_out[:12])}")
    return _finished(table, grid, notes)


def _of_column(
    grid: Grid, i: int, kind: str, options: ReadOptions, label: str | None = None
) -> Remark | None:
    if way_chosen(grid.header[i], options):
        return of_units(grid, i)
    return of_column(grid, i, kind, label)


def _is_of_no_use(kind: str, title: str) -> bool:
    """Among members, a `change` may say who leaves."""
    word = headers.folded(title)
    return bool(_OF_NO_USE.fullmatch(word)) or (word == "change" and kind != "members")


def _is_remark(kind: str, grid: Grid, columns: dict[str, int]) -> bool:
    """Whether the currency column is no field of the fact, or holds words such as `pence`."""
    if "currency" not in columns or kind not in ("prices", "dividends", "actions"):
        return False
    # `Currency (declared)` may be that of `Amount (declared)`.
    brackets = headers.BRACKET.findall(grid.header[columns["currency"]])
    if any(sum(each in title for title in grid.header) > 1 for each in brackets):
        return True
    return kind != "actions" or any(len(text) != 3 for text in grid.sample(columns["currency"]))


def _of_headers(table: Rulings, header: list[str], columns: dict[str, int]) -> Iterator[Remark]:
    for field, i in columns.items():
        is_read = field in ("ex_date", "split", ratio_field(columns))
        if is_read or measure_of(table.kind, field) or (table.kind, field) == ("history", "level"):
            yield from of_header(field, header[i])
        elif field.startswith(FIELD) or field in ("value", "level"):
            brackets = (said_by(each, terse=True) for each in headers.BRACKET.findall(header[i]))
            if any(said.currency or (said.scale and not said.in_percent) for said in brackets):
                table.notes.append(f"'{header[i]}' is taken as it stands, in that unit")


def _from_wide(
    name: str, grid: Grid, date: int, options: ReadOptions, notes: list[str]
) -> LongTable | None:
    titles = {i: title for i, title in enumerate(grid.header) if title and i != date}
    aligned = [row for row in grid.titles if is_aligned(row, grid)]
    remarks = [above_columns(row, grid.header) for row in aligned]
    remarks += of_titles([row for row in grid.titles if row not in aligned], "prices")
    for i, cell in enumerate(grid.cells.drop(LINE).row(0) if grid.cells.height else ()):
        if i != date and cell and _may_be_remark(grid, i, cell):
            remark = _of_column(grid, i, "prices", options)
            if remark and (remark.topic or any(s.currency for s in remark.meanings.values())):
                remarks.append(remark)
                titles.pop(i, None)
    if not titles:
        return None
    grid.check_whole(grid.broken)
    bases = (said.base for remark in remarks for said in remark.meanings.values())
    base = options.base or next(filter(None, bases), None)
    pairs = (
        None if options.kind == "prices" else wide.pairs_of(name, [*titles.values()], base, notes)
    )
    if pairs is None and options.kind == "fx":
        raise Refused("the headers are no currencies or pairs, such as USD or EUR/USD")
    if pairs and base and not options.base:
        notes.append(f"the rates are per {base}, as the title says")
    kind, key, value = ("fx", "pair", "rate") if pairs else ("prices", "instrument", "close")
    names = dict(zip(titles, pairs or titles.values(), strict=True))
    cells = wide.melted(grid.cells, names, key, value).rename({str(date): "date"})
    table = Rulings(kind, cells, ["date", key, value], options)
    rule_on(table, [*remarks, *of_wide_headers([] if pairs else titles.values())])
    long = _finished(table, grid, notes)
    long.stems = {} if pairs else stems_of(titles.values())
    return long


def _may_be_remark(grid: Grid, column: int, first: str) -> bool:
    """A column of words, or one of units. `UNIT` is a ticker too, but has other closes than 100."""
    if not is_power_of_ten(first):
        return first[0].isalpha() and not is_number(first)
    title = grid.header[column]
    is_round = all(map(is_power_of_ten, grid.sample(column)))
    return is_round and topic_of(title, "prices") in ("unit", "adjustment")


def _finished(table: Rulings, grid: Grid, notes: list[str]) -> LongTable:
    cells = table.cells.select(name for name in table.cells.columns if not name.isdecimal())
    titles, notes = table.headers, [*notes, *table.notes]
    return LongTable(
        table.kind, cells, titles, table.claims, {}, grid.dot_is_decimal, notes, grid.understood
    )


def _is_field(column: str) -> bool:
    return column != LINE and not column.isdecimal()


def _check_no_weight_among(left_out: list[str], options: ReadOptions) -> None:
    for title in left_out:
        if headers.score([title], {}) == 0 and not is_among(title, options.where):
            raise Refused(
                f"there is no weight column, but one called '{title}'; add --column "
                f"'weight={title}', --column 'shares={title}' or --ignore-column '{title}'"
            )


def _completed(kind: str, cells: pl.DataFrame, grid: Grid, options: ReadOptions) -> pl.DataFrame:
    """With the instrument and the date that the file leaves to an option or a title."""
    required = _REQUIRED[kind].split()
    date = options.date or date_in_titles(grid)
    for field, value in (("instrument", options.instrument), ("date", date), ("ex_date", date)):
        is_wanted = field in required or (kind == "figures" and field == "date")
        if is_wanted and field not in cells.columns and value:
            cells = cells.with_columns(pl.lit(value).alias(field))
    if kind == "actions" and "kind" not in cells.columns and split_sides(grid.header):
        cells = cells.with_columns(kind=pl.lit("split"))
    for field in required:
        if field not in cells.columns:
            option = f"--{field}, or " if field in ("instrument", "date") else ""
            raise Refused(f"there is no {field} column; add {option}--column {field}=HEADER")
    if kind == "fx" and "pair" not in cells.columns and not {"base", "quote"} <= {*cells.columns}:
        raise Refused(
            "rates need the columns base and quote, where one base costs the rate in the quote "
            "currency, or a column pair with such as EUR/USD; add what is missing to the file"
        )
    if kind == "prices" and not {"close", "dividend", "split", "cancel"} & set(cells.columns):
        only = (
            "only an adjusted close, and an index needs" if "adjusted" in cells else "no column of"
        )
        raise Refused(f"there is {only} unadjusted closes; name it with --column close=HEADER")
    return cells


def rule_on(table: Rulings, remarks: Iterable[Remark], closes_are_raw: bool = False) -> None:
    """`closes_are_raw` if the headers show it, so that any talk of adjustment is of others."""
    remarks = [
        of_some(table, each)
        for each in remarks
        if not is_among(each.origin, table.options.ignore_columns)
    ]
    currencies(table, remarks)
    for remark in remarks:
        pair(table, remark)
        scale(table, remark)
        unread(table, remark)
        ratio(table, remark)
        adjustment(table, remark, closes_are_raw)
        series(table, remark)
        second_kinds(table, remark)
        status(table, remark)
        whereabouts(table, remark)
