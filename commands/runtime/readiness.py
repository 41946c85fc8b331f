"""Whether an index can be published. `status`, `publish` and its dry run all ask here."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from domain.errors import Damaged, Refused
from domain.findings import Finding, Force
from domain.index import Index
from domain.values import ONE_DAY
from projections.calculation.replay import Replay
from projections.review import checks
from projections.review.official import horizon
from projections.selection.rebalances import due

MISSING = "missing"
"""The check of whatever keeps levels from being calculated."""


class Evening(NamedTuple):
    """A publication in view, of the unpublished days up to `through`. There may be none."""

    index: Index
    replay: Replay
    through: dt.date
    now: dt.datetime

    @property
    def has_days(self) -> bool:
        return self.index.first_unpublished <= self.through


Source = Callable[[Evening], Iterable[Finding]]


def findings(evening: Evening, *more: Source) -> list[Finding]:
    """The gravest first, and none that has been accepted. A source that refuses stops."""
    found: list[Finding] = []
    for source in (*_SOURCES, *more):
        try:
            found += source(evening)
        except Damaged:
            raise
        except Refused as obstacle:
            found.append(Finding(Force.STOPS, MISSING, str(obstacle)))
    still_open = (each for each in dict.fromkeys(found) if not _is_accepted(evening.index, each))
    return sorted(still_open, key=lambda each: each.force)


def _is_accepted(index: Index, finding: Finding) -> bool:
    force, _, text, date = finding
    return force == Force.ASKS and date is not None and index.has_accepted(date, text)


def _closes_to_come(evening: Evening) -> Iterator[Finding]:
    """A gap can be accepted within the history of closes, but not after its end."""
    index, replay, through, _ = evening
    facts, newest = index.facts, horizon(index)
    if newest is None:
        yield Finding(Force.STOPS, "no-closes", f"{index.id} has no closes yet; import them first")
        return
    for day in replay.days(newest + ONE_DAY, through) if through > newest else ():
        members = {name for held in day.closing.values() for name in held.members}
        trading = [n for n in members - day.standing.excused if not facts.is_shut(n, day.date)]
        if trading and not facts.disruption_on(day.date):
            text = (
                f"there are no closes after {newest}, and {min(trading)} trades on {day.date}; "
                "import them, or record a closure or a disruption"
            )
            yield Finding(Force.STOPS, "no-closes", text, day.date)
            return


def _due_rebalances(evening: Evening) -> Iterator[Finding]:
    index, _, through, _ = evening
    for waiting in due(index.facts, index.first_unpublished, through):
        day, remedy = waiting.adjustment_day, f"select {index.id} {waiting.selection_day}"
        if index.facts.original.start_date < day <= through:
            text = f"the rebalance of {day} is due, and cannot be passed. Run: indexledger {remedy}"
            yield Finding(Force.STOPS, "due", text, day)
            return


def _data_warnings(evening: Evening) -> Iterator[Finding]:
    for each in checks.open_warnings(evening.index, evening.replay, evening.through):
        yield Finding(Force.ASKS, each.check, each.text, each.date)


_SOURCES: tuple[Source, ...] = (_closes_to_come, _due_rebalances, _data_warnings)
