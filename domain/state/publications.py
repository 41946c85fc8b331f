"""The record of what went out: publications, restatements and sets of daily files."""

import datetime as dt
from collections.abc import Iterator
from itertools import takewhile
from typing import Literal, NamedTuple

from domain.facts import Body, Fact
from domain.market.quotes import ImportedLevel
from domain.pages import Pages, Partition, StateTable
from domain.values import Day, PlainDecimal


class Dispatch(Body):
    """The sending of a day's files, as an event of its own or as part of a publication."""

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
    pro_forma: dict[Day, str] | None = None
    """A digest of each rebalance that it announces, by date. Format 2 has none."""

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


class CorrectedImport(NamedTuple):
    through: dt.date
    """The last day that was published at the time."""
    was: ImportedLevel


_PARTITION = Partition("dispatches", is_monthly=True)
_SENT: StateTable[dt.date, SentSet] = StateTable("sent", _PARTITION)
_LATEST: StateTable[None, SentSet] = StateTable("latest", _PARTITION)
"""The set that was sent last, kept in the newest month so that an evening edits only one page."""
_VOID: StateTable[dt.date, bool] = StateTable("void", Partition("corrected-dispatches"))
_CORRECTED: StateTable[int, CorrectedImport] = StateTable("imported", _VOID.partition)


class Dispatches:
    def __init__(self, pages: Pages) -> None:
        self._pages = pages

    def on(self, day: dt.date) -> SentSet | None:
        return self._pages.rows(_SENT, day).get(day)

    def newest_first(self) -> Iterator[SentSet]:
        """Yield the sets from the latest business date backwards."""
        for month in reversed(self._pages.months(_PARTITION)):
            sent = self._pages.rows(_SENT, month)
            yield from (sent[day] for day in sorted(sent, reverse=True))

    @property
    def latest(self) -> SentSet | None:
        """The set that went out last, whatever its day."""
        months = reversed(self._pages.months(_PARTITION))
        return next(filter(None, (self._pages.rows(_LATEST, m).get(None) for m in months)), None)

    @property
    def void_days(self) -> list[dt.date]:
        """The days whose sets a retraction has voided, and that have not gone out again."""
        return sorted(self._pages.rows(_VOID))

    @property
    def corrected_imports(self) -> list[CorrectedImport]:
        """The imported levels that were corrected, oldest first."""
        rows = self._pages.rows(_CORRECTED)
        return [rows[version] for version in sorted(rows)]

    def note(self, dispatch: Dispatch) -> None:
        earlier = self.on(dispatch.date)
        sent = SentSet(dispatch, self._pages.version, earlier.version if earlier else None)
        self._pages.put(_SENT, dispatch.date, sent, dispatch.date)
        self._pages.put(_LATEST, None, sent, self._pages.months(_PARTITION)[-1])
        if dispatch.date in self._pages.rows(_VOID):
            self._pages.put(_VOID, dispatch.date, None)

    def void_after(self, last: dt.date) -> None:
        days = (sent.dispatch.date for sent in self.newest_first())
        for day in list(takewhile(lambda day: day > last, days)):
            self._pages.put(_VOID, day, True)

    def note_superseded(self, through: dt.date | None, fact: Fact) -> None:
        """Note a superseded imported level, as users rely on those once a day is published."""
        if through and isinstance(fact, ImportedLevel):
            self._pages.put(_CORRECTED, self._pages.version, CorrectedImport(through, fact))


LevelKey = tuple[dt.date, str]
"""A date and a variant."""


class Level(NamedTuple):
    date: dt.date
    variant: str
    level: PlainDecimal | None
    """The level. It is None only in a restatement that takes a day's level back."""
    divisor: PlainDecimal | None


class LevelStatement(Body):
    date: Day
    """The last day that it covers."""
    revision: int
    """The stream's version whose replay gave the levels."""
    calculator: int
    levels: tuple[Level, ...]


class Publication(LevelStatement):
    kind: Literal["publication"] = "publication"
    dispatch: Dispatch | None = None

    def summary(self) -> str:
        return f"{len(self.levels)} levels as of v{self.revision}"


class Restatement(LevelStatement):
    """The published levels that a correction changes, at their new values."""

    kind: Literal["restatement"] = "restatement"
    official: bool
    """False if the published levels stand, and the difference is merely accepted."""

    def summary(self) -> str:
        return f"{len(self.levels)} levels {'restated' if self.official else 'left as published'}"


class Retraction(Body):
    """The days after `date` are unpublished again. What was published stays in the stream."""

    kind: Literal["retraction"] = "retraction"
    date: Day

    def summary(self) -> str:
        return "the later days are no longer published"
