"""The remarks that the lines above and below a table make."""

import re
from collections.abc import Iterator
from dataclasses import replace

from commands.readers.cells.grid import Grid
from commands.readers.tables.choices import line_of
from commands.readers.tables.remarks import marks
from commands.readers.tables.remarks.labels import labelled, meaning_under
from commands.readers.tables.remarks.remark import Remark
from commands.readers.words.dates import looks_like_date
from commands.readers.words.numbers import ABSENT, FLAGS
from commands.readers.words.payments import payment_in
from commands.readers.words.phrases import Said, said_by
from commands.readers.words.ratios import (
    first_side_by_letters,
    first_side_in_line,
    hints_at_old_first,
)
from commands.readers.words.sentences import (
    clauses_of,
    is_disclaimer,
    is_figure,
    is_total_or_bound,
    split_outside_brackets,
)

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


def of_titles(rows: list[list[str]], kind: str, grid: Grid | None = None) -> Iterator[Remark]:
    """Without the `grid`, as of a wide table, a footnote's mark is found nowhere."""
    lines = list(map(line_of, rows))
    if kind not in ("history", "figures"):  # Theirs are the levels of an index.
        yield from _of_derived_series(lines)
    for line in lines:
        if first := first_side_by_letters(line, grid.header if grid else []):
            yield Remark(line, "title", {line: Said(first=first)}, None, frozenset(["ratio"]))
        text, entries = line, marks.entries_in(line)
        for entry in entries:
            if marks.is_of_status(entry):
                text = text.replace(entry.text, "")
                continue
            marked = marks.cells_marked(entry, grid) if grid else {}
            if marked or entry.is_footnote:
                text = text.replace(entry.text, "")
                yield from _of_entry(line, entry, marked, kind, grid)
        # A legend whose mark no row has makes no dividend a special one.
        yield from (each for each in _of_text(line, text, kind) if not (entries and _pays(each)))


def _of_entry(
    line: str, entry: marks.Entry, marked: dict[str, list[str]], kind: str, grid: Grid | None
) -> Iterator[Remark]:
    for remark in _of_text(line, entry.meaning, kind):
        if marked:
            yield from marks.of_marked_rows(remark, marked)
        elif marks.is_of_whole_table(entry, grid):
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
