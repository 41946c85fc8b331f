"""A data warning, and whether somebody has let it pass."""

import datetime as dt
import re
from typing import NamedTuple

from domain.index import Index
from domain.values import ONE_DAY, days_after

MISSING_CLOSE, STALE_RATE, SHARE_COUNT = "missing-close", "stale-rate", "share-count"

_MOVE = re.compile(r".+? goes from \S+ to \S+: ")
_LONGEST_HOLIDAY = 14 * ONE_DAY


class DataWarning(NamedTuple):
    date: dt.date
    check: str
    subject: str
    text: str


def is_accepted(index: Index, warning: DataWarning) -> bool:
    """What was accepted of a move is its two prices, whatever a release made of them."""
    day, check, _, text = warning
    if check == SHARE_COUNT:  # It is raised on the day of the count, or else on that of the split.
        near = days_after(day - _LONGEST_HOLIDAY, day + _LONGEST_HOLIDAY)
        return any(index.has_accepted(each, text) for each in near)
    if index.has_accepted(day, text):
        return True
    move = _MOVE.match(text)
    return move is not None and any(each.startswith(move[0]) for each in index.accepted_on(day))
