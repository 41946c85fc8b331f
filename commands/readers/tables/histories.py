"""Vendors' price histories in which the layout itself shows that some columns are adjusted."""

import re

import polars as pl

from commands.readers.tables.remarks.rulings import Rulings
from commands.readers.words import headers
from domain.errors import Refused

_OF_YFINANCE = {"open", "high", "low", "close", "volume", "dividends", "stocksplits"}
_OTHER_PAYMENTS = re.compile(r"(special|extra)(cash)?div|capitalgain|returnofcapital")
_TRUER = "(actual|nominal|orig|original|real|true|traded)"
_TRUER_CLOSES = re.compile(f"{_TRUER}close(price)?|close{_TRUER}")
"""They may be the unadjusted closes, or those before a correction."""
_ROUNDING = 1e-3


def is_raw(title: str) -> bool:
    return headers.said_in(title).adjusted is False or headers.folded(title) in (
        "uclose",
        "uvolume",
    )


def check_history(table: Rulings, header: list[str], columns: dict[str, int]) -> None:
    words = [headers.folded(title) for title in header]
    others = [i for i in range(len(header)) if i not in columns.values()]
    for i in others:
        if _OTHER_PAYMENTS.match(words[i]) and not words[i].endswith(("flag", "indicator")):
            why = (
                f"'{header[i]}' holds a payment that would be lost; give it in a file of "
                f"actions, and add --ignore-column '{header[i]}'"
            )
            is_paid = pl.col(str(i)).cast(pl.String).str.contains("[1-9]")
            table.doubt(header[i], pl.when(is_paid).then(pl.lit(why)))
    if "close" not in columns:
        return
    for i in others:
        if _TRUER_CLOSES.fullmatch(words[i]) and "close" not in table.options.columns:
            why = (
                f"'{header[i]}' differs from '{header[columns['close']]}'; take the unadjusted "
                f"one with --column 'close=HEADER', or add --ignore-column '{header[i]}'"
            )
            table.doubt(header[i], pl.when(_differs(i)).then(pl.lit(why)), [str(i)])
    if is_raw(header[columns["close"]]):
        rest = [title if i in others else "" for i, title in enumerate(header)]
        if (plain := headers.position("close", rest, {})) is not None:
            _check_basis(table, header, columns, plain)
    elif (
        {*words} >= _OF_YFINANCE
        and "adjusted" not in columns
        and "close" not in table.options.columns
    ):
        raise Refused(
            "this is yfinance's default history, whose Close is adjusted for dividends and splits. "
            "Fetch it with auto_adjust=False, or add --column close=Close if it is not adjusted"
        )


def _differs(other_close: int) -> pl.Expr:
    texts = [pl.col(name).cast(pl.String).str.strip_chars() for name in ("close", str(other_close))]
    ours, theirs = (text.cast(pl.Float64, strict=False) for text in texts)
    return ((ours / theirs - 1).abs() > _ROUNDING).fill_null(texts[0] != texts[1])


def _check_basis(table: Rulings, header: list[str], columns: dict[str, int], plain: int) -> None:
    """Where the plain close is an adjusted one, so are the plain volume and dividend."""
    differs = _differs(plain)
    for field in ("volume", "dividend") if table.cells.select(differs.any()).item() else ():
        if field not in columns or field in table.options.columns or is_raw(header[columns[field]]):
            continue
        title = header[columns[field]]
        why = f"'{header[plain]}' is adjusted, and so perhaps is '{title}'"
        remedy = f"if it is not, add --column '{field}={title}'"
        if field == "volume":
            table.cells = table.cells.with_columns(pl.when(~differs).then(field))
            table.notes.append(f"volumes are left out on the days on which {why}; {remedy}")
        else:
            question = pl.lit(f"{why}; add --ignore-column '{title}', or {remedy}")
            table.doubt(title, pl.when(differs).then(question), [field])
