"""The one account of which levels were official when, and of the facts that made them."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from domain.pages import Pages, Partition, StateTable
from domain.state.publications import Level, LevelKey, Publication, Restatement
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

StatementKind = Literal["publication", "restatement", "retraction"]


class Statement(NamedTuple):
    """What one event made official for a day and a variant. A retraction leaves no level."""

    version: int
    kind: StatementKind
    level: Level


class OfficialLevel(NamedTuple):
    """All that was ever official for a day and a variant, oldest first."""

    statements: tuple[Statement, ...]

    @property
    def current(self) -> Level:
        return self.statements[-1].level

    @property
    def first(self) -> Level | None:
        """The level as first published. A day that only a restatement has added has none."""
        for statement in self.statements:
            if statement.kind == "publication":
                return statement.level
        return None

    @property
    def is_restated(self) -> bool:
        return self.first != self.current

    @property
    def is_retracted(self) -> bool:
        return self.statements[-1].kind == "retraction"

    def before(self, version: int) -> Level | None:
        """Return what was official just before the event with that version."""
        earlier = [each.level for each in self.statements if each.version < version]
        return earlier[-1] if earlier else None

    def after(self, version: int) -> Statement | None:
        """Return the statement that took the place of what was official at that version."""
        return next((each for each in self.statements if each.version > version), None)


class Basis(NamedTuple):
    """The revision and the calculator whose replay gives the official figures of a period."""

    first: dt.date
    last: dt.date
    revision: int
    calculator: int


class ChangedLevels(NamedTuple):
    """The official levels that one restatement or retraction has changed."""

    through: dt.date
    """The last day that was published at the time."""
    keys: tuple[LevelKey, ...]
    version: int


class _Newest(NamedTuple):
    """The last published day, and a revision that gives all days after the earlier bases."""

    through: dt.date
    revision: int


_PUBLISHED = Partition("published", is_monthly=True)
_NEWEST: StateTable[None, _Newest] = StateTable("newest", _PUBLISHED)
"""It is kept in the month of its day, so that a publication edits only one page."""
_LEVELS: StateTable[LevelKey, OfficialLevel] = StateTable(
    "level", Partition("official", is_monthly=True)
)
_CORRECTED = Partition("corrected")
_EARLIER_BASES: StateTable[None, tuple[Basis, ...]] = StateTable("bases", _CORRECTED)
_LEFT_AS_PUBLISHED: StateTable[None, frozenset[Level]] = StateTable("left", _CORRECTED)
_RESTATEMENTS: StateTable[int, ChangedLevels] = StateTable("restatement", _CORRECTED)
_RETRACTIONS: StateTable[int, ChangedLevels] = StateTable("retraction", _CORRECTED)
_CALCULATOR: StateTable[None, int] = StateTable("calculator", Partition("format"))


class OfficialHistory:
    def __init__(self, pages: Pages) -> None:
        self._pages = pages

    @property
    def published_through(self) -> dt.date | None:
        return newest.through if (newest := self._newest()) else None

    @property
    def calculator(self) -> int | None:
        """The version of the calculator that last published or restated levels."""
        return self._pages.rows(_CALCULATOR).get(None)

    def levels(
        self, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> dict[LevelKey, OfficialLevel]:
        """Return whatever was official at any time, so retracted levels too."""
        return {
            key: official
            for month in self._pages.months(_LEVELS.partition, first, last)
            for key, official in self._pages.rows(_LEVELS, month).items()
            if first <= key[0] <= last
        }

    def level(self, key: LevelKey) -> OfficialLevel | None:
        return self._pages.rows(_LEVELS, key[0]).get(key)

    @property
    def left_as_published(self) -> frozenset[Level]:
        """The replay's differing levels, to which the newest correction chose not to restate."""
        return self._pages.rows(_LEFT_AS_PUBLISHED).get(None, frozenset())

    @property
    def restatements(self) -> Iterable[ChangedLevels]:
        return self._pages.rows(_RESTATEMENTS).values()

    @property
    def retractions(self) -> Iterable[ChangedLevels]:
        return self._pages.rows(_RETRACTIONS).values()

    def bases(self, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY) -> Iterator[Basis]:
        """Yield the bases of the published days of a period, each cut to that period.

        There is only one, unless a correction or an upgrade has left earlier days as published.
        """
        bases = self._pages.rows(_EARLIER_BASES).get(None, ())
        if (newest := self._newest()) and (calculator := self.calculator):
            since = bases[-1].last + ONE_DAY if bases else FIRST_DAY
            bases += (Basis(since, newest.through, newest.revision, calculator),)
        for basis in bases:
            cut = basis._replace(first=max(first, basis.first), last=min(last, basis.last))
            if cut.first <= cut.last:
                yield cut

    def is_replayed_by(self, calculator: int) -> bool:
        """Return whether the facts in force give every official figure, with that calculator."""
        return calculator == self.calculator and not self._pages.rows(_EARLIER_BASES).get(None)

    def publish(self, publication: Publication) -> None:
        if publication.calculator != self.calculator:
            self._keep_bases(self.bases())
            self._pages.put(_CALCULATOR, None, publication.calculator)
        self._set_newest(publication.date, publication.revision)
        self._add("publication", publication.levels)

    def restate(self, restatement: Restatement) -> None:
        """Apply a restatement. It lists every difference, so none from earlier is left over."""
        pages, is_official = self._pages, restatement.official
        self._keep_bases(() if is_official else self.bases())
        pages.put(_CALCULATOR, None, restatement.calculator)
        pages.put(_LEFT_AS_PUBLISHED, None, frozenset(() if is_official else restatement.levels))
        self._set_newest(restatement.date, restatement.revision)
        if is_official and (keys := self._add("restatement", restatement.levels)):
            changed = ChangedLevels(restatement.date, keys, pages.version)
            pages.put(_RESTATEMENTS, pages.version, changed)

    def retract(self, last: dt.date, start: dt.date) -> None:
        """Take back the days after `last`, of an index that starts on `start`."""
        pages, newest = self._pages, self._newest()
        if newest is None:
            return
        later = self.levels(last + ONE_DAY).items()
        blanks = [Level(*key, None, None) for key, each in later if not each.is_retracted]
        if keys := self._add("retraction", blanks):
            changed = ChangedLevels(newest.through, keys, pages.version)
            pages.put(_RETRACTIONS, pages.version, changed)
        kept = frozenset(level for level in self.left_as_published if level.date <= last)
        pages.put(_LEFT_AS_PUBLISHED, None, kept)
        earlier = self._pages.rows(_EARLIER_BASES).get(None, ())
        self._keep_bases(
            each._replace(last=min(each.last, last)) for each in earlier if each.first <= last
        )
        while (through := self.published_through) and through > last:
            pages.put(_NEWEST, None, None, through)
        if last >= start:
            self._set_newest(last, newest.revision)
        else:
            self._keep_bases(())

    def _newest(self) -> _Newest | None:
        months = reversed(self._pages.months(_PUBLISHED))
        return next(filter(None, (self._pages.rows(_NEWEST, m).get(None) for m in months)), None)

    def _set_newest(self, through: dt.date, revision: int) -> None:
        self._pages.put(_NEWEST, None, _Newest(through, revision), through)

    def _keep_bases(self, bases: Iterable[Basis]) -> None:
        self._pages.put(_EARLIER_BASES, None, tuple(bases))

    def _add(self, kind: StatementKind, levels: Iterable[Level]) -> tuple[LevelKey, ...]:
        keys = []
        for level in levels:
            keys.append(key := (level.date, level.variant))
            earlier = known.statements if (known := self.level(key)) else ()
            statement = Statement(self._pages.version, kind, level)
            self._pages.put(_LEVELS, key, OfficialLevel((*earlier, statement)), level.date)
        return tuple(keys)
