"""Drops what is not data from a grid: ignored rows and columns, comments and footers."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import polars as pl

from commands.readers.cells.grid import LINE, SAMPLED_ROWS, Grid
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.read_options import DIVIDE, FOUND, MULTIPLY, ReadOptions
from domain.diagnostics import Diagnostic, note, problem
from domain.errors import Refused

_ROW_NUMBER_HEADERS = re.compile(r"(|unnamed: 0(\.\d)?|index|row label|level_0|__index_level_0__)")
_PROSE = re.compile(r"(?i)^\W*$|^(#|©|\*|total|sum|gesamt|end|eof)|[^\W\d_].*[ :]|[ :].*[^\W\d_]")
_DATED_TITLE = re.compile(r"(?i)as of|as at|holdings|per\b|stand|stichtag|^date|^datum")
_MOST_FOOTER_ROWS = 30


def join_cells(title_row: Iterable[str]) -> str:
    return ", ".join(filter(None, title_row))


def is_among(text: str, names: Iterable[str]) -> bool:
    return text.strip().casefold() in {name.strip().casefold() for name in names}


def chosen_operation(title: str, options: ReadOptions) -> str | None:
    ways = (way for way in (MULTIPLY, DIVIDE) if way in options.columns)
    return next((way for way in ways if is_among(title, [options.columns[way]])), None)


def find_option_names(grid: Grid, options: ReadOptions) -> set[str]:
    if not options.where and not options.ignore_columns:
        return set()
    titles = [grid.title(i) for i in range(len(grid.header))]
    brackets = [bracket for title in titles for bracket in headers.BRACKET.findall(title)]
    others = [*titles, *brackets, *map(join_cells, grid.titles)]
    found = {name for name in options.where if is_among(name, titles)}
    found |= {name for name in options.ignore_columns if is_among(name, others)}
    return {FOUND + name for name in found}


def filter_rows(grid: Grid, options: ReadOptions, notes: list[Diagnostic]) -> Grid:
    cells = grid.cells
    for i, (name, wanted) in product(range(len(grid.header)), options.where.items()):
        if is_among(grid.title(i), [name]):
            grid.check_cells([i])
            values = [wanted] if isinstance(wanted, str) else list(map(str, wanted))
            texts = cells[str(i)].cast(pl.String).fill_null("").str.strip_chars()
            there = texts.unique(maintain_order=True).to_list()
            # Case counts only where the file has both, as it may with ids and minor units.
            loose = [value for value in values if value not in there]
            kept = [text for text in there if text in values or is_among(text, loose)]
            cells = cells.filter(texts.is_in(kept))
            if cells.is_empty() and there:
                raise Refused.of("filter-matches-nothing", name, wanted=values, found=there)
            notes.append(note("rows-filtered", name, count=len(texts) - len(cells), wanted=values))
    return replace(grid, cells=cells)


def filter_columns(grid: Grid, options: ReadOptions) -> Grid:
    header = grid.header
    kept = [i for i in range(len(header)) if not is_among(grid.title(i), options.ignore_columns)]
    if {"TIME_PERIOD", "OBS_VALUE"} <= {*header}:
        kept = [i for i in kept if not _is_sdmx_label(header, i, options)]
    while kept[1:] and _holds_row_numbers(grid, kept[0], options):
        kept.pop(0)
    if not kept:
        raise Refused.of("filter-leaves-no-column")
    if len(kept) == len(header):
        return grid
    cells = grid.cells.select(LINE, **{str(at): pl.col(str(i)) for at, i in enumerate(kept)})
    titles = [[row[i] for i in kept] if is_aligned(row, grid) else row for row in grid.titles]
    cell_errors = {at: grid.cell_errors[i] for at, i in enumerate(kept) if i in grid.cell_errors}
    header = [header[i] for i in kept]
    return replace(grid, header=header, cells=cells, titles=titles, cell_errors=cell_errors)


def _is_sdmx_label(header: list[str], column: int, options: ReadOptions) -> bool:
    """SDMX may follow each column of codes, such as `BASE_CUR`, by the same in words."""
    title = header[column]
    is_named = is_among(title, options.columns.values()) and not is_among(title, header[:column])
    return column > 0 and header[column - 1].isupper() and not title.isupper() and not is_named


def is_aligned(title_row: list[str], grid: Grid) -> bool:
    """Tell whether a title row says something above each column, and not one thing for all."""
    return len(title_row) == len(grid.header) and sum(map(bool, title_row[1:])) > 1


def _holds_row_numbers(grid: Grid, column: int, options: ReadOptions) -> bool:
    title = grid.header[column]
    is_named = is_among(title, options.columns.values())
    if is_named or not _ROW_NUMBER_HEADERS.fullmatch(title.lower()):
        return False
    texts = grid.sample(column)
    digits = 4 if options.date_format == "excel" else 5 if options.date_format else 7
    rows = min(grid.cells.height, SAMPLED_ROWS)
    is_distinct = title not in ("index", "row label") or len(texts) == rows
    return is_distinct and all(text.isdecimal() and len(text) <= digits for text in texts)


def title_date(grid: Grid) -> str | None:
    for row in grid.titles:
        if any(map(_DATED_TITLE.search, row[:1])) or any("as of" in cell.lower() for cell in row):
            texts = [re.split(r"(?i)as of:?|as at:?|:(?!\d\d)", cell)[-1].strip() for cell in row]
            if date := next(filter(looks_like_date, [*row[1:], *texts]), None):
                return date
    return None


def drop_comments_and_footers(grid: Grid, columns: dict[str, int], notes: list[Diagnostic]) -> Grid:
    """Move comments and footers to the titles, since they too can describe the numbers."""
    cells, text = grid.cells, pl.exclude(LINE).cast(pl.String)
    firsts = grid.distinct(0)
    suspect_cells = ["", grid.header[0], *firsts.filter(firsts.str.contains("^[#\\s\ufeff]"))]
    odd = pl.col("0").is_in(suspect_cells).fill_null(True)
    if len(grid.header) > 1:
        odd |= (pl.col("1") == "").fill_null(True)
    dropped, footer_lines, titles = [], list[int](), list(grid.titles)
    for line, *row in cells.lazy().filter(odd).select(LINE, text).collect().iter_rows():
        row = [(cell or "").strip().lstrip("\ufeff") for cell in row]
        if not any(row) or row == grid.header or row[0].startswith("# "):
            dropped.append(line)
            titles += [row] if row[0].startswith("# ") else []
    for line, *row in cells.tail(_MOST_FOOTER_ROWS).select(LINE, text).reverse().iter_rows():
        if line not in dropped[-_MOST_FOOTER_ROWS:]:
            if not _is_footer(row := [(cell or "").strip() for cell in row], columns):
                break
            footer_lines.insert(0, line)
            dropped.insert(0, line)
            titles.append(row)
    if footer_lines:
        notes.append(note("footer-left-out", lines=footer_lines))
    if footer_lines and len(dropped) == cells.height:
        raise Refused(problem("table-without-rows").at(line=dropped[0]))
    if overlong := sorted(set(grid.overlong) - set(dropped)):
        raise Refused(problem("row-too-many-cells").at(line=overlong[0]))
    cells = cells.filter(~pl.col(LINE).is_in(dropped)) if dropped else cells
    return replace(grid, cells=cells, titles=titles)


def _is_footer(row: list[str], columns: dict[str, int]) -> bool:
    anchors = [row[columns[field]] for field in ("date", "ex_date") if field in columns]
    if any(looks_like_date(cell) or re.match(r"\d+[-/.]\d", cell) for cell in anchors):
        return False
    if "currency" in columns and re.fullmatch("[A-Za-z]{3}", row[columns["currency"]]):
        return False
    words = next(filter(None, row), "")
    is_total = re.match("(?i)total|sum|gesamt", words)
    numbers = [cell for cell in row if re.fullmatch(r"[-\d.,%]+", cell)]
    if is_total and anchors:
        return words == row[0]
    return bool(_PROSE.search(words[:200])) and not (numbers and sum(map(bool, row)) > 2)
