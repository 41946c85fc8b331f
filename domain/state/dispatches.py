"""Which sets of daily files went out to index users, so that a wrong one is not forgotten."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from domain.facts import Body, Fact
from domain.market.quotes import ImportedLevel
from domain.pages import Pages, Partition, StateTable
from domain.values import Day


class Dispatch(Body):
    """A day's set went out. It is an event of its own, or a part of that day's publication."""

    kind: Literal["dispatch"] = "dispatch"
    date: Day
    opens: Day | None = None
    """The day of its opening file. None at the end of the index."""
    figures: str
    """A digest of the numbers that a fund calculates with."""
    outdated: tuple[Day, ...] = ()
    """The other days whose sets were wrong at that moment."""
    revision: int | None = None
    """The version that the set names, unless it is the publication's."""

    def summary(self) -> str:
        return f"the daily files as of v{self.revision}"


class SentSet(NamedTuple):
    dispatch: Dispatch
    recorded_in: int
    replaces: int | None
    """The version of the set that went out before it for the same day."""

    @property
    def version(self) -> int:
        return self.dispatch.revision or self.recorded_in


class RestatedLevels(NamedTuple):
    through: dt.date
    """The last day that was published at the time."""
    levels: tuple[tuple[dt.date, str], ...]
    version: int


class CorrectedImport(NamedTuple):
    through: dt.date
    """The last day that was published at the time."""
    was: ImportedLevel


_PARTITION = Partition("dispatches", is_monthly=True)
_SENT: StateTable[dt.date, SentSet] = StateTable("sent", _PARTITION)
_LATEST: StateTable[None, SentSet] = StateTable("latest", _PARTITION)
"""Kept under the newest month, so that an evening adds to one month alone."""
_RESTATED: StateTable[int, RestatedLevels] = StateTable("levels", Partition("restated"))
_CORRECTED: StateTable[int, CorrectedImport] = StateTable("imported", _RESTATED.partition)


class Dispatches:
    """An index's record of them."""

    def __init__(self, pages: Pages) -> None:
        self._pages = pages

    def on(self, day: dt.date) -> SentSet | None:
        return self._pages.rows(_SENT, day).get(day)

    def newest_first(self) -> Iterator[SentSet]:
        """By the day that they are about."""
        for month in reversed(self._pages.months(_PARTITION)):
            sent = self._pages.rows(_SENT, month)
            yield from (sent[day] for day in sorted(sent, reverse=True))

    @property
    def latest(self) -> SentSet | None:
        """The one that went out last, whatever its day."""
        months = reversed(self._pages.months(_PARTITION))
        return next(filter(None, (self._pages.rows(_LATEST, m).get(None) for m in months)), None)

    @property
    def restatements(self) -> Iterable[RestatedLevels]:
        return self._pages.rows(_RESTATED).values()

    @property
    def corrected_imports(self) -> list[CorrectedImport]:
        """Oldest first."""
        rows = self._pages.rows(_CORRECTED)
        return [rows[version] for version in sorted(rows)]

    def note(self, dispatch: Dispatch) -> None:
        earlier = self.on(dispatch.date)
        sent = SentSet(dispatch, self._pages.version, earlier.version if earlier else None)
        self._pages.put(_SENT, dispatch.date, sent, dispatch.date)
        self._pages.put(_LATEST, None, sent, self._pages.months(_PARTITION)[-1])

    def note_restated(self, through: dt.date, levels: Iterable[tuple[dt.date, str]]) -> None:
        if keys := tuple(levels):
            version = self._pages.version
            self._pages.put(_RESTATED, version, RestatedLevels(through, keys, version))

    def note_superseded(self, through: dt.date | None, fact: Fact) -> None:
        """Once a day is published, index users rely on the imported levels too."""
        if through and isinstance(fact, ImportedLevel):
            self._pages.put(_CORRECTED, self._pages.version, CorrectedImport(through, fact))
