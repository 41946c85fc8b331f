"""Questions figures that may not be those that an index needs: adjusted, bid or net ones."""

import re

import polars as pl

from commands.readers.cells.grid import is_nonzero, trim
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.headers import find_column, fold_header, header_hint
from commands.readers.parsing.phrases import UnitHint, lower_words
from commands.readers.parsing.vocabulary import OTHER_SERIES, word_set
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from domain.diagnostics import note, problem
from domain.errors import Refused

_OUR_SERIES = word_set(
    "eq be equity stock common ordinary close closing closeprice last pxlast official regular "
    "day daily d eod main spot sp mid reference fixing gross g brutto ex exdate date px price "
    "rate trade sale final unadjusted raw long end of schluss schlusskurs"
)
_NO_EX_DATE = re.compile(
    r"zahl|betal|pay|record|stamp|\b(pai|pag|valu|distrib|settl|due|rec|regist|book|cum|trade|decl"
    r"|ann?o?un|annon|ankuend|noti|publi|approv|meet|agm|hv|fil(ed|ing)|report|period|fiscal|year"
    r"|start|end|deadline|expir|canc|storn|as ?of|label|last|updat|modif|creat|enter|load|download"
    r"|import|process|retriev|num|ref|(id|no|nr)\b)"
)
_YFINANCE_HEADERS = {"open", "high", "low", "close", "volume", "dividends", "stocksplits"}
_OTHER_PAYMENTS = re.compile(r"(special|extra)(cash)?div|capitalgain|returnofcapital")
_ACTUAL = "(actual|nominal|orig|original|real|true|traded)"
_ACTUAL_CLOSES = re.compile(f"{_ACTUAL}close(price)?|close{_ACTUAL}")
"""Such columns may hold the unadjusted closes, or those before a correction."""
_ROUNDING = 1e-3


def question_adjustment(table: TableBuilder, annotation: Annotation) -> None:
    fields = [field for field in table.fields_meant(annotation, "price") if field != "price"]
    # Where the headers show that the closes are raw, any talk of adjustment is of other figures.
    is_raw = "adjusted" in table.columns or is_unadjusted(table.headers.get("close", ""))
    if table.kind == "reference" or (is_raw and annotation.place != "header"):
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
    has_classes = annotation.topic == "class" and table.kind not in ("instruments", "aliases")
    if has_classes and annotation.column and "instrument" in table.fields:
        # The ledger knows no share classes, but one instrument cannot be of two.
        classes = trim(annotation.column).str.to_lowercase()
        is_mixed = classes.filter(classes != "").n_unique().over("instrument") > 1
        table.refuse_where(is_mixed, problem("series-mixed-classes", annotation.origin))


def _question_other_series(table: TableBuilder, annotation: Annotation, word: str) -> None:
    fields = [field for field in OTHER_SERIES[word] if field in table.fields]
    is_ex_date_clear = fold_header(table.headers.get("ex_date", "")).startswith("ex")
    if annotation.place == "header":
        fields = [field for field in fields if field in annotation.subjects]
    elif annotation.place == "title" and is_ex_date_clear:
        fields = [field for field in fields if field != "ex_date"]
    table.ask(annotation, fields, "series-other", lambda _, hint: hint.series == word, word=word)


def question_other_dates(table: TableBuilder, others: list[int]) -> None:
    """Question a bare `date` as the ex-date if a date under an unknown header differs from it."""
    grid, taken = table.grid, table.columns.get("ex_date", table.columns.get("date"))
    is_named = {"date", "ex_date"} & table.options.columns.keys()
    if taken is None or is_named or fold_header(grid.header[taken]) not in ("date", "datum"):
        return
    for i in others:
        title, texts = grid.title(i), grid.sample(i)
        is_known = _NO_EX_DATE.search(" ".join(lower_words(title)))
        if texts and all(map(looks_like_date, texts)) and not is_known:
            differs = (trim(i) != "") & (trim(i) != trim(taken))
            reason = problem("column-may-be-ex-date", title, taken=grid.header[taken])
            fields = ["dividend"] if table.kind == "prices" else []
            table.refuse_where(differs, reason, fields)


def _is_unknown_series(text: str, hint: UnitHint) -> bool:
    return not hint.series and not _OUR_SERIES.issuperset(lower_words(text))


def is_unadjusted(title: str) -> bool:
    return header_hint(title).adjusted is False or fold_header(title) in ("uclose", "uvolume")


def check_price_history(table: TableBuilder) -> None:
    """Question a vendor's history whose own layout shows that some columns are adjusted."""
    words, close = table.grid.words, table.headers.get("close")
    others = {i: t for i, t in enumerate(table.grid.header) if i not in table.columns.values()}
    for i, title in others.items():
        if _OTHER_PAYMENTS.match(words[i]) and not words[i].endswith(("flag", "indicator")):
            table.refuse_where(is_nonzero(i), problem("column-payment-lost", title))
    if close is None:
        return
    is_chosen = "close" in table.options.columns
    for i, title in others.items():
        if _ACTUAL_CLOSES.fullmatch(words[i]) and not is_chosen:
            reason = problem("column-other-close", title, taken=close)
            table.refuse_where(_differs(i), reason, [str(i)])
    if is_unadjusted(close):
        rest = [others.get(i, "") for i in range(len(words))]
        if (plain := find_column("close", rest, {})) is not None:
            _check_adjusted_columns(table, _differs(plain), others[plain])
    elif {*words} >= _YFINANCE_HEADERS and "adjusted" not in table.columns and not is_chosen:
        raise Refused.of("yfinance-adjusted")


def _differs(other_close: int) -> pl.Expr:
    texts = trim("close"), trim(other_close)
    ours, theirs = (text.cast(pl.Float64, strict=False) for text in texts)
    return ((ours / theirs - 1).abs() > _ROUNDING).fill_null(texts[0] != texts[1])


def _check_adjusted_columns(table: TableBuilder, differs: pl.Expr, close: str) -> None:
    """Where the plain close is an adjusted one, so are the plain volume and dividend."""
    if not table.evaluate(differs.any()):
        return
    for field, title in table.headers.items():
        is_plain = field not in table.options.columns and not is_unadjusted(title)
        if field == "volume" and is_plain:
            table.set_column(field, pl.when(~differs).then(field))
            table.notes.append(note("series-volume-adjusted", title, close=close))
        elif field == "dividend" and is_plain:
            reason = problem("series-dividend-adjusted", title, close=close)
            table.refuse_where(differs, reason, [field])
