"""Remarks on the ratio of an action: which side comes first, and what a lone number counts."""

import re

import polars as pl

from commands.readers.tables.fields import FIRST, ratio_field
from commands.readers.tables.remarks.remark import Remark
from commands.readers.tables.remarks.rulings import Rulings
from commands.readers.tables.remarks.units import UNCLEAR_SCALE, set_scale, warn_if_unread
from commands.readers.words.phrases import Said
from commands.readers.words.ratios import Side, has_two_sides

_IDLE = re.compile(r"(?i)\w ?(:|/|-?for-?) ?\w|factor|multiple|multiplier|split|ratio|terms")
_LONE_NUMBER = r"^\s*[\d.,]+(e0)?\s*$"
_SHARES = {
    "new": "new shares",
    "old": "old shares",
    "after": "shares after",
    "before": "shares before",
}
_NO_SPLIT = r"^\s*[01]([.,]0*)?(e0)?\s*$"


def ratio(table: Rulings, remark: Remark) -> None:
    field = "split" if "split" in table.fields else ratio_field(table.fields)
    is_meant = not remark.subjects.isdisjoint(["ratio", field])
    if field is None or (remark.subjects and not is_meant) or remark.topic not in (None, "unit"):
        return
    if not is_meant:
        if field != "split":
            _ask_of_lone_numbers(table, remark, field)
        return
    text, said = next(iter(remark.meanings.items()))
    if remark.place == "column" or (_IDLE.fullmatch(text) and not said.first):
        return
    if said.first and field in ("ratio", "split"):  # Otherwise --column has named the side.
        if remark.is_plain:
            _set_first(table, remark, field, said.first)
        elif said.first in ("old", "before") and FIRST + field not in table.cells.columns:
            _ask_of_order(table, remark, field, "may put the old shares first")
    if said.scale and said.scale.numerator == 1 and remark.is_plain:
        set_scale(table, remark, field, {text.strip(): str(said.scale)})
    elif said.scale or (said.count and not said.first):
        table.ask(remark, [field], lambda *_: UNCLEAR_SCALE)
    elif remark.place == "header" and not said.first and field in ("ratio", "split"):
        if has_two_sides(text):
            why = "does not show which side is the new shares, and they must come first"
            _ask_of_order(table, remark, field, why)
        else:
            warn_if_unread(table, remark)


def _ask_of_order(table: Rulings, remark: Remark, field: str, why: str) -> None:
    if field == "ratio":
        why += f"; if the old come first, add --column 'old={table.headers[field]}'"
    table.ask(remark, [field], lambda *_: why)


def _set_first(table: Rulings, remark: Remark, field: str, first: Side) -> None:
    origin = remark.origin
    firsts: pl.Expr = pl.when(remark.holds()).then(pl.lit(first))
    ignore, name = f"add --ignore-column '{origin}'", FIRST + field
    if name in table.cells.columns:
        why = f"the file orders the ratio in two ways; if this is the wrong one, {ignore}"
        table.doubt(origin, pl.when(pl.col(name) != firsts).then(pl.lit(why)), [field])
        firsts = pl.coalesce(firsts, name)
    table.cells = table.cells.with_columns(firsts.alias(name))
    table.notes.append(f"a ratio begins with the {_SHARES[first]}, as '{origin}' says")
    if first in ("old", "before"):
        texts = pl.col(field).cast(pl.String)
        is_lone = texts.str.contains(_LONE_NUMBER) & ~texts.str.contains(_NO_SPLIT)
        why = (
            f"'{origin}' puts the old shares first, but this is one number; give both sides, "
            f"or if it is the new shares for one old, {ignore}"
        )
        table.doubt(origin, pl.when(is_lone & remark.holds()).then(pl.lit(why)))


def _ask_of_lone_numbers(table: Rulings, remark: Remark, field: str) -> None:
    """`per 10 shares` over a whole table may be of its ratios as well as of its amounts."""
    why = (
        f"'{remark.origin}' may be a scale of the ratio too; give both its sides, as in 3:10, "
        f"or add --ignore-column '{remark.origin}'"
    )

    def counts_shares(_: str, said: Said) -> str | None:
        return why if (said.scale or 1) < 1 and not said.in_percent else None

    if (reasons := remark.by_row(counts_shares)) is not None:
        is_lone = pl.col(field).cast(pl.String).str.contains(_LONE_NUMBER)
        table.doubt(remark.origin, pl.when(is_lone).then(reasons))
