"""Reads annotations from headers and from extra columns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import filterfalse

from commands.readers.cells.grid import Grid, cast_text
from commands.readers.parsing import headers, numbers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.exchange_names import exchange_mics
from commands.readers.parsing.numbers import is_absent, is_number
from commands.readers.parsing.phrases import UNKNOWN_COUNT, UnitHint, lower_words, parse_hint
from commands.readers.parsing.vocabulary import CANCELLATION
from commands.readers.read_options import ReadOptions
from commands.readers.tables.annotations import labels
from commands.readers.tables.annotations.dividend_kinds import find_payment_kind
from commands.readers.tables.annotations.ratios import first_side
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from commands.readers.tables.annotations.title_hints import MARK_HEADERS, status_legend
from commands.readers.tables.grid_filters import chosen_operation, join_cells
from commands.readers.tables.table import FIELD, field_measure, ratio_field
from domain.diagnostics import note
from domain.market.calendars import COUNTRY_OF_EXCHANGE

_MARKETS = ("market", "listing", "markt", "mercado", "mercato", "marche", "place")
_POWER_OF_TEN = re.compile(r"1([0,.' ]*)(e0)?|0[.,]0*10*(e0)?")
_ROUND = re.compile(r"(10{1,4}|10{0,1}[,' ]000)([.,]0+)?(e0)?")
_ONE_OR_THOUSAND = re.compile(r"10{0,2}[.,]000")
_NOT_UNIT_WORDS = re.compile(
    r"%|\b(id|no|nr|number|code|lot|face|par|nennwert|total|days?|percent\w*|pct|frank\w*|score"
    r"|rank|holding|position|held|size|year|month|quantity|qty|withh\w*|rating|sequence|seq|version"
    r"|confidence|priority|fv|pv|paid ?up|spread|margin|fee|tick|pips?|bps?|frequency|freq"
    r"|decimals?|precision|minimum|min|maximum|max|threshold|limit|count|code|type|source)\b"
)
_MOST_DISTINCT_WORDS = 300


def annotate_headers(table: TableBuilder) -> Iterator[Annotation]:
    for field, title in table.headers.items():
        is_term = field in ("ex_date", "split", ratio_field(table.columns))
        is_level = (table.kind, field) == ("history", "level")
        if is_term or is_level or field_measure(table.kind, field):
            yield from _annotate_header(field, title)
        elif field.startswith(FIELD) or field in ("value", "level"):
            brackets = (parse_hint(each, terse=True) for each in headers.BRACKET.findall(title))
            if any(hint.currency or (hint.scale and not hint.in_percent) for hint in brackets):
                table.notes.append(note("column-unit-kept", title))


def _annotate_header(field: str, title: str) -> Iterator[Annotation]:
    subjects = frozenset([field])
    for bracket in headers.BRACKET.findall(title):
        hint = replace(parse_hint(bracket, True), first=first_side(bracket))
        if payment := find_payment_kind(bracket[1:-1]):
            hint = replace(hint, payment=payment, rest=())
        yield Annotation(bracket, "header", {bracket[1:-1]: hint}, None, subjects)
    hint = headers.header_hint(stem := headers.strip_brackets(title).strip())
    hint = UnitHint(hint.currency, hint.base, hint.scale, hint.in_percent, hint.count)
    hint = replace(hint, first=first_side(stem), payment=find_payment_kind(stem))
    if hint != UnitHint():
        yield Annotation(title, "header", {"": hint}, None, subjects)


def annotate_wide_headers(stems: dict[str, str]) -> Iterator[Annotation]:
    """Annotate each instrument's rows with the bracket in its header, as in `KEEL (GBp)`."""
    by_bracket: dict[str, dict[str, UnitHint]] = defaultdict(dict)
    for title, stem in stems.items():
        bracket = title.removeprefix(stem).strip()
        by_bracket[bracket][title] = parse_hint(bracket, terse=True)
    for bracket, hints in by_bracket.items():
        yield Annotation(bracket, "title", hints, "instrument", frozenset(["close"]))


def header_stems(titles: Iterable[str]) -> dict[str, str]:
    """Return the name in each header that ends in a bracket which is wholly understood."""
    found = (re.fullmatch(r"(.+?) *([(\[].*[)\]])", title) for title in titles)
    return {each[0]: each[1] for each in found if each and not parse_hint(each[2], terse=True).rest}


def annotate_aligned_title(row: list[str], header: list[str]) -> Annotation:
    by_title = {title: parse_hint(cell) for title, cell in zip(header[1:], row[1:], strict=True)}
    hints = {title: hint for title, hint in by_title.items() if not hint.rest}
    return Annotation(join_cells(row), "title", hints, "instrument", frozenset(["close"]))


def _annotate_unit_column(grid: Grid, i: int, divides: bool = False) -> Annotation:
    hints = {}
    for text in filterfalse(is_absent, grid.distinct(i)):
        count = labels.cell_count(grid.header[i], text.strip())
        hints[text] = UnitHint(scale=1 / count) if divides and count > 0 else UnitHint(count=count)
    return Annotation(grid.title(i), "column", hints, str(i), topic="unit")


def annotate_column(
    grid: Grid, i: int, kind: str, options: ReadOptions, label: str
) -> Annotation | None:
    """Annotate an extra column by its distinct values, which count as much as its header."""
    if chosen_operation(grid.header[i], options):
        return _annotate_unit_column(grid, i)
    if labels.is_unrelated_status(label):
        return None
    annotation = replace(labels.annotate_label(grid.title(i), "column", label, kind), column=str(i))
    sample = grid.sample(i)
    is_figures = bool(sample) and all(is_number(t) or looks_like_date(t) for t in sample)
    if annotation.topic == "unit" and _is_no_scale(label, sample, grid, kind):
        annotation = replace(annotation, topic=None)
    if label == "UNIT_MULT" and "BASE_CUR" in grid.header:  # Norges Bank counts the base by it.
        return _annotate_unit_column(grid, i, divides=True)
    if is_figures and re.search(CANCELLATION, label) and all(map(looks_like_date, sample)):
        dates = filter(looks_like_date, grid.distinct(i))
        return replace(annotation, hints=dict.fromkeys(dates, UnitHint(status="doubtful")))
    if is_figures and _may_count_units(annotation, label, sample, kind):
        counts = (text for text in grid.distinct(i) if _ROUND.fullmatch(text.strip()))
        return replace(annotation, hints=dict.fromkeys(counts, UnitHint(count=UNKNOWN_COUNT)))
    is_amount = annotation.subjects or "amount" in label.lower()  # Then 0 and 1 are not flags.
    if is_figures and (is_amount or not set(sample) <= numbers.FLAGS.keys()):
        is_code = annotation.topic == "index" and re.search("(?i)id|code", label)
        if annotation.topic not in ("unit", "adjustment", "status", "series") and not is_code:
            return None
    texts = grid.distinct(i)
    if annotation.topic is None and len(texts) > _MOST_DISTINCT_WORDS:
        texts = texts.filter(texts.str.contains(CANCELLATION))
    filled = list(filterfalse(is_absent, texts.to_list()))
    hints = {text: labels.cell_hint(text.strip(), label, annotation) for text in filled}
    if filled and MARK_HEADERS.search(label) and (legend := status_legend(grid.titles)):
        hints |= {text: legend[text.strip()] for text in filled if text.strip() in legend}
    if annotation.topic is None and hints:
        names = [text.strip() for text in hints]
        is_market = headers.fold_header(label) in _MARKETS
        if all(exchange_mics(name) if is_market else name in COUNTRY_OF_EXCHANGE for name in names):
            annotation = replace(annotation, topic="exchange")
        # A few tickers or words may look like currencies; a column of currencies has little else.
        elif sum(bool(hint.currency) for hint in hints.values()) * 2 < len(hints):
            hints = {text: replace(hint, currency=None) for text, hint in hints.items()}
    return replace(annotation, hints=hints) if hints else None


def _may_count_units(annotation: Annotation, label: str, sample: list[str], kind: str) -> bool:
    """Tell whether an unknown column beside amounts or rates has only 1, 10, 100 or 1000."""
    has_other_subject = annotation.subjects - {"rate"}  # `Net dividend` is an amount of its own.
    if kind not in ("fx", "dividends", "actions") or annotation.topic or has_other_subject:
        return False
    is_round = all(map(_is_power_of_ten, sample)) and any(map(_ROUND.fullmatch, sample))
    # A figure that has a unit of its own, as `Spread (bp)` has, is not itself a unit.
    has_unit = any(parse_hint(each, True).in_percent for each in headers.BRACKET.findall(label))
    has_unit |= kind != "fx" and bool(parse_hint(label, True).currency)
    is_other = has_unit or _NOT_UNIT_WORDS.search(" ".join(lower_words(label)))
    return is_round and not is_other


def _is_no_scale(label: str, sample: list[str], grid: Grid, kind: str) -> bool:
    """Rule out `PER` as a ratio, `Units` as a holding and `Divisor` as an index's own."""
    if kind == "members" and "indexshares" in grid.words:
        return True
    figures = [text for text in sample if is_number(text)]
    word = headers.fold_header(label)
    if word == "divisor" and kind in ("members", "history", "figures", "reference"):
        return True
    return word in ("per", "units", "divisor") and not all(map(_is_power_of_ten, figures))


def normalise_unit_columns(grid: Grid, columns: Iterable[int], decimal: str | None) -> Grid:
    """Read `1,000` in a column of units as one or a thousand, as the other numbers show."""
    cells = grid.cells
    for i in columns:
        sample = grid.sample(i)
        if sample and all(map(_is_power_of_ten, sample)):
            texts = [text for text in grid.distinct(i) if _ONE_OR_THOUSAND.fullmatch(text.strip())]
            if texts and (mark := decimal or _decimal_mark(grid)):
                plain = {text: numbers.read_number(text.strip(), mark).text for text in texts}
                plain = {text: number.removesuffix(".000") for text, number in plain.items()}
                cells = cells.with_columns(cast_text(i).replace(plain))
    return replace(grid, cells=cells)


def _decimal_mark(grid: Grid) -> str | None:
    samples = (text for i in range(len(grid.header)) for text in grid.sample(i))
    shown = set(filter(None, map(numbers.detect_decimal_mark, samples)))
    if not shown and grid.dot_is_decimal:
        return "."
    return shown.pop() if len(shown) == 1 else None


def _is_power_of_ten(text: str) -> bool:
    return bool(_POWER_OF_TEN.fullmatch(text.strip()))


def may_be_annotation(grid: Grid, column: int, first: str) -> bool:
    """Tell a column of words or of units from one of closes, though `UNIT` is a ticker too."""
    if not _is_power_of_ten(first):
        return first[0].isalpha() and not is_number(first)
    title = grid.header[column]
    is_round = all(map(_is_power_of_ten, grid.sample(column)))
    return is_round and labels.header_topic(title, "prices") in ("unit", "adjustment")
