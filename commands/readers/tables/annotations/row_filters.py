"""Applies annotations on whether a row counts at all: its status, its exchange and its index."""

import re
from dataclasses import replace

import polars as pl

from commands.readers.cells.grid import LINE, cast_text
from commands.readers.parsing.exchange_names import exchange_mics, names_a_market
from commands.readers.parsing.phrases import UnitHint, split_words
from commands.readers.parsing.vocabulary import CANCELLATION, word_set
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from commands.readers.tables.table import CheckTopic, DeferredCheck, field_subject
from domain.diagnostics import note, problem
from domain.market.currencies import MINOR_UNITS

_IDENTIFYING = ("date", "ex_date", "instrument", "pair", "base", "quote", "name", "kind", "variant")
_STOCK_STATUSES = ("halted", "suspended", "delisted", "inactive")
"""These statuses cast no doubt on a close, as they would on a dividend."""
_FIGURES = ("close", "dividend", "split", "rate")
_LEAVING = word_set(
    "delete deletion remove removed removal drop dropped exclude excluded exit leaver reserve"
)
_DESCRIPTIVE = ("instruments", "aliases", "reference", "holidays", "history", "figures")
"""In these kinds a status describes the company or the day, and casts no doubt on the row."""


def apply_status(table: TableBuilder, annotation: Annotation) -> None:
    if table.kind in _DESCRIPTIVE and not (annotation.topic == "status" and annotation.is_clear):
        return
    subjects = {field_subject(field) for field in table.fields}
    names_other = bool(annotation.subjects) and subjects.isdisjoint(annotation.subjects)
    is_elsewhere = names_other and not annotation.is_clear

    def cancels(text: str, hint: UnitHint) -> bool:
        is_row_status = (annotation.topic or annotation.is_clear) and table.kind not in _DESCRIPTIVE
        is_evident = is_row_status or re.search(CANCELLATION, text)
        is_cell = annotation.place == "column"
        return hint.status == "cancelled" and is_cell and bool(is_evident)

    def leaves(text: str, _: UnitHint) -> bool:
        return table.kind == "members" and bool(annotation.column) and text.lower() in _LEAVING

    def doubts(text: str, hint: UnitHint) -> bool:
        is_unknown = annotation.topic == "status" and hint.status is None and text.upper() != "A"
        is_unknown &= table.kind != "prices" or text.lower() not in _STOCK_STATUSES
        is_aside = annotation.place == "title" and (len(hint.rest) > 3 or is_elsewhere)
        is_not_final = hint.status in ("cancelled", "doubtful") and not is_aside
        return (is_unknown or is_not_final) and not (cancels(text, hint) or leaves(text, hint))

    if table.kind not in _DESCRIPTIVE and not table.is_chosen(annotation):
        kind_figures = ("weight", "shares") if table.kind == "members" else _FIGURES
        figures = [field for field in kind_figures if field in table.fields]
        table.ask(annotation, figures or None, "status-not-a-member", leaves)
        table.ask(annotation, figures or None, "status-not-final", doubts)
    if (marked := annotation.rows_where(cancels)) is not None:
        _cancel_rows(table, annotation.origin, marked)


def _cancel_rows(table: TableBuilder, origin: str, marked: pl.Expr) -> None:
    """A cancelled row withdraws its fact, unless a live row gives that fact other terms."""
    count = table.evaluate(marked.sum())
    table.notes.append(note("rows-cancelled", origin, count=count))
    key = [field for field in table.fields if field in _IDENTIFYING or field == "ref"]
    if table.kind == "members":
        key = [field for field in key if field == "date"]
    terms = [field for field in table.fields if field != "cancel"]
    last_live = pl.col(LINE).filter(~marked).max().over(terms)
    is_outranked = marked & (~marked).any().over(key or pl.lit(0)) & last_live.is_null()
    table.cells = table.cells.filter(~is_outranked)
    is_repeated = marked & (last_live > pl.col(LINE))
    table.refuse_where(is_repeated, problem("status-cancelled-and-repeated", origin))
    marks = table.add_column(origin, pl.when(marked).then(pl.lit("true")))
    table.checks.append(DeferredCheck("cancellation", marks, origin))
    earlier = cast_text("cancel") if "cancel" in table.cells.columns else None
    table.set_column("cancel", pl.when(marked).then(pl.lit("true")).otherwise(earlier))


def limit_title_scope(table: TableBuilder, annotation: Annotation) -> Annotation:
    """Keep `Prices of P` and `US dividends` from applying to all of several instruments."""
    hint, is_title = annotation.hint, annotation.place == "title" and not annotation.column
    has_unit = hint.currency or hint.scale or hint.count
    if not (is_title and has_unit) or annotation.topic or "instrument" not in table.fields:
        return annotation
    names = table.cells["instrument"].unique().drop_nulls().cast(pl.String)
    is_named = names.is_in([w for w in split_words(annotation.origin) if w.lower() in hint.rest])
    if is_named.any() and not is_named.all():
        return replace(annotation, is_clear=False)
    if len(names) < 2 or not names_a_market(annotation.origin):
        return annotation
    if table.fields_meant(annotation, "price") == ["close"] and hint.currency in MINOR_UNITS:
        return replace(annotation, is_for_one_market=True)
    return replace(annotation, is_clear=False)


def filter_by_exchange(table: TableBuilder, annotation: Annotation) -> None:
    """Defer a check of the exchange, and of the index, that a row belongs to."""
    is_chosen = table.is_chosen(annotation)
    is_bracket = annotation.place != "column" and not annotation.topic
    if table.kind in ("prices", "dividends", "actions", "members", "reference"):
        if annotation.topic == "exchange":
            _defer_check(table, "exchange", annotation, table.kind == "prices" and not is_chosen)
        elif is_bracket and all(len(text) > 3 and exchange_mics(text) for text in annotation.hints):
            is_certain = table.kind == "prices" and annotation.place == "header"
            _defer_check(table, "exchange", annotation, is_certain)
    if annotation.topic == "index" and not is_chosen:
        _defer_check(table, "index", annotation, is_certain=True)
    elif table.kind in ("members", "actions") and annotation.place == "column" and not is_chosen:
        _defer_check(table, "index", annotation, is_certain=False)


def _defer_check(
    table: TableBuilder, topic: CheckTopic, annotation: Annotation, is_certain: bool
) -> None:
    if (texts := annotation.map_rows(lambda text, _: text)) is not None:
        origin, was_used = annotation.origin, annotation.origin in table.used
        column = table.add_column(origin, texts)
        table.checks.append(DeferredCheck(topic, column, origin, None, is_certain))
        if not (is_certain or was_used):
            table.used.discard(origin)
