"""Reads annotations from the lines above and below a table, footnotes and legends included."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from commands.readers.cells.grid import Grid
from commands.readers.parsing import sentences
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import ABSENT, FLAGS
from commands.readers.parsing.phrases import UnitHint, parse_hint
from commands.readers.parsing.sentences import is_disclaimer, is_total_or_bound
from commands.readers.tables.annotations import ratios
from commands.readers.tables.annotations.dividend_kinds import find_payment_kind
from commands.readers.tables.annotations.labels import annotate_label, cell_hint
from commands.readers.tables.annotations.table_builder import Annotation
from commands.readers.tables.grid_filters import join_cells

MARK_HEADERS = re.compile(r"(?i)^$|flag|note|mark|status|qual|code|indicator|comment|hinweis")
_LEGEND = re.compile(
    r"(?:^|(?<=[ ,;]))(?:([A-Za-z]{1,3}|[*†‡]+) ?=|\(([A-Za-z*])\)|([A-Za-z])(?::| [-–]))"
    r" ?([^\W\d](?:[\w ]|\b-\b)*?)(?=$|[,;.|]| \(?\w\)? ?[=:)])"
)
_SIGN = r"[*†‡¹²³]+|\(\d\)|\[\d\]|\d\)"
_FOOTNOTE = re.compile(rf"(?:^(?:# )?|(?<=[;.] ))({_SIGN})[ ,:]*(\w.*?)(?=[;.] (?:{_SIGN})|$)")
_REBASED = re.compile(
    r"(?i)\b(re-?based|indexiert|normali[sz]ed|normiert|growth of)\b"
    r"|(\b(indexed|scaled) (to|at)|\bbas(e|is)( ?=)?) ?100(\.0+)?(?![\w.,]| [A-Z]{3}\b)"
    r"|\d ?= ?100(\.0+)?(\)|$)"
)
_BEFORE_VALUE = r"[:=,][, ]*|(?<=[)\]]) (?=[\d,.]+$)| (?=[1-9][\d,]*\.\d+$)"
_RETURN_WORDS = re.compile(
    r"(?i)\b(total|net|gross)[ -]returns?\b(?! (fund|etf))"
    r"|\b((?<!price )return|performance)[ -]?ind(ex|ices)\b"
    r"|(?<!are )\breinvested\b(?! in)"
)
_CLOSE_WORDS = re.compile(
    r"(?i)\b(prices|clos(e|es|ing)|quotes|constituents?|components?|members?|holdings)\b|kurse"
)
_PROSE = re.compile(r"(?i)\b(is|are|was|were|be|been|assumes?|includes?)\b")


class LegendItem(NamedTuple):
    mark: str
    meaning: str
    text: str

    @property
    def is_footnote(self) -> bool:
        return not self.mark.isalpha()


def _legend_items(line: str) -> list[LegendItem]:
    """Return the footnotes or legends of a line. Stars at both ends are only decoration."""
    footnotes = [] if line.endswith("*") else list(_FOOTNOTE.finditer(line))
    if footnotes:
        return [LegendItem(m[1], m[2], m[0]) for m in footnotes]
    return [LegendItem(m[1] or m[2] or m[3], m[4], m[0]) for m in _LEGEND.finditer(line)]


def status_legend(rows: Iterable[list[str]]) -> dict[str, UnitHint]:
    """Return the doubtful marks, such as `e = estimated`, which concern only their own rows."""
    items = (item for row in rows for item in _legend_items(join_cells(row)))
    return {
        item.mark: UnitHint(status="doubtful")
        for item in items
        if _is_status_legend(item) and parse_hint(item.meaning).status != "sound"
    }


def _is_status_legend(item: LegendItem) -> bool:
    hint = parse_hint(item.meaning)
    is_legend = not item.is_footnote or "=" in item.text
    return is_legend and bool(hint.status) and not (hint.currency or hint.scale)


def _covers_whole_table(item: LegendItem, grid: Grid | None) -> bool:
    """Tell whether the mark is in a header or a title, or is no more than a bullet."""
    texts = [*grid.header, *map(join_cells, grid.titles)] if grid else []
    is_carried = any(re.search(_mark_pattern(item.mark), text) for text in texts)
    return is_carried or bool(re.match(r"(?i)(all|alle|tous|todos|tutti)\b", item.meaning))


def _marked_cells(item: LegendItem, grid: Grid) -> dict[str, list[str]]:
    """Return the marked texts by column. A bare letter or digit counts only among flags."""
    found = {}
    for i, title in enumerate(grid.header):
        patterns = [_mark_pattern(item.mark)] if item.is_footnote else [rf"\({item.mark}\)$"]
        if MARK_HEADERS.search(title):
            patterns.append(rf"(^|[,;] ?){re.escape(item.mark.strip('()[]'))}($|[,;])")
        texts = grid.distinct(i)
        has_mark = texts.str.strip_chars().str.contains("|".join(patterns))
        if marked := texts.filter(has_mark).to_list():
            found[str(i)] = marked
    return found


def _mark_pattern(mark: str) -> str:
    return rf"(^|[^*†‡]){re.escape(mark)}$"


def annotate_titles(
    rows: list[list[str]], kind: str, grid: Grid | None = None
) -> Iterator[Annotation]:
    """Annotate titles and footers. Without the `grid`, a footnote's mark is found nowhere."""
    lines = list(map(join_cells, rows))
    if kind not in ("history", "figures"):  # Theirs are the levels of an index.
        yield from _annotate_derived_series(lines)
    for line in lines:
        if first := ratios.first_side_by_letters(line, grid.header if grid else []):
            yield _title(line, line, UnitHint(first=first), "ratio")
        text, items = line, _legend_items(line)
        for item in items:
            if _is_status_legend(item):
                text = text.replace(item.text, "")
                continue
            marked = _marked_cells(item, grid) if grid else {}
            if marked or item.is_footnote:
                text = text.replace(item.text, "")
                yield from _annotate_legend_item(line, item, marked, kind, grid)
        # A legend whose mark no row has makes no dividend a special one.
        for annotation in _annotate_text(line, text, kind):
            if not (items and annotation.hint.payment):
                yield annotation


def _annotate_legend_item(
    line: str, item: LegendItem, marked: dict[str, list[str]], kind: str, grid: Grid | None
) -> Iterator[Annotation]:
    for annotation in _annotate_text(line, item.meaning, kind):
        if marked and annotation.topic in ("exchange", "index"):
            continue
        if marked:
            for column, texts in marked.items():
                hints = dict.fromkeys(texts, annotation.hint)
                yield replace(annotation, column=column, hints=hints)
        elif _covers_whole_table(item, grid):
            yield annotation
        elif not annotation.hint.payment:
            yield replace(annotation, is_clear=False)


def _annotate_text(line: str, text: str, kind: str) -> Iterator[Annotation]:
    if (first := ratios.first_side_in_line(text)) or ratios.hints_at_old_first(text):
        yield _title(line, text, UnitHint(first=first or "old"), "ratio", is_clear=bool(first))
    if (payment := find_payment_kind(text)) and not is_disclaimer(line):
        yield _title(line, text, UnitHint(payment=payment))
    # The separator of the file may have cut a number in two.
    text = re.sub(r"(?<=\d), (?=\d{3}\b)", ",", text.lstrip("#* "))
    for part in sentences.split_outside_brackets(r"[;|]|, (?=[^,:]+:)", text):
        annotations = _annotate_part(line, part.strip(), kind)
        yield from (each for each in annotations if _is_evident(each) or not is_disclaimer(line))


def _is_evident(annotation: Annotation) -> bool:
    return annotation.is_clear and any(len(text.split()) > 2 for text in annotation.hints)


def _annotate_derived_series(lines: list[str]) -> Iterator[Annotation]:
    """Annotate titles of rebased or total-return series, unless a line says they are closes."""
    names_closes = any(map(_CLOSE_WORDS.search, lines))
    for line in lines:
        is_heading = not _PROSE.search(line) and not sentences.is_figure(line.rpartition(":")[2])
        is_rebased = _REBASED.search(line) and (
            not re.search("(?i)index|divisor", line) or (is_heading and not names_closes)
        )
        is_return_index = _RETURN_WORDS.search(line) and is_heading and not names_closes
        is_label = re.match(r"(?i)\W*(index|benchmark|fund|source)( name)? ?[:,]", line)
        if (is_rebased or is_return_index) and not (is_label or is_disclaimer(line)):
            hint = UnitHint(series="rebased" if is_rebased else "total return")
            yield _title(line, line, hint, "close")


def _annotate_part(line: str, part: str, kind: str) -> Iterator[Annotation]:
    """A label with a value, as in `Currency: GBp`, counts as a column that holds only that."""
    pieces = sentences.split_outside_brackets(_BEFORE_VALUE, part, 1)
    label, value = [*map(str.strip, pieces), ""][:2]
    blank = annotate_label(line, "title", label, kind)
    is_flag = value.lower() in FLAGS or value.lower() == "none"
    is_date = looks_like_date(value) or re.fullmatch(r"(19|20)\d\d|\d\d?:\d\d.*", value)
    is_announced = blank.topic and blank.is_clear and not looks_like_date(value)
    may_be_unit = _is_unit(value) and not is_total_or_bound(label)
    is_own = sentences.is_figure(value) and not (is_date or is_announced or may_be_unit)
    is_own |= bool(value) and value.lower() in ABSENT
    if value and (is_announced or (is_flag and not (value.isdigit() and parse_hint(label).scale))):
        yield replace(blank, hints={value: cell_hint(value, label, blank)})
    elif value and re.search(r"(?i)\b(index|fund|report\w*) (base )?currency", label):
        return
    # After `Amounts in USD`, a whole number may be that of the page or of the rows.
    elif not is_own or (value.isdigit() and " in " in label and not is_total_or_bound(label)):
        for clause in sentences.split_clauses(part.replace(", ", " ", 1) if blank.topic else part):
            is_clear = clause.is_caption and not is_own
            yield _title(line, clause.text, clause.hint, *clause.subjects, is_clear=is_clear)


def _is_unit(value: str) -> bool:
    """Tell a unit such as `100 million yen` from a figure such as `450 million yen`."""
    hint = parse_hint(value, terse=True)
    return not hint.rest and bool(hint.scale or hint.currency)


def _title(
    line: str, text: str, hint: UnitHint, *subjects: str, is_clear: bool = True
) -> Annotation:
    return Annotation(line, "title", {text: hint}, None, frozenset(subjects), None, is_clear)
