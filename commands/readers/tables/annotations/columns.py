"""Reads annotations from headers and from extra columns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import polars as pl

from commands.readers.cells.grid import Grid
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.exchange_names import mics_of
from commands.readers.parsing.numbers import ABSENT, FLAGS, is_number, mark_shown_by, read_number
from commands.readers.parsing.phrases import UNKNOWN_COUNT, Said, said_by, words_of
from commands.readers.parsing.vocabulary import CANCELLATION
from commands.readers.tables.annotations.dividend_kinds import payment_in
from commands.readers.tables.annotations.labels import (
    count_under,
    is_status_elsewhere,
    labelled,
    meaning_under,
)
from commands.readers.tables.annotations.ratios import first_side
from commands.readers.tables.annotations.table_builder import Remark
from commands.readers.tables.annotations.titles import HEADS_MARKS, legend_in
from commands.readers.tables.grid_filters import line_of, title_of
from domain.market.calendars import COUNTRY_OF_EXCHANGE

_MARKETS = ("market", "listing", "markt", "mercado", "mercato", "marche", "place")
_POWER_OF_TEN = re.compile(r"1([0,.' ]*)(e0)?|0[.,]0*10*(e0)?")
_ROUND = re.compile(r"(10{1,4}|10{0,1}[,' ]000)([.,]0+)?(e0)?")
_TWO_WAYS = re.compile(r"10{0,2}[.,]000")
_COUNTS_NO_UNITS = re.compile(
    r"%|\b(id|no|nr|number|code|lot|face|par|nennwert|total|days?|percent\w*|pct|frank\w*|score"
    r"|rank|holding|position|held|size|year|month|quantity|qty|withh\w*|rating|sequence|seq|version"
    r"|confidence|priority|fv|pv|paid ?up|spread|margin|fee|tick|pips?|bps?|frequency|freq"
    r"|decimals?|precision|minimum|min|maximum|max|threshold|limit|count|code|type|source)\b"
)
_MOST_DISTINCT_WORDS = 300


def of_header(field: str, title: str) -> Iterator[Remark]:
    """`Amount (GBP)` and `close_usd`."""
    subjects = frozenset([field])
    for bracket in headers.BRACKET.findall(title):
        said = replace(said_by(bracket, True), first=first_side(bracket))
        if payment := payment_in(bracket[1:-1]):
            said = replace(said, payment=payment, rest=())
        yield Remark(bracket, "header", {bracket[1:-1]: said}, None, subjects)
    said = headers.said_in(stem := headers.without_brackets(title).strip())
    said = Said(said.currency, said.base, said.scale, said.in_percent, said.count)
    if (said := replace(said, first=first_side(stem), payment=payment_in(stem))) != Said():
        yield Remark(title, "header", {"": said}, None, subjects)


def of_wide_headers(titles: Iterable[str]) -> Iterator[Remark]:
    """In `KEEL (GBp)` the bracket is about the rows of that instrument."""
    by_bracket: dict[str, dict[str, Said]] = defaultdict(dict)
    for title, stem in stems_of(titles).items():
        bracket = title.removeprefix(stem).strip()
        by_bracket[bracket][title] = said_by(bracket, terse=True)
    for bracket, meanings in by_bracket.items():
        yield Remark(bracket, "title", meanings, "instrument", frozenset(["close"]))


def stems_of(titles: Iterable[str]) -> dict[str, str]:
    """The names in those headers that end in a bracket which is wholly understood."""
    found = (re.fullmatch(r"(.+?) *([(\[].*[)\]])", title) for title in titles)
    return {each[0]: each[1] for each in found if each and not said_by(each[2], terse=True).rest}


def above_columns(row: list[str], header: list[str]) -> Remark:
    """A wide table's title row with a word for each instrument."""
    saids = {title: said_by(cell) for title, cell in zip(header[1:], row[1:], strict=True)}
    meanings = {title: said for title, said in saids.items() if not said.rest}
    return Remark(line_of(row), "title", meanings, "instrument", frozenset(["close"]))


def of_units(grid: Grid, i: int) -> Remark:
    """A column that the user has named as one to multiply or to divide by."""
    texts = (text for text in grid.distinct(i) if text.strip().lower() not in ABSENT)
    meanings = {text: Said(count=count_under(grid.header[i], text.strip())) for text in texts}
    return Remark(title_of(grid, i), "column", meanings, str(i), topic="unit")


def _per_units(remark: Remark) -> Remark:
    meanings = {
        text: Said(scale=1 / said.count) if said.count and said.count > 0 else said
        for text, said in remark.meanings.items()
    }
    return replace(remark, meanings=meanings)


def of_column(grid: Grid, i: int, kind: str, label: str | None = None) -> Remark | None:
    """Judged by its distinct values. Under any header, a column of currency codes is one."""
    label = grid.header[i] if label is None else label
    if is_status_elsewhere(label):
        return None
    remark = replace(labelled(title_of(grid, i), "column", label, kind), column=str(i))
    sample = grid.sample(i)
    is_figures = bool(sample) and all(is_number(t) or looks_like_date(t) for t in sample)
    if remark.topic == "unit" and _is_no_scale(label, sample, grid, kind):
        remark = replace(remark, topic=None)
    if label == "UNIT_MULT" and "BASE_CUR" in grid.header:  # Norges Bank counts the base by it.
        return _per_units(of_units(grid, i))
    if is_figures and re.search(CANCELLATION, label) and all(map(looks_like_date, sample)):
        dates = filter(looks_like_date, grid.distinct(i))
        return replace(remark, meanings=dict.fromkeys(dates, Said(status="doubtful")))
    if is_figures and _may_count_units(remark, label, sample, kind):
        counts = (text for text in grid.distinct(i) if _ROUND.fullmatch(text.strip()))
        return replace(remark, meanings=dict.fromkeys(counts, Said(count=UNKNOWN_COUNT)))
    is_amount = remark.subjects or "amount" in label.lower()  # Then 0 and 1 are no flags.
    if is_figures and (is_amount or not set(sample) <= FLAGS.keys()):
        is_code = remark.topic == "index" and re.search("(?i)id|code", label)
        if remark.topic not in ("unit", "adjustment", "status", "series") and not is_code:
            return None
    texts = grid.distinct(i)
    if remark.topic is None and len(texts) > _MOST_DISTINCT_WORDS:
        texts = texts.filter(texts.str.contains(CANCELLATION))
    filled = [text for text in texts.to_list() if text.strip().lower() not in ABSENT]
    meanings = {text: meaning_under(text.strip(), label, remark) for text in filled}
    if filled and HEADS_MARKS.search(label) and (legend := legend_in(grid.titles)):
        meanings |= {text: legend[text.strip()] for text in filled if text.strip() in legend}
    if remark.topic is None and meanings:
        names = [text.strip() for text in meanings]
        is_market = headers.folded(label) in _MARKETS
        if all(mics_of(name) if is_market else name in COUNTRY_OF_EXCHANGE for name in names):
            remark = replace(remark, topic="exchange")
        # A few tickers or words may look like currencies; a column of currencies has little else.
        elif sum(bool(said.currency) for said in meanings.values()) * 2 < len(meanings):
            meanings = {text: replace(said, currency=None) for text, said in meanings.items()}
    return replace(remark, meanings=meanings) if meanings else None


def _may_count_units(remark: Remark, label: str, sample: list[str], kind: str) -> bool:
    """Nothing but 1, 10, 100 or 1000 beside amounts or rates, under an unknown header."""
    is_of_other = remark.subjects - {"rate"}  # `Net dividend` is an amount of its own.
    if kind not in ("fx", "dividends", "actions") or remark.topic or is_of_other:
        return False
    is_round = all(map(is_power_of_ten, sample)) and any(map(_ROUND.fullmatch, sample))
    # A figure that has a unit of its own, as `Spread (bp)` has, is not itself a unit.
    has_unit = any(said_by(each, True).in_percent for each in headers.BRACKET.findall(label))
    has_unit |= kind != "fx" and bool(said_by(label, True).currency)
    return (
        is_round and not has_unit and not _COUNTS_NO_UNITS.search(" ".join(words_of(label)).lower())
    )


def _is_no_scale(label: str, sample: list[str], grid: Grid, kind: str) -> bool:
    """`PER` may be a ratio, `Units` a holding, `Divisor` an index's; index shares need none."""
    if kind == "members" and "indexshares" in map(headers.folded, grid.header):
        return True
    figures = [text for text in sample if is_number(text)]
    word = headers.folded(label)
    if word == "divisor" and kind in ("members", "history", "figures", "reference"):
        return True
    return word in ("per", "units", "divisor") and not all(map(is_power_of_ten, figures))


def with_units_settled(grid: Grid, columns: Iterable[int], decimal: str | None) -> Grid:
    """In a column of units, `1,000` is one or a thousand, as the file's other numbers show."""
    cells = grid.cells
    for i in columns:
        sample = grid.sample(i)
        if sample and all(map(is_power_of_ten, sample)):
            texts = [text for text in grid.distinct(i) if _TWO_WAYS.fullmatch(text.strip())]
            if texts and (mark := decimal or _decimal_mark(grid)):
                plain = {text: read_number(text.strip(), mark).text for text in texts}
                plain = {text: number.removesuffix(".000") for text, number in plain.items()}
                cells = cells.with_columns(pl.col(str(i)).cast(pl.String).replace(plain))
    return replace(grid, cells=cells)


def _decimal_mark(grid: Grid) -> str | None:
    samples = (text for i in range(len(grid.header)) for text in grid.sample(i))
    shown = set(filter(None, map(mark_shown_by, samples)))
    if not shown and grid.dot_is_decimal:
        return "."
    return shown.pop() if len(shown) == 1 else None


def is_power_of_ten(text: str) -> bool:
    return bool(_POWER_OF_TEN.fullmatch(text.strip()))
