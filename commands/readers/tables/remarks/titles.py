"""The remarks that the lines above and below a table make."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from commands.readers.tables.choices import line_of
from commands.readers.tables.remarks.labels import labelled, meaning_under
from commands.readers.tables.remarks.remark import Remark
from commands.readers.words.dates import looks_like_date
from commands.readers.words.numbers import ABSENT, FLAGS
from commands.readers.words.phrases import Said, said_by
from commands.readers.words.ratios import first_side_in_line
from commands.readers.words.sentences import (
    clauses_of,
    is_disclaimer,
    is_figure,
    is_total_or_bound,
    split_outside_brackets,
)

_LEGEND = re.compile(
    r"(?:^|(?<=[ ,;]))(?:([A-Za-z]{1,3}|[*†‡]+) ?=|\(([A-Za-z*])\)|([A-Za-z])(?::| [-–]))"
    r" ?([^\W\d][\w ]*?)(?=$|[,;.|]| \(?\w\)? ?[=:)])"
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


def of_titles(rows: list[list[str]], kind: str) -> Iterator[Remark]:
    lines = list(map(line_of, rows))
    if kind not in ("history", "figures"):  # Theirs are the levels of an index.
        yield from _of_derived_series(lines)
    for line in lines:
        if first := first_side_in_line(line):
            yield Remark(line, "title", {line: Said(first=first)}, None, frozenset(["ratio"]))
        # The separator of the file may have cut a number in two.
        text = re.sub(r"(?<=\d), (?=\d{3}\b)", ",", _without_legend(line).lstrip("#* "))
        for part in split_outside_brackets(r"[;|]|, (?=[^,:]+:)", text):
            remarks = _of_part(line, part.strip(), kind)
            yield from (each for each in remarks if _is_evident(each) or not is_disclaimer(line))


def legend_in(rows: Iterable[list[str]]) -> dict[str, Said]:
    """`e = estimated` says nothing of the figures, but of those whose row has the mark."""
    entries = (each for row in rows for each in _LEGEND.finditer(line_of(row)))
    return {
        each[1] or each[2] or each[3]: Said(status="doubtful")
        for each in entries
        if said_by(each[4]).status in ("cancelled", "doubtful")
    }


def _is_evident(remark: Remark) -> bool:
    """In a long text, a word or two between commas say nothing."""
    return remark.is_plain and any(len(text.split()) > 2 for text in remark.meanings)


def _without_legend(line: str) -> str:
    return _LEGEND.sub(lambda entry: "" if said_by(entry[4]).status else entry[0], line)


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
