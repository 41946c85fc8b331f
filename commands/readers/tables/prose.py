"""The lines of a file that are no data: titles, comments, repeated headers and footers."""

import re
from dataclasses import replace

import polars as pl

from commands.readers.cells.grid import LINE, Grid
from commands.readers.words.dates import looks_like_date
from domain.diagnostics import some_of
from domain.errors import Refused

_PROSE = re.compile(r"(?i)^\W*$|^(#|©|\*|total|sum|gesamt|end|eof)|[^\W\d_].*[ :]|[ :].*[^\W\d_]")
_DATED_TITLE = re.compile(r"(?i)as of|as at|holdings|per\b|stand|stichtag|^date|^datum")
_MOST_FOOTER_ROWS = 30


def date_in_titles(grid: Grid) -> str | None:
    for row in grid.titles:
        if any(map(_DATED_TITLE.search, row[:1])) or any("as of" in cell.lower() for cell in row):
            texts = [re.split(r"(?i)as of:?|as at:?|:(?!\d\d)", cell)[-1].strip() for cell in row]
            if date := next(filter(looks_like_date, [*row[1:], *texts]), None):
                return date
    return None


def without_prose(grid: Grid, columns: dict[str, int], notes: list[str]) -> Grid:
    """Comments and footers join the titles, since they too can say something of the numbers."""
    cells, text = grid.cells, pl.exclude(LINE).cast(pl.String)
    firsts = grid.distinct(0)
    doubtful = ["", grid.header[0], *firsts.filter(firsts.str.contains("^[#\\s\ufeff]"))]
    odd = pl.col("0").is_in(doubtful).fill_null(True)
    if len(grid.header) > 1:
        odd |= (pl.col("1") == "").fill_null(True)
    dropped, footer_lines, titles = [], list[str](), list(grid.titles)
    for line, *row in cells.lazy().filter(odd).select(LINE, text).collect().iter_rows():
        row = [(cell or "").strip().lstrip("\ufeff") for cell in row]
        if not any(row) or row == grid.header or row[0].startswith("# "):
            dropped.append(line)
            titles += [row] if row[0].startswith("# ") else []
    for line, *row in cells.tail(_MOST_FOOTER_ROWS).select(LINE, text).reverse().iter_rows():
        if line not in dropped[-_MOST_FOOTER_ROWS:]:
            if not _is_footer(row := [(cell or "").strip() for cell in row], columns):
                break
            footer_lines.insert(0, str(line))
            dropped.insert(0, line)
            titles.append(row)
    if footer_lines[1:]:
        notes.append(f"lines {some_of(footer_lines)} are left out as a footer")
    elif footer_lines:
        notes.append(f"line {footer_lines[0]} is left out as a footer")
    if footer_lines and len(dropped) == cells.height:
        raise Refused(f"line {dropped[0]} is no row of data, and there is no other")
    if overlong := sorted(set(grid.overlong) - set(dropped)):
        raise Refused(
            f"line {overlong[0]} has more cells than the header; "
            "a number or a name that holds the separator needs quotes"
        )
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
