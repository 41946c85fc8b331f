"""From a grid in any layout to a long table under our own column names."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

import polars as pl

from commands.readers import headers
from commands.readers.cells.grid import LINE, Grid
from commands.readers.dates import looks_like_date
from commands.readers.options import ReadOptions
from domain.errors import Refused

FIELD = "field:"
"""Begins the column of a reference field."""

_REQUIRED = {
    "instruments": "instrument",
    "aliases": "alias instrument",
    "prices": "date instrument",
    "fx": "date",
    "actions": "ex_date instrument kind",
    "members": "date instrument",
    "reference": "date instrument",
    "signals": "date name",
    "levels": "date level",
}
_OF_NO_USE = re.compile(r"(adj(usted)?)?(open|high|low|volume)|change|erster|hoch|tief|volumen")
_PROSE = re.compile(r"(?i)^\W*$|^(#|©|\*|total|sum|gesamt|end|eof)|[^\W\d_].*[ :]|[ :].*[^\W\d_]")
_CURRENCIES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CYP CZK DKK EEK EUR GBP HKD HRK HUF IDR ILS INR ISK "
    "JPY KRW LTL LVL MTL MXN MYR NOK NZD PHP PLN ROL RON RUB SAR SEK SGD SIT SKK THB TRL TRY TWD "
    "USD ZAR"
).split()
_PAIR = re.compile(r"([A-Z]{3})[-/_ ]?([A-Z]{3})(?:=X?)?")
_MOST_FOOTER_ROWS = 30


@dataclass
class LongTable:
    kind: str
    cells: pl.DataFrame
    headers: dict[str, str]
    """The file's own header for each of our columns."""
    notes: list[str]


def long_table(name: str, grid: Grid, options: ReadOptions) -> LongTable:
    header, given = list(grid.header), options.columns
    unknown = given.keys() - {f for fields in headers.FIELDS.values() for f in fields.split()}
    if unknown and options.kind != "reference":
        raise Refused(f"--column names '{min(unknown)}', which is none of our columns")
    if header[0] in ("Price", "Ticker") and grid.cells[:1, 0].is_in(["Price", "Ticker"]).any():
        grid = _from_two_header_rows(grid)
        header = grid.header
    if not header[0] and headers.position("date", header, given) is None:
        header[0] = "date"  # pandas leaves its index without a name.
    kind = options.kind or headers.kind_of(name, header, given)
    columns = headers.columns_of(kind, header, given)
    others = {i: title for i, title in enumerate(header) if title and i not in columns.values()}
    notes: list[str] = []
    cells = _without_prose(grid, columns, notes)
    if _is_wide(kind, columns, others, options):
        others = {i: title for i, title in enumerate(header) if title and i != columns["date"]}
        kind, cells = _melted(name, cells, columns["date"], others, options)
        return LongTable(kind, cells, {}, notes)
    if kind == "reference":
        renamed = {title.casefold(): field for field, title in given.items()}
        for i, title in others.items():
            field = FIELD + (renamed.get(title.casefold()) or _field_name(title))
            if columns.setdefault(field, i) != i:
                raise Refused(f"two columns are called '{title}'; remove or rename one")
    elif ignored := [t for t in others.values() if not _OF_NO_USE.fullmatch(headers.folded(t))]:
        if kind == "members" and not {"weight", "shares"} & columns.keys():
            _check_no_weight_among(ignored)
        notes.append(f"columns left out: {', '.join(ignored[:12])}")
    cells = cells.select(LINE, **{field: pl.col(str(i)) for field, i in columns.items()})
    cells = _completed(kind, cells, grid, options)
    return LongTable(kind, cells, {field: header[i] for field, i in columns.items()}, notes)


def _check_no_weight_among(ignored: list[str]) -> None:
    if doubtful := [title for title in ignored if headers.score([title], {}) == 0]:
        raise Refused(
            f"there is no weight column, but one called '{doubtful[0]}'; "
            f"add --column weight={doubtful[0]}, or remove it"
        )


def _field_name(title: str) -> str:
    name = re.sub(r"\W+", "_", re.sub(r"\(.*?\)", "", title).casefold()).strip("_")
    return headers.REFERENCE_NAMES.get(headers.folded(title), name or title)


def _completed(kind: str, cells: pl.DataFrame, grid: Grid, options: ReadOptions) -> pl.DataFrame:
    """With the instrument and the date that the file leaves to an option or a title."""
    required = _REQUIRED[kind].split()
    date = options.date or _date_in_titles(grid)
    for field, value in (("instrument", options.instrument), ("date", date), ("ex_date", date)):
        if field in required and field not in cells.columns and value:
            cells = cells.with_columns(pl.lit(value).alias(field))
    for field in required:
        if field not in cells.columns:
            option = f"--{field}, or " if field in ("instrument", "date") else ""
            raise Refused(f"there is no {field} column; add {option}--column {field}=HEADER")
    if kind == "prices" and not {"close", "dividend", "split", "cancel"} & set(cells.columns):
        only = (
            "only an adjusted close, and an index needs" if "adjusted" in cells else "no column of"
        )
        raise Refused(f"there is {only} unadjusted closes; name it with --column close=HEADER")
    return cells


def _date_in_titles(grid: Grid) -> str | None:
    for label, *rest in grid.titles:
        if re.search(r"(?i)as of|holdings|per\b|stand|stichtag|^date|^datum", label):
            after_label = re.split(r"(?i)as of|:", label)[-1].strip()
            if date := next(filter(looks_like_date, [*rest, after_label]), None):
                return date
    return None


def _without_prose(grid: Grid, columns: dict[str, int], notes: list[str]) -> pl.DataFrame:
    """Without empty rows, comments, repeated headers and footers."""
    cells, text = grid.cells, pl.exclude(LINE).cast(pl.String)
    firsts = cells["0"].drop_nulls().unique().cast(pl.String)
    doubtful = ["", grid.header[0], *firsts.filter(firsts.str.contains("^[#\\s\ufeff]"))]
    odd = pl.col("0").is_in(doubtful).fill_null(True)
    if len(grid.header) > 1:
        odd |= (pl.col("1") == "").fill_null(True)
    dropped, footers = [], 0
    for line, *row in cells.lazy().filter(odd).select(LINE, text).collect().iter_rows():
        row = [(cell or "").strip().lstrip("\ufeff") for cell in row]
        if not any(row) or row == grid.header or row[0].startswith("# "):
            dropped.append(line)
    for line, *row in cells.tail(_MOST_FOOTER_ROWS).select(LINE, text).reverse().iter_rows():
        if line not in dropped[-_MOST_FOOTER_ROWS:]:
            if not _is_footer([(cell or "").strip() for cell in row], columns):
                break
            footers += 1
            notes.append(f"line {line} is left out as a footer")
            dropped.insert(0, line)
    if footers and len(dropped) == cells.height:
        raise Refused(f"line {dropped[0]} is no row of data, and there is no other")
    if overlong := sorted(set(grid.overlong) - set(dropped)):
        raise Refused(
            f"line {overlong[0]} has more cells than the header; "
            "a number or a name that holds the separator needs quotes"
        )
    return cells.filter(~pl.col(LINE).is_in(dropped)) if dropped else cells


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


def _is_wide(
    kind: str, columns: dict[str, int], others: dict[int, str], options: ReadOptions
) -> bool:
    long = {"instrument", "close", "adjusted", "dividend", "split", "base", "pair", "rate"}
    candidate = kind in ("prices", "fx") and "date" in columns and not long & columns.keys()
    return candidate and bool(others) and not options.instrument


def _melted(
    name: str, cells: pl.DataFrame, date: int, titles: dict[int, str], options: ReadOptions
) -> tuple[str, pl.DataFrame]:
    pairs = None if options.kind == "prices" else _pairs(name, list(titles.values()), options)
    if pairs is None and options.kind == "fx":
        raise Refused("the headers are no currencies or pairs, such as USD or EUR/USD")
    key, value = ("pair", "rate") if pairs else ("instrument", "close")
    names = dict(zip(map(str, titles), pairs or titles.values(), strict=True))
    long = cells.with_columns(pl.col(list(names)).cast(pl.String)).unpivot(
        list(names), index=[LINE, str(date)], variable_name=key, value_name=value
    )
    long = long.rename({str(date): "date"}).with_columns(pl.col(key).replace_strict(names))
    return "fx" if pairs else "prices", long


def _pairs(name: str, titles: list[str], options: ReadOptions) -> list[str] | None:
    titles = [title.upper() for title in titles]
    found = [_PAIR.fullmatch(title) for title in titles]
    if all(pair and {pair[1], pair[2]} <= set(_CURRENCIES) for pair in found):
        return titles
    known = sum(title in _CURRENCIES for title in titles)
    if known <= len(titles) / 2 and not options.base:
        return None
    of_ecb = titles[:2] == ["USD", "JPY"] or re.search(
        "ecb|eurofx", PurePosixPath(name).name.lower()
    )
    if not options.base and (not of_ecb or "EUR" in titles):
        raise Refused(
            "the columns are currencies; say what they are the price of, as in --base EUR"
        )
    return [f"{options.base or 'EUR'}/{title}" for title in titles]


def pair_name(text: str) -> str:
    found = _PAIR.fullmatch(text.upper())
    return f"{found[1]}/{found[2]}" if found else text


def _from_two_header_rows(grid: Grid) -> Grid:
    """yfinance writes a row of fields, a row of tickers, and a row that only says `Date`."""
    second = [str(cell or "") for cell in grid.cells.drop(LINE).row(0)]
    fields, tickers = (grid.header, second) if second[0] == "Ticker" else (second, grid.header)
    body = grid.cells[1:].filter(pl.col("0").cast(pl.String).str.to_lowercase() != "date")
    kept = list(dict.fromkeys(filter(None, fields[1:])))
    where = {pair: str(i) for i, pair in enumerate(zip(tickers, fields, strict=True))}
    parts = [
        body.select(
            LINE,
            pl.col("0").cast(pl.String),
            pl.lit(ticker).alias("1"),
            *(
                (pl.col(where[ticker, field]) if (ticker, field) in where else pl.lit(None))
                .cast(pl.String)
                .alias(str(i))
                for i, field in enumerate(kept, 2)
            ),
        )
        for ticker in dict.fromkeys(tickers[1:] or [""])
    ]
    header = ["date", "instrument", *kept]
    return Grid(header, pl.concat(parts), [], grid.overlong, grid.dot_is_decimal)
