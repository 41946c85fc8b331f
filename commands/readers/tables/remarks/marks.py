"""Footnotes and legends, which speak of the rows that carry their mark."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from commands.readers.cells.grid import Grid
from commands.readers.tables.choices import line_of
from commands.readers.tables.remarks.remark import Remark
from commands.readers.words.phrases import Said, said_by

HEADS_MARKS = re.compile(r"(?i)^$|flag|note|mark|status|qual|code|indicator|comment|hinweis")
_LEGEND = re.compile(
    r"(?:^|(?<=[ ,;]))(?:([A-Za-z]{1,3}|[*†‡]+) ?=|\(([A-Za-z*])\)|([A-Za-z])(?::| [-–]))"
    r" ?([^\W\d](?:[\w ]|\b-\b)*?)(?=$|[,;.|]| \(?\w\)? ?[=:)])"
)
_SIGN = r"[*†‡¹²³]+|\(\d\)|\[\d\]|\d\)"
_FOOTNOTE = re.compile(rf"(?:^(?:# )?|(?<=[;.] ))({_SIGN})[ ,:]*(\w.*?)(?=[;.] (?:{_SIGN})|$)")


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
