"""Further columns that say that a dividend is no ordinary one."""

import polars as pl

from commands.readers.cells.grid import Grid
from commands.readers.tables.choices import title_of
from commands.readers.tables.remarks.remark import Remark
from commands.readers.tables.remarks.rulings import Rulings
from commands.readers.words.action_names import dividend_named
from commands.readers.words.numbers import ABSENT, FLAGS
from commands.readers.words.phrases import words_of

_UNUSUAL = ("special-dividend", "capital-return", "stock-dividend")
_OF_A_FLAG = frozenset("is flag flg ind indicator yn y n / payment distribution".split())
_FLAGS = FLAGS | {"t": "true", "f": "false", "1.0": "true", "0.0": "false"}
_ONCE = ("oneoff", "onetime", "nonrecurring", "sonder", "exceptional")
_REGULAR = ("regular", "ordinary", "recurring", "normal")


def second_kinds(table: Rulings, remark: Remark) -> None:
    """A second column of kinds may say that what the first calls a dividend is a special one."""
    if not _pays(table) or remark.place != "column" or table.is_chosen(remark):
        return
    why = (
        f"'{remark.origin}' says that the dividend is no ordinary one; add "
        f"--column '{_kind_field(table)}={remark.origin}', or --ignore-column '{remark.origin}'"
    )
    reasons = remark.by_row(lambda text, _: why if dividend_named(text) in _UNUSUAL else None)
    if reasons is not None:
        table.doubt(remark.origin, pl.when(_is_ordinary(table)).then(reasons))


def flags_of_kinds(table: Rulings, grid: Grid, others: list[int]) -> None:
    """Under `Special` or `is_regular`, the header names the kind, and the cell whether it holds."""
    for i in others if _pays(table) else ():
        title = title_of(grid, i)
        words = [word for word in map(str.lower, words_of(title)) if word not in _OF_A_FLAG]
        bare = [word for word in words if word not in ("dividend", "div", "dvd")]
        kind = dividend_named("".join(words)) or dividend_named("".join(bare))
        kind = "special-dividend" if "".join(bare) in _ONCE else kind
        is_regular = bool(bare) and bare[0] in _REGULAR
        if not (kind in _UNUSUAL or (kind and is_regular)):
            continue
        texts = pl.col(str(i)).cast(pl.String).str.strip_chars().str.to_lowercase()
        flags = texts.replace_strict(_FLAGS, default=None, return_dtype=pl.String)
        is_filled = ~texts.is_in(ABSENT) & ~texts.str.contains(r"^[0.,]+(e0)?$")
        is_amiss = flags == "false" if is_regular else is_filled & flags.ne_missing("false")
        # Among other numbers, or under `Special Dividend`, a 1 may be an amount.
        all_flags = table.cells.select((flags.is_not_null() | ~is_filled).all()).item()
        if all_flags and not is_regular and kind != "stock-dividend":
            may_be_amount = texts.str.starts_with("1") & title.lower().endswith("dividend")
            is_set = (flags == "true") & ~may_be_amount
            _set_kind(table, title, is_set & _is_ordinary(table), str(kind))
        why = (
            f"'{title}' says that the dividend, or a part of it, is no ordinary one; give each "
            f"part a row with its kind, and add --ignore-column '{title}'"
        )
        table.doubt(title, pl.when(is_amiss & _is_ordinary(table)).then(pl.lit(why)))


def _set_kind(table: Rulings, title: str, where: pl.Expr, kind: str) -> None:
    if count := table.cells.select(where.sum()).item():
        field = _kind_field(table)
        given = pl.col(field).cast(pl.String) if field in table.cells.columns else None
        kinds = pl.when(where).then(pl.lit(kind)).otherwise(given)
        table.cells = table.cells.with_columns(kinds.alias(field))
        table.notes.append(f"{count} rows are a {kind}, as '{title}' says")


def _pays(table: Rulings) -> bool:
    return table.kind != "reference" and not {"amount", "dividend"}.isdisjoint(table.fields)


def _kind_field(table: Rulings) -> str:
    return "kind" if "kind" in table.fields else "dividend_kind"


def _is_ordinary(table: Rulings) -> pl.Expr:
    field, paid = _kind_field(table), "dividend" if "dividend" in table.fields else "amount"
    is_paid = pl.col(paid).cast(pl.String).str.contains("[1-9]")
    if field not in table.cells.columns:
        return is_paid
    kinds = table.cells[field].drop_nulls().unique().cast(pl.String)
    others = [k for k in kinds if dividend_named(k) != "dividend" and k.lower() not in ABSENT]
    return is_paid & ~pl.col(field).cast(pl.String).is_in(others).fill_null(False)
