"""Finds where a column, a title or a header says that a dividend is not an ordinary one."""

import re

import polars as pl

from commands.readers.cells.grid import cast_text, is_nonzero, trim
from commands.readers.parsing.action_names import parse_dividend_kind
from commands.readers.parsing.numbers import ABSENT, FLAGS
from commands.readers.parsing.phrases import lower_words
from commands.readers.parsing.vocabulary import NEGATIONS, PaymentKind, word_set
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from domain.diagnostics import note, problem, warning

_UNUSUAL = ("special-dividend", "capital-return", "stock-dividend")
_FLAG_WORDS = word_set("is flag flg ind indicator yn y n / payment distribution")
_FLAGS = FLAGS | {"t": "true", "f": "false", "1.0": "true", "0.0": "false"}
_ONCE = ("oneoff", "onetime", "nonrecurring", "sonder", "exceptional")
_REGULAR = ("regular", "ordinary", "recurring", "normal")
_SPECIAL = "special|extra(?:ordinary)?|one[- ]?(?:off|time)|non[- ]?recurring|exceptional"
_PHRASES = {
    "special-dividend": rf"(?:{_SPECIAL})(?: cash)?[ _]?(?:div(?:idend)?|distribution|payment)s?"
    rf"|^(?:{_SPECIAL})$|sonder(?:dividenden?|aussch\w+)|dividendes? exceptionnels?"
    r"|dividend[oi]s? (?:ex|s)traordinari\w+",
    "capital-return": "returns? of capital|capital (?:return|repayment)s?"
    "|kapitalr(?:ü|ue)ckzahlung(?:en)?",
}
_DENYING = NEGATIONS | word_set(
    "exclude excludes excluded except separate separately elsewhere keine"
)
_MIXING = word_set(
    "ordinary regular dividends and & or und incl including include includes included is are was "
    "were be may can"
)
_NEUTRAL_WORDS = word_set(
    "a all amount calendar declared denotes gross history in indicates list of paid per schedule "
    "share"
)
_EVERY_ROW = r"(?:note: )?(?:(?:all|these|the|dividends|payments|listed|shown|above|below) )+"


def apply_dividend_kind(table: TableBuilder, annotation: Annotation) -> None:
    if not _has_dividends(table) or table.is_chosen(annotation):
        return
    if annotation.place == "column":
        _question_kind_column(table, annotation)
    elif payment := annotation.hint.payment:
        _apply_stated_kind(table, annotation, payment)


def _question_kind_column(table: TableBuilder, annotation: Annotation) -> None:
    is_unusual = annotation.rows_where(
        lambda text, _: parse_dividend_kind(text) in _UNUSUAL or find_payment_kind(text)
    )
    if is_unusual is not None:
        field = _kind_field(table) if all(map(parse_dividend_kind, annotation.hints)) else None
        reason = problem("dividend-kind-in-column", annotation.origin, field=field)
        table.refuse_where(is_unusual & _is_ordinary(table), reason)


def _apply_stated_kind(table: TableBuilder, annotation: Annotation, payment: PaymentKind) -> None:
    """Apply the kind in a title or header, unless a column of kinds tells the payments apart."""
    origin, meant = annotation.origin, annotation.row_mask() & _is_ordinary(table)
    is_title = annotation.place == "title" and not annotation.column
    kinds = set(_kinds(table).values()) if is_title else set()
    if payment.kind in kinds or not table.evaluate(meant.any()):
        return
    if payment.reach == "all" and not kinds:
        _set_kind(table, origin, meant, payment.kind)
    elif payment.reach != "some" or annotation.column:
        table.refuse_where(meant, problem("dividend-kind-unclear", origin))
    elif not kinds:
        table.notes.append(warning("dividend-kind-ignored", origin))


def apply_kind_flags(table: TableBuilder, others: list[int]) -> None:
    """Apply flags such as `Special` or `is_regular`, whose header names the kind."""
    if not _has_dividends(table):
        return
    for i in others:
        title = table.grid.title(i)
        words = [word for word in lower_words(title) if word not in _FLAG_WORDS]
        bare = [word for word in words if word not in ("dividend", "div", "dvd")]
        kind = parse_dividend_kind("".join(words)) or parse_dividend_kind("".join(bare))
        kind = "special-dividend" if "".join(bare) in _ONCE else kind
        is_regular = bool(bare) and bare[0] in _REGULAR
        if not (kind in _UNUSUAL or (kind and is_regular)):
            continue
        texts = trim(i).str.to_lowercase()
        flags = texts.replace_strict(_FLAGS, default=None, return_dtype=pl.String)
        is_filled = ~texts.is_in(ABSENT) & ~texts.str.contains(r"^[0.,]+(e0)?$")
        is_unusual = flags == "false" if is_regular else is_filled & flags.ne_missing("false")
        # Among other numbers, or under `Special Dividend`, a 1 may be an amount.
        all_flags = table.evaluate((flags.is_not_null() | ~is_filled).all())
        if all_flags and not is_regular and kind != "stock-dividend":
            may_be_amount = texts.str.starts_with("1") & title.lower().endswith("dividend")
            is_set = (flags == "true") & ~may_be_amount
            _set_kind(table, title, is_set & _is_ordinary(table), str(kind))
        table.refuse_where(is_unusual & _is_ordinary(table), problem("dividend-kind-mixed", title))


def _set_kind(table: TableBuilder, title: str, where: pl.Expr, kind: str) -> None:
    if count := table.evaluate(where.sum()):
        field = _kind_field(table)
        given = cast_text(field) if field in table.cells.columns else None
        table.set_column(field, pl.when(where).then(pl.lit(kind)).otherwise(given))
        table.notes.append(note("dividend-kind-applied", title, count=count, kind=kind))


def _has_dividends(table: TableBuilder) -> bool:
    return table.kind != "reference" and not {"amount", "dividend"}.isdisjoint(table.fields)


def _kind_field(table: TableBuilder) -> str:
    return "kind" if "kind" in table.fields else "dividend_kind"


def _is_ordinary(table: TableBuilder) -> pl.Expr:
    field, paid = _kind_field(table), "dividend" if "dividend" in table.fields else "amount"
    others = [text for text, kind in _kinds(table).items() if kind != "dividend"]
    is_other = cast_text(field).is_in(others).fill_null(False) if others else pl.lit(False)
    return is_nonzero(paid) & ~is_other


def _kinds(table: TableBuilder) -> dict[str, str | None]:
    field = _kind_field(table)
    texts = table.cells[field].drop_nulls().unique() if field in table.cells.columns else ()
    return {text: parse_dividend_kind(text) for text in texts if text.lower() not in ABSENT}


def find_payment_kind(text: str) -> PaymentKind | None:
    text = text.strip("#* .").lower()
    for kind, phrase in _PHRASES.items():
        rest, times = re.subn(rf"\b(?:{phrase})\b(?! (?:fund|etf|trust|index))", "", text)
        words = set(re.findall(r"[^\W\d_]+|&|\d[.,]\d", rest)) - _NEUTRAL_WORDS
        if times and words.isdisjoint(_DENYING):
            if found := re.search(rf"(.*)\b(?:is|are)(?: an?| all)? (?:{phrase})$", text):
                return PaymentKind(kind, "all" if re.fullmatch(_EVERY_ROW, found[1]) else "perhaps")
            return PaymentKind(kind, "some" if words & _MIXING else "perhaps" if words else "all")
    return None
