"""Reads annotations from the lines above and below a table, footnotes and legends included."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from commands.readers.cells.grid import Grid
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import ABSENT, FLAGS
from commands.readers.parsing.phrases import Said, said_by
from commands.readers.parsing.sentences import (
    clauses_of,
    is_disclaimer,
    is_figure,
    is_total_or_bound,
    split_outside_brackets,
)
from commands.readers.tables.annotations.dividend_kinds import payment_in
from commands.readers.tables.annotations.labels import labelled, meaning_under
from commands.readers.tables.annotations.ratios import (
    first_side_by_letters,
    first_side_in_line,
    hints_at_old_first,
)
from commands.readers.tables.annotations.table_builder import Remark
from commands.readers.tables.grid_filters import line_of

HEADS_MARKS = re.compile(r"(?i)^$|flag|note|mark|status|qual|code|indicator|comment|hinweis")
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
_OF_RETURNS = re.compile(
    r"(?i)\b(total|net|gross)[ -]returns?\b(?! (fund|etf))"
    r"|\b((?<!price )return|performance)[ -]?ind(ex|ices)\b"
    r"|(?<!are )\breinvested\b(?! in)"
)
_OF_CLOSES = re.compile(
    r"(?i)\b(prices|clos(e|es|ing)|quotes|constituents?|components?|members?|holdings)\b|kurse"
)
_PROSE = re.compile(r"(?i)\b(is|are|was|were|be|been|assumes?|includes?)\b")


class Entry(NamedTuple):
    mark: str
    meaning: str
    text: str
    """All that it takes up of its line."""

    @property
    def is_footnote(self) -> bool:
        return not self.mark.isalpha()


def entries_in(line: str) -> list[Entry]:
    """A line with stars at both ends is only adorned."""
    footnotes = [] if line.endswith("*") else list(_FOOTNOTE.finditer(line))
    return [Entry(each[1], each[2], each[0]) for each in footnotes] or [
        Entry(each[1] or each[2] or each[3], each[4], each[0]) for each in _LEGEND.finditer(line)
    ]


def legend_in(rows: Iterable[list[str]]) -> dict[str, Said]:
    """`e = estimated` says nothing of the figures, but of those whose row has the mark."""
    entries = (entry for row in rows for entry in entries_in(line_of(row)))
    return {
        entry.mark: Said(status="doubtful")
        for entry in entries
        if is_of_status(entry) and said_by(entry.meaning).status != "sound"
    }


def is_of_status(entry: Entry) -> bool:
    """It is then judged with the column that holds the mark."""
    said = said_by(entry.meaning)
    is_legend = not entry.is_footnote or "=" in entry.text
    return is_legend and bool(said.status) and not (said.currency or said.scale)


def is_of_whole_table(entry: Entry, grid: Grid | None) -> bool:
    """The mark is in a header or a title, or is no more than a bullet."""
    texts = [*grid.header, *map(line_of, grid.titles)] if grid else []
    is_carried = any(re.search(_ending_in(entry.mark), text) for text in texts)
    return is_carried or bool(re.match(r"(?i)(all|alle|tous|todos|tutti)\b", entry.meaning))


def cells_marked(entry: Entry, grid: Grid) -> dict[str, list[str]]:
    """By column. A bare letter or digit is a mark only among flags or notes."""
    found = {}
    for i, title in enumerate(grid.header):
        patterns = [_ending_in(entry.mark)] if entry.is_footnote else [rf"\({entry.mark}\)$"]
        if HEADS_MARKS.search(title):
            patterns.append(rf"(^|[,;] ?){re.escape(entry.mark.strip('()[]'))}($|[,;])")
        texts = grid.distinct(i)
        has_mark = texts.str.strip_chars().str.contains("|".join(patterns))
        if marked := texts.filter(has_mark).to_list():
            found[str(i)] = marked
    return found


def of_marked_rows(remark: Remark, marked: dict[str, list[str]]) -> Iterator[Remark]:
    (said,) = remark.meanings.values()
    for column, texts in marked.items() if remark.topic not in ("exchange", "index") else ():
        yield replace(remark, column=column, meanings=dict.fromkeys(texts, said))


def _ending_in(mark: str) -> str:
    return rf"(^|[^*†‡]){re.escape(mark)}$"


def of_titles(rows: list[list[str]], kind: str, grid: Grid | None = None) -> Iterator[Remark]:
    """Without the `grid`, as of a wide table, a footnote's mark is found nowhere."""
    lines = list(map(line_of, rows))
    if kind not in ("history", "figures"):  # Theirs are the levels of an index.
        yield from _of_derived_series(lines)
    for line in lines:
        if first := first_side_by_letters(line, grid.header if grid else []):
            yield Remark(line, "title", {line: Said(first=first)}, None, frozenset(["ratio"]))
        text, entries = line, entries_in(line)
        for entry in entries:
            if is_of_status(entry):
                text = text.replace(entry.text, "")
                continue
            marked = cells_marked(entry, grid) if grid else {}
            if marked or entry.is_footnote:
                text = text.replace(entry.text, "")
                yield from _of_entry(line, entry, marked, kind, grid)
        # A legend whose mark no row has makes no dividend a special one.
        yield from (each for each in _of_text(line, text, kind) if not (entries and _pays(each)))


def _of_entry(
    line: str, entry: Entry, marked: dict[str, list[str]], kind: str, grid: Grid | None
) -> Iterator[Remark]:
    for remark in _of_text(line, entry.meaning, kind):
        if marked:
            yield from of_marked_rows(remark, marked)
        elif is_of_whole_table(entry, grid):
            yield remark
        elif not _pays(remark):
            yield replace(remark, is_plain=False)


def _of_text(line: str, text: str, kind: str) -> Iterator[Remark]:
    if (first := first_side_in_line(text)) or hints_at_old_first(text):
        meanings = {text: Said(first=first or "old")}
        yield Remark(line, "title", meanings, None, frozenset(["ratio"]), is_plain=bool(first))
    if (payment := payment_in(text)) and not is_disclaimer(line):
        yield Remark(line, "title", {text: Said(payment=payment)})
    # The separator of the file may have cut a number in two.
    text = re.sub(r"(?<=\d), (?=\d{3}\b)", ",", text.lstrip("#* "))
    for part in split_outside_brackets(r"[;|]|, (?=[^,:]+:)", text):
        remarks = _of_part(line, part.strip(), kind)
        yield from (each for each in remarks if _is_evident(each) or not is_disclaimer(line))


def _pays(remark: Remark) -> bool:
    return any(said.payment for said in remark.meanings.values())


def _is_evident(remark: Remark) -> bool:
    """In a long text, a word or two between commas say nothing."""
    return remark.is_plain and any(len(text.split()) > 2 for text in remark.meanings)


def _of_derived_series(lines: list[str]) -> Iterator[Remark]:
    """An index's name may head its members' closes, but then some line says that they are."""
    names_closes = any(map(_OF_CLOSES.search, lines))
    for line in lines:
        is_heading = not _PROSE.search(line) and not is_figure(line.rpartition(":")[2])
        is_rebased = _REBASED.search(line) and (
            not re.search("(?i)index|divisor", line) or (is_heading and not names_closes)
        )
        is_of_returns = _OF_RETURNS.search(line) and is_heading and not names_closes
        is_label = re.match(r"(?i)\W*(index|benchmark|fund|source)( name)? ?[:,]", line)
        if (is_rebased or is_of_returns) and not (is_label or is_disclaimer(line)):
            said = Said(series="rebased" if is_rebased else "total return")
            yield Remark(line, "title", {line: said}, None, frozenset(["close"]))


def _of_part(line: str, part: str, kind: str) -> Iterator[Remark]:
    """A label with a value, as in `Currency: GBp`, counts as a column that holds only that."""
    label, value = [*map(str.strip, split_outside_brackets(_BEFORE_VALUE, part, 1)), ""][:2]
    blank = labelled(line, "title", label, kind)
    is_flag = value.lower() in FLAGS or value.lower() == "none"
    is_date = looks_like_date(value) or re.fullmatch(r"(19|20)\d\d|\d\d?:\d\d.*", value)
    is_announced = blank.topic and blank.is_plain and not looks_like_date(value)
    may_be_unit = _is_unit(value) and not is_total_or_bound(label)
    is_own = is_figure(value) and not (is_date or is_announced or may_be_unit)
    is_own |= bool(value) and value.lower() in ABSENT
    if value and (is_announced or (is_flag and not (value.isdigit() and said_by(label).scale))):
        yield replace(blank, meanings={value: meaning_under(value, label, blank)})
    elif value and re.search(r"(?i)\b(index|fund|report\w*) (base )?currency", label):
        return
    # After `Amounts in USD`, a whole number may be that of the page or of the rows.
    elif not is_own or (value.isdigit() and " in " in label and not is_total_or_bound(label)):
        for clause in clauses_of(part.replace(", ", " ", 1) if blank.topic else part):
            is_plain = clause.is_caption and not is_own
            yield Remark(
                line, "title", {clause.text: clause.said}, None, clause.subjects, None, is_plain
            )


def _is_unit(value: str) -> bool:
    """`Market cap: 100 million yen` may be one, as `Market cap: 450 million yen` cannot."""
    said = said_by(value, terse=True)
    return not said.rest and bool(said.scale or said.currency)
