"""A proposal's paper as it is read in a terminal, section by section."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from commands.cli.output import GAP, one_line, table_lines
from commands.runtime.rows import Rows
from projections.outputs.paper.lines import SECTIONS, PaperLine, heading_of

_TABLES = ("composition", "retraction", "levels", "shares")
_LEADING_COLUMNS = {"proposal": ("item",), "checks": ("date", "kind")}
_USUAL_LEADING_COLUMNS = ("date", "kind", "subject", "item")

Line = dict[str, Any]


def paper_text(rows: Rows) -> Iterator[str]:
    sections = groupby(rows, lambda row: (row["index"], row["section"]))
    for position, ((_, section), grouped) in enumerate(sections):
        if position:
            yield ""
        yield SECTIONS[section].upper()
        yield from (_table if section in _TABLES else _list)(section, list(grouped))


def _table(section: str, lines: Sequence[Line]) -> Iterator[str]:
    """Yield the lines that have figures as a table, below those that only say something."""
    remarks = [line for line in lines if line["subject"] is None and line["date"] is None]
    yield from _list(section, remarks)
    headings = {heading_of(section, name): name for name in PaperLine._fields[1:]}
    figures = (line for line in lines if line not in remarks)
    if cells := [{heading: line[name] for heading, name in headings.items()} for line in figures]:
        yield from table_lines(list(headings), cells)


def _list(section: str, lines: Sequence[Line]) -> Iterator[str]:
    """Yield a line for each, never broken, so that a fingerprint or a value stays in one piece."""
    columns = _LEADING_COLUMNS.get(section, _USUAL_LEADING_COLUMNS)
    widths = {name: max((len(one_line(n[name])) for n in lines), default=0) for name in columns}
    for line in lines:
        cells = [one_line(line[name]).ljust(width) for name, width in widths.items() if width]
        values = " -> ".join(
            one_line(line[side]) for side in ("old", "new") if line[side] is not None
        )
        remark = one_line(line["remark"])
        text = f"{values} ({remark})" if values and remark else values or remark
        yield GAP.join([*cells, text]).rstrip()
