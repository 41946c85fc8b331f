"""Applies annotations on whether a row counts at all: its status, its exchange and its index."""

import re
from dataclasses import replace
from typing import Literal

import polars as pl

from commands.readers.cells.grid import LINE
from commands.readers.parsing.exchange_names import mics_of, names_a_market
from commands.readers.parsing.phrases import Said, words_of
from commands.readers.parsing.vocabulary import CANCELLATION
from commands.readers.tables.annotations.table_builder import Remark, Rulings
from commands.readers.tables.table import Claim, subject_of
from domain.market.currencies import MINOR_UNITS

_IDENTIFYING = ("date", "ex_date", "instrument", "pair", "base", "quote", "name", "kind", "variant")
_OF_THE_STOCK = ("halted", "suspended", "delisted", "inactive")
"""They cast no doubt on a close, as they would on a dividend."""
_FIGURES = ("close", "dividend", "split", "rate")
_LEAVING = frozenset(
    "delete deletion remove removed removal drop dropped exclude excluded exit leaver "
    "reserve".split()
)
_DESCRIPTIVE = ("instruments", "aliases", "reference", "holidays", "history", "figures")
"""In these a status describes the company or the day, and casts no doubt on the row."""


def status(table: Rulings, remark: Remark) -> None:
    if table.kind in _DESCRIPTIVE and not (remark.topic == "status" and remark.is_plain):
        return

    subjects = {subject_of(field) for field in table.fields}
    is_of_others = not remark.is_plain and remark.subjects and subjects.isdisjoint(remark.subjects)

    def cancels(text: str, said: Said) -> str | None:
        is_of_row = (remark.topic or remark.is_plain) and table.kind not in _DESCRIPTIVE
        is_evident = is_of_row or re.search(CANCELLATION, text)
        is_cell = remark.place == "column"
        return "true" if said.status == "cancelled" and is_cell and is_evident else None

    def doubts(text: str, said: Said) -> str | None:
        is_unknown = remark.topic == "status" and said.status is None and text.upper() != "A"
        is_unknown &= table.kind != "prices" or text.lower() not in _OF_THE_STOCK
        is_aside = remark.place == "title" and (len(said.rest) > 3 or bool(is_of_others))
        is_amiss = said.status in ("cancelled", "doubtful") and not is_aside
        if table.kind == "members" and remark.column and text.lower() in _LEAVING:
            return "says that it is no member, and the file must list the whole composition"
        if (is_unknown or is_amiss) and not cancels(text, said):
            return "does not show that the figures are final"
        return None

    if table.kind not in _DESCRIPTIVE and not table.is_chosen(remark):
        of_kind = ("weight", "shares") if table.kind == "members" else _FIGURES
        figures = [field for field in of_kind if field in table.fields]
        table.ask(remark, figures or None, doubts)
    if (marked := remark.by_row(cancels)) is not None:
        _cancel(table, remark.origin, marked.is_not_null())


def _cancel(table: Rulings, origin: str, marked: pl.Expr) -> None:
    """A cancelled row withdraws its fact, unless a live row gives that fact other terms."""
    table.heeded.add(origin)
    table.notes.append(f"{table.cells.select(marked.sum()).item()} rows are marked as cancelled")
    key = [field for field in table.fields if field in _IDENTIFYING or field == "ref"]
    if table.kind == "members":
        key = [field for field in key if field == "date"]
    terms = [field for field in table.fields if field != "cancel"]
    last_live = pl.col(LINE).filter(~marked).max().over(terms)
    is_outranked = marked & (~marked).any().over(key or pl.lit(0)) & last_live.is_null()
    table.cells = table.cells.filter(~is_outranked)
    why = f"'{origin}' cancels this row, and a later row gives it again; remove one of them"
    table.doubt(origin, pl.when(marked & (last_live > pl.col(LINE))).then(pl.lit(why)))
    marks = table.added(origin, pl.when(marked).then(pl.lit("true")))
    table.claims.append(Claim("cancellation", marks, origin))
    earlier = pl.col("cancel").cast(pl.String) if "cancel" in table.cells.columns else None
    table.cells = table.cells.with_columns(
        cancel=pl.when(marked).then(pl.lit("true")).otherwise(earlier)
    )


def of_some(table: Rulings, remark: Remark) -> Remark:
    """Over several instruments, `Prices of P` and `US dividends` are no captions of all."""
    if remark.place != "title" or remark.column or remark.topic or "instrument" not in table.fields:
        return remark
    said = next(iter(remark.meanings.values()))
    if not (said.currency or said.scale or said.count):
        return remark
    names = table.cells["instrument"].unique().drop_nulls().cast(pl.String)
    is_named = names.is_in([word for word in words_of(remark.origin) if word.lower() in said.rest])
    if is_named.any() and not is_named.all():
        return replace(remark, is_plain=False)
    if len(names) < 2 or not names_a_market(remark.origin):
        return remark
    if table.about(remark, "price") == ["close"] and said.currency in MINOR_UNITS:
        return replace(remark, is_of_market=True)
    return replace(remark, is_plain=False)


def whereabouts(table: Rulings, remark: Remark) -> None:
    """The exchange and the index that a row belongs to."""
    is_chosen = table.is_chosen(remark)
    is_bracket = remark.place != "column" and not remark.topic
    if table.kind in ("prices", "dividends", "actions", "members", "reference"):
        if remark.topic == "exchange":
            _claim(table, "exchange", remark, table.kind == "prices" and not is_chosen)
        elif is_bracket and all(len(text) > 3 and mics_of(text) for text in remark.meanings):
            _claim(table, "exchange", remark, table.kind == "prices" and remark.place == "header")
    if remark.topic == "index" and not is_chosen:
        _claim(table, "index", remark, is_firm=True)
    elif table.kind in ("members", "actions") and remark.place == "column" and not is_chosen:
        _claim(table, "index", remark, is_firm=False)


def _claim(
    table: Rulings, topic: Literal["exchange", "index"], remark: Remark, is_firm: bool
) -> None:
    if (texts := remark.by_row(lambda text, _: text)) is not None:
        was_heeded = remark.origin in table.heeded
        table.claims.append(
            Claim(topic, table.added(remark.origin, texts), remark.origin, None, is_firm)
        )
        if not (is_firm or was_heeded):
            table.heeded.discard(remark.origin)
