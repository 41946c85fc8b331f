"""Handles wide tables, which have a column for each instrument or currency."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import polars as pl

from commands.readers.cells.grid import LINE, Grid, cast_text
from commands.readers.parsing.iso_codes import UNLISTED_CURRENCIES, USUAL_CURRENCIES, currency_code
from commands.readers.read_options import ReadOptions
from domain.diagnostics import Diagnostic, Severity, note
from domain.errors import Refused

_CURRENCIES = USUAL_CURRENCIES | UNLISTED_CURRENCIES
_PAIR = re.compile(r"([A-Za-z]{3})[-/_ ]?([A-Za-z]{3})(?:=[Xx]?)?")
_LONG = {"instrument", "close", "adjusted", "dividend", "split", "base", "pair", "rate"}
_FEWEST_ECB_CURRENCIES = 10


def is_wide(kind: str, columns: dict[str, int], options: ReadOptions) -> bool:
    candidate = kind in ("prices", "fx") and "date" in columns and not _LONG & columns.keys()
    return candidate and not options.instrument


def melt(cells: pl.DataFrame, names: dict[int, str], key: str, value: str) -> pl.DataFrame:
    by_column = {str(i): name for i, name in names.items()}
    others = [column for column in cells.columns if column not in by_column]
    cells = cells.with_columns(pl.col(list(by_column)).cast(pl.String))
    long = cells.unpivot(list(by_column), index=others, variable_name=key, value_name=value)
    return long.with_columns(pl.col(key).replace_strict(by_column))


def currency_pairs(
    name: str, titles: list[str], base: str | None, notes: list[Diagnostic]
) -> list[str] | None:
    """Return the pairs, if the headers are pairs or currencies that each price `base`."""
    pairs = list(map(pair_name, titles))
    if all("/" in pair and {*pair.upper().split("/")} <= _CURRENCIES for pair in pairs):
        return pairs
    titles = list(map(currency_code, titles))
    if sum(title in _CURRENCIES for title in titles) <= len(titles) / 2 and not base:
        return None
    if not base:
        is_named = re.search("ecb|eurofx", PurePosixPath(name).name.lower())
        if "EUR" in titles or not (is_named or titles[:2] == ["USD", "JPY"]):
            raise Refused.of("rates-base-needed")
        assumed = note("rates-base-assumed")
        is_likely = is_named or len(titles) >= _FEWEST_ECB_CURRENCIES
        notes.append(assumed if is_likely else assumed.with_severity(Severity.WARNING))
    return [f"{currency_code(base or 'EUR')}/{title}" for title in titles]


def pair_name(text: str) -> str:
    found = _PAIR.fullmatch(text)
    return f"{currency_code(found[1])}/{currency_code(found[2])}" if found else text


def has_two_header_rows(grid: Grid) -> bool:
    firsts = ["Price", "Ticker"]
    return grid.header[0] in firsts and grid.cells["0"].head(1).is_in(firsts).any()


def flatten_two_header_rows(grid: Grid, notes: list[Diagnostic]) -> Grid:
    """Flatten yfinance's row of fields, row of tickers, and row that only says `Date`."""
    grid.check_cells(grid.cell_errors)
    second = [str(cell or "") for cell in grid.cells.drop(LINE).row(0)]
    fields, tickers = (grid.header, second) if second[0] == "Ticker" else (second, grid.header)
    body = grid.cells[1:].filter(cast_text(0).str.to_lowercase() != "date")
    kept = list(dict.fromkeys(filter(None, fields[1:])))
    if "Close" in kept and "Adj Close" not in kept:
        notes.append(note("yfinance-may-be-adjusted"))
    where = {pair: str(i) for i, pair in enumerate(zip(tickers, fields, strict=True))}
    parts = []
    for ticker in dict.fromkeys(tickers[1:] or [""]):
        found = (pl.col(where[ticker, f]) if (ticker, f) in where else pl.lit(None) for f in kept)
        columns = enumerate([pl.col("0"), pl.lit(ticker), *found])
        parts.append(body.select(LINE, *(c.cast(pl.String).alias(str(i)) for i, c in columns)))
    header = ["date", "instrument", *kept]
    return replace(grid, header=header, cells=pl.concat(parts))
