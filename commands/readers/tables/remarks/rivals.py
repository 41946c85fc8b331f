"""A column of currencies that belongs to another column of figures than the one that is taken."""

from dataclasses import replace

import polars as pl

from commands.readers.cells.grid import Grid
from commands.readers.tables.choices import is_among
from commands.readers.tables.remarks.labels import is_currency_word
from commands.readers.tables.remarks.remark import Remark
from commands.readers.tables.remarks.rulings import Rulings
from commands.readers.words.numbers import is_number
from commands.readers.words.phrases import words_of

_PRICES = frozenset("price close kurs".split())
_MONEY = _PRICES | set("amount amt value rate dividend div dvd dps gross net cash betrag".split())
_FILLING = frozenset("per share in of code iso".split())
_PARTS = ("net", "tax", "wit", "fra", "tot", "exc", "fx", "adj")
"""They begin the headers of figures that are in the same currency, or in none."""
_TAKEN = ("amount", "dividend", "close")


def beside_rivals(table: Rulings, grid: Grid, columns: dict[str, int], remark: Remark) -> Remark:
    """`Paid Ccy` is that of `Paid Amount`, and where they agree perhaps of `amount`."""
    field = next((field for field in _TAKEN if field in columns), None)
    own = _qualifiers(remark.origin)
    is_free = remark.topic == "currency" and "close" not in remark.subjects
    if not (is_free and own and field) or is_among(remark.origin, table.options.columns.values()):
        return remark
    taken = [i for each, i in columns.items() if each in (*_TAKEN, "price")]
    if any(own <= _qualifiers(grid.header[i]) for i in taken):
        return remark
    rivals = {
        i: _qualifiers(title)
        for i, title in enumerate(grid.header)
        if i not in columns.values() and _holds_money(grid, i, own, field)
    }
    if (partner := next((i for i, words in rivals.items() if own <= words), None)) is None:
        is_contested = any(words and words.isdisjoint(_PARTS) for words in rivals.values())
        return replace(remark, is_plain=False) if is_contested else remark
    ours, theirs = (_figures(name) for name in (field, str(partner)))
    agreeing = pl.when(ours.eq(theirs) | _texts(str(partner)).eq(_texts(field)))
    name = f"said:{table.cells.width}"
    table.cells = table.cells.with_columns(agreeing.then(pl.col(str(remark.column))).alias(name))
    return replace(remark, column=name, is_plain=False)


def _words(title: str) -> list[str]:
    return [word.lower() for word in words_of(title)]


def _qualifiers(title: str) -> set[str]:
    """By their first letters, so that `Declaration` is `Declared`, and `Paid` is `Payment`."""
    words = (w for w in _words(title) if not is_currency_word(w) and w not in _FILLING)
    return {w[:3].replace("pai", "pay") for w in words if w not in _MONEY or w == "net"}


def _holds_money(grid: Grid, column: int, qualifiers: set[str], field: str) -> bool:
    title, texts = grid.header[column], grid.sample(column)
    names = _PRICES if field == "close" else _MONEY
    is_named = not names.isdisjoint(_words(title)) or (
        _qualifiers(title) == qualifiers and _MONEY.isdisjoint(_words(title))
    )
    is_fx = not {"fx", "exchange", "conversion"}.isdisjoint(_words(title))
    return is_named and not is_fx and any(map(is_number, texts))


def _texts(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.strip_chars()


def _figures(column: str) -> pl.Expr:
    return _texts(column).str.replace(",", ".").cast(pl.Float64, strict=False)
