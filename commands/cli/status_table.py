"""Fitting the status of many indices on one screen."""

from collections import defaultdict
from textwrap import shorten
from typing import Any

from commands.runtime.rows import Rows
from domain.diagnostics import note

_SHOWN = ("index", "ready", "last_close", "published_through")
_MESSAGE_COLUMNS = ("stops", "missing", "lag", "due", "warnings")
_READINESS_ORDER = ("no", "if accepted", "yes", "retired")
_MOST_LINES = 17
"""With the header and the notes, this many lines fill a screen of 24."""
_LONGEST_REMARK = 88
Group = list[dict[str, Any]]


def fit_on_one_screen(rows: Rows) -> Rows:
    """Show each index if all fit. Otherwise group those in the same state, and count the rest."""
    newest = max(filter(None, (row["last_close"] for row in rows)), default=None)
    for row in rows:
        if not row["terminated_on"] and row["last_close"] != newest:
            row["lag"] = f"no closes for {newest} yet"
    rows.sort(key=_urgency)
    groups = [[row] for row in rows]
    if _line_count(groups) > _MOST_LINES:
        groups = _group_by(rows, lambda row: (*map(row.get, _SHOWN[1:]), _remark(row)))
    rest: Group = []
    while _line_count(groups) + len({row["ready"] for row in rest}) > _MOST_LINES:
        rest[:0] = groups.pop()
    shown = [(*_group_cells(group), _remark(group[0])) for group in groups]
    shown += [(*_group_cells(group), None) for group in _group_by(rest, lambda row: row["ready"])]
    notes = rows.diagnostics
    if any(map(_remark, rows)):
        notes = [note("status-shortened"), *notes]
    return Rows((*_SHOWN, "remark"), shown, notes, rows.ok)


def _urgency(row: dict[str, Any]) -> tuple[int, bool, bool]:
    return _READINESS_ORDER.index(row["ready"]), "lag" not in row, not _remark(row)


def _group_by(rows: Group, state: Any) -> list[Group]:
    groups = defaultdict(list)
    for row in rows:
        groups[state(row)].append(row)
    return list(groups.values())


def _line_count(groups: list[Group]) -> int:
    return sum(2 if _remark(group[0]) else 1 for group in groups)


def _group_cells(group: Group) -> tuple[object, ...]:
    """Return a group's cells. A date is shown only if the whole group has it."""
    name = group[0]["index"] + (f",+{len(group) - 1}" if len(group) > 1 else "")
    values = ({row[column] for row in group} for column in _SHOWN[1:])
    return name, *(each.pop() if len(each) == 1 else None for each in values)


def _remark(row: dict[str, Any]) -> str | None:
    text = next(filter(None, map(row.get, _MESSAGE_COLUMNS)), None)
    if text is None and row["open_proposals"]:
        text = f"open proposals: {row['open_proposals']}"
    return text and shorten(text, _LONGEST_REMARK, placeholder=" ...")
