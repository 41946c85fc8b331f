"""The levels that count: official for a published day, calculated for the others."""

import datetime as dt
from typing import NamedTuple

from domain.governance.publications import Level
from domain.index import Index
from domain.values import FIRST_DAY, LAST_DAY
from projections.calculation.journal import Remark
from projections.calculation.replay import Replay


class ShownLevel(NamedTuple):
    level: Level
    status: str


def horizon(index: Index) -> dt.date | None:
    """The day on which history ends so far; None before the first close."""
    ends = [day for day in (index.facts.newest_close, index.published_through) if day]
    return min(max(ends), index.facts.terminated_on or LAST_DAY) if ends else None


def last_day(index: Index) -> dt.date:
    """Like `horizon`, but the start day counts even before there is a close."""
    return max(horizon(index) or FIRST_DAY, index.facts.original.start_date)


def shown_levels(
    index: Index,
    replay: Replay,
    since: dt.date = FIRST_DAY,
    through: dt.date = LAST_DAY,
    as_first_published: bool = False,
) -> tuple[list[ShownLevel], list[Remark]]:
    rules, shown = index.facts.original, []
    for official in index.official(since, through).values():
        level = official.first if as_first_published else official.current
        if level and level.level is not None:
            status = "back-tested" if rules.is_backtested(level.date) else "published"
            restated = official.is_restated and not as_first_published
            shown.append(ShownLevel(level, "restated" if restated else status))
    shown.sort(key=lambda each: each.level.date)
    since = max(since, index.first_unpublished)
    through = min(through, last_day(index))
    if since > through:
        return shown, []
    levels, remarks = replay.calculate(through, since)
    for level in levels:
        status = "back-tested" if rules.is_backtested(level.date) else "unpublished"
        shown.append(ShownLevel(level, status))
    return shown, remarks


def departures(index: Index, replay: Replay, through: dt.date) -> list[tuple[Level | None, Level]]:
    """Each official level up to that day which the replay does not give, and what it gives."""
    official = {key: entry.current for key, entry in index.official(last=through).items()}
    replayed = {(level.date, level.variant): level for level in replay.calculate(through).levels}
    found = []
    for key in sorted(dict.fromkeys([*official, *replayed]), key=lambda key: key[0]):
        nothing = Level(*key, None, None)
        if official.get(key, nothing) != replayed.get(key, nothing):
            found.append((official.get(key), replayed.get(key, nothing)))
    return found
