"""Questions figures that may not be those that an index needs: adjusted, bid or net ones."""

import re

import polars as pl

from commands.readers.cells.grid import Grid
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.headers import fold_header
from commands.readers.parsing.phrases import UnitHint, split_words
from commands.readers.parsing.vocabulary import OTHER_SERIES
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from commands.readers.tables.grid_filters import column_title
from domain.diagnostics import note, problem
from domain.errors import Refused

_OUR_SERIES = frozenset(
    "eq be equity stock common ordinary close closing closeprice last pxlast official regular "
    "day daily d eod main spot sp mid reference fixing gross g brutto ex exdate date px price "
    "rate trade sale final unadjusted raw long end of schluss schlusskurs".split()
)
_NO_EX_DATE = re.compile(
    r"zahl|betal|pay|record|stamp|\b(pai|pag|valu|distrib|settl|due|rec|regist|book|cum|trade|decl"
    r"|ann?o?un|annon|ankuend|noti|publi|approv|meet|agm|hv|fil(ed|ing)|report|period|fiscal|year"
    r"|start|end|deadline|expir|canc|storn|as ?of|label|last|updat|modif|creat|enter|load|download"
    r"|import|process|retriev|num|ref|(id|no|nr)\b)"
)
"""Stems of the other dates that come with an action."""
_YFINANCE_HEADERS = {"open", "high", "low", "close", "volume", "dividends", "stocksplits"}
_OTHER_PAYMENTS = re.compile(r"(special|extra)(cash)?div|capitalgain|returnofcapital")
_ACTUAL = "(actual|nominal|orig|original|real|true|traded)"
_ACTUAL_CLOSES = re.compile(f"{_ACTUAL}close(price)?|close{_ACTUAL}")
"""They may be the unadjusted closes, or those before a correction."""
_ROUNDING = 1e-3


def question_adjustment(
    table: TableBuilder, annotation: Annotation, is_unadjusted_close: bool
) -> None:
    fields = [field for field in table.fields_meant(annotation, "price") if field != "price"]
    if table.kind == "reference" or (is_unadjusted_close and annotation.place != "header"):
        return
    if annotation.place == "header" and "close" in annotation.subjects:
        return  # It was chosen with --column, for no other adjusted close is ever taken.
    table.ask(annotation, fields, "series-adjusted", lambda _, hint: hint.adjusted)
    if annotation.topic == "adjustment" and "close" in fields:
        table.ask(annotation, ["close"], "series-may-be-adjusted", lambda _, h: h.count is not None)


def question_series(table: TableBuilder, annotation: Annotation) -> None:
    if table.is_chosen(annotation):
        return
    for word in {hint.series for hint in annotation.hints.values() if hint.series}:
        _question_other_series(table, annotation, word)
    if annotation.topic == "series":
        fields = table.fields_meant(annotation, "price", "rate")
        table.ask(annotation, fields, "series-unknown", _is_unknown_series)
    elif annotation.topic == "class" and annotation.column and "instrument" in table.fields:
        _question_share_classes(table, annotation.origin, annotation.column)


def question_other_dates(
    table: TableBuilder, grid: Grid, columns: dict[str, int], others: list[int]
) -> None:
    """A bare `date` is the ex-date only while no date under an unknown header differs from it."""
    taken = columns.get("ex_date", columns.get("date"))
    is_named = {"date", "ex_date"} & table.options.columns.keys()
    if taken is None or is_named or fold_header(grid.header[taken]) not in ("date", "datum"):
        return
    for i in others:
        title, texts = column_title(grid, i), grid.sample(i)
        is_known = _NO_EX_DATE.search(" ".join(split_words(title)).lower())
        if texts and all(map(looks_like_date, texts)) and not is_known:
            other = pl.col(str(i)).cast(pl.String).str.strip_chars()
            differs = (other != "") & (
                other != pl.col(str(taken)).cast(pl.String).str.strip_chars()
            )
            reason = problem("column-may-be-ex-date", title, taken=grid.header[taken])
            fields = ["dividend"] if table.kind == "prices" else []
            table.refuse_where(differs, reason, fields)


def _is_unknown_series(text: str, hint: UnitHint) -> bool:
    return not hint.series and not _OUR_SERIES.issuperset(map(str.lower, split_words(text)))


def _question_share_classes(table: TableBuilder, origin: str, column: str) -> None:
    """The ledger knows no classes, but one instrument cannot be of two."""
    classes = pl.col(column).cast(pl.String).str.strip_chars().str.to_lowercase()
    is_mixed = classes.filter(classes != "").n_unique().over("instrument") > 1
    if table.kind not in ("instruments", "aliases"):
        table.refuse_where(is_mixed, problem("series-mixed-classes", origin))


def _question_other_series(table: TableBuilder, annotation: Annotation, word: str) -> None:
    affected = [field for field in OTHER_SERIES[word] if field in table.fields]
    if annotation.place == "header":
        affected = [field for field in affected if field in annotation.subjects]
    elif annotation.place == "title" and fold_header(table.headers.get("ex_date", "")).startswith(
        "ex"
    ):
        affected = [
            field for field in affected if field != "ex_date"
        ]  # The header leaves no doubt.
    table.ask(annotation, affected, "series-other", lambda _, h: h.series == word, word=word)


def is_unadjusted(title: str) -> bool:
    return headers.header_hint(title).adjusted is False or headers.fold_header(title) in (
        "uclose",
        "uvolume",
    )


def check_price_history(table: TableBuilder, header: list[str], columns: dict[str, int]) -> None:
    words = [headers.fold_header(title) for title in header]
    others = [i for i in range(len(header)) if i not in columns.values()]
    for i in others:
        if _OTHER_PAYMENTS.match(words[i]) and not words[i].endswith(("flag", "indicator")):
            is_paid = pl.col(str(i)).cast(pl.String).str.contains("[1-9]")
            table.refuse_where(is_paid, problem("column-payment-lost", header[i]))
    if "close" not in columns:
        return
    for i in others:
        if _ACTUAL_CLOSES.fullmatch(words[i]) and "close" not in table.options.columns:
            reason = problem("column-other-close", header[i], taken=header[columns["close"]])
            table.refuse_where(_differs(i), reason, [str(i)])
    if is_unadjusted(header[columns["close"]]):
        rest = [title if i in others else "" for i, title in enumerate(header)]
        if (plain := headers.find_column("close", rest, {})) is not None:
            _check_adjusted_columns(table, header, columns, plain)
    elif (
        {*words} >= _YFINANCE_HEADERS
        and "adjusted" not in columns
        and "close" not in table.options.columns
    ):
        raise Refused.of("yfinance-adjusted")


def _differs(other_close: int) -> pl.Expr:
    texts = [pl.col(name).cast(pl.String).str.strip_chars() for name in ("close", str(other_close))]
    ours, theirs = (text.cast(pl.Float64, strict=False) for text in texts)
    return ((ours / theirs - 1).abs() > _ROUNDING).fill_null(texts[0] != texts[1])


def _check_adjusted_columns(
    table: TableBuilder, header: list[str], columns: dict[str, int], plain: int
) -> None:
    """Where the plain close is an adjusted one, so are the plain volume and dividend."""
    differs = _differs(plain)
    for field in ("volume", "dividend") if table.cells.select(differs.any()).item() else ():
        if (
            field not in columns
            or field in table.options.columns
            or is_unadjusted(header[columns[field]])
        ):
            continue
        title = header[columns[field]]
        if field == "volume":
            table.cells = table.cells.with_columns(pl.when(~differs).then(field))
            table.notes.append(note("series-volume-adjusted", title, close=header[plain]))
        else:
            reason = problem("series-dividend-adjusted", title, close=header[plain])
            table.refuse_where(differs, reason, [field])
