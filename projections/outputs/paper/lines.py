"""The lines of a paper, its sections, and the summing up of very long ones."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from heapq import nlargest
from typing import NamedTuple

SECTIONS = {
    "proposal": "Proposal",
    "controls": "Changes to controls and keys",
    "changes": "Changes",
    "composition": "Composition",
    "retraction": "Levels that it takes back",
    "levels": "Effect on levels",
    "shares": "Effect on shares and divisors",
    "checks": "Data checks",
    "votes": "Votes",
}
"""The title of each section, in the order of the paper."""

_HEADINGS = {
    "composition": {
        **{"kind": "change", "subject": "instrument", "item": "name"},
        **{"old": "old weight", "new": "new weight", "remark": "reason"},
    },
    "retraction": {"subject": "variant", "old": "level"},
    "levels": {"subject": "variant"},
    "shares": {"date": "from", "subject": "instrument", "item": "variant"},
    "checks": {"item": "check"},
    "votes": {"kind": "vote", "subject": "who"},
}
_MARKET_DATA = ("price", "volume", "rate", "signal")
_MOST_QUOTES_LISTED = 500
_MOST_EFFECTS_LISTED = 40
_LARGEST_LISTED = 10


class PaperLine(NamedTuple):
    section: str
    date: dt.date | None = None
    kind: str | None = None
    subject: str | None = None
    item: str | None = None
    old: object = None
    new: object = None
    remark: str | None = None


def overview(lines: Sequence[PaperLine]) -> PaperLine:
    """Count what matters most, since on a long paper it may lie far down."""
    count = Counter((line.section, line.kind) for line in lines)
    parts = {
        "changes to controls and keys": sum(line.section == "controls" for line in lines),
        "published levels changed": count["levels", "published"],
        "published levels retracted": count["retraction", "retracted"],
        "data warnings": count["checks", "data warning"],
    }
    text = "; ".join(f"{what}: {number:,}" for what, number in parts.items() if number)
    return PaperLine(
        "proposal", item="in short", remark=text or "no control or published level changes"
    )


def summed_up(lines: Iterable[PaperLine]) -> list[PaperLine]:
    """Sum up long runs of market data and of effects. No other line is ever left out."""
    every = list(lines)
    groups = defaultdict[object, list[PaperLine]](list)
    for line in every:
        groups[_group_of(line)].append(line)
    shown: list[PaperLine] = []
    for line in every:
        group = groups[_group_of(line)]
        if not _is_too_long(group):
            shown.append(line)
        elif line is group[0]:
            shown += _summary(group)
    return shown


def _group_of(line: PaperLine) -> object:
    """Keep what is replaced apart, so that one changed close is not lost among many new ones."""
    return line.section, line.kind, line.old is None, line.new is None


def _is_too_long(group: Sequence[PaperLine]) -> bool:
    first = group[0]
    if first.section == "changes" and first.kind in _MARKET_DATA:
        return len(group) > _MOST_QUOTES_LISTED
    return first.section in ("levels", "shares") and len(group) > _MOST_EFFECTS_LISTED


def _summary(group: Sequence[PaperLine]) -> Iterator[PaperLine]:
    first, days = group[0], [line.date for line in group if line.date]
    names = sorted({line.subject for line in group if line.subject})
    what = "new" if first.old is None else "taken away" if first.new is None else "changed"
    remark = f"{len(group):,} {what}, from {min(days)} to {max(days)}"
    if len(names) > _LARGEST_LISTED:
        remark += f", of {len(names):,} names"
    elif names:
        remark += f", of {', '.join(names)}"
    if what != "changed":
        yield PaperLine(first.section, kind=first.kind, remark=remark)
        return
    yield PaperLine(first.section, kind=first.kind, remark=f"{remark}; the largest follow")
    yield from nlargest(_LARGEST_LISTED, group, key=_relative_change)


def _relative_change(line: PaperLine) -> Decimal:
    old, new = Decimal(str(line.old)), Decimal(str(line.new))
    return abs(new - old) / (min(abs(old), abs(new)) or 1)


def heading_of(section: str, column: str) -> str:
    """Return what a column is called in that section, where people read it."""
    return _HEADINGS.get(section, {}).get(column, column)
