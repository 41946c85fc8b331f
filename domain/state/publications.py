"""Official levels. That we published 101.37 is a fact, kept to be compared with the replay."""

import datetime as dt
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

from pydantic import PlainSerializer

from domain.facts import Body
from domain.state.dispatches import Dispatch
from domain.values import Day

_Shown = Annotated[Decimal, PlainSerializer(lambda number: f"{number:f}", when_used="json")]


class Level(NamedTuple):
    date: dt.date
    variant: str
    level: _Shown | None
    """None only in a restatement that takes a day's level back."""
    divisor: _Shown | None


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
    """The set of daily files that went out with it."""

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


class OfficialLevel(NamedTuple):
    """One variant's published day."""

    first: Level | None
    current: Level
    accepted: Level | None = None
    """The replay's different value, which a correction decided not to restate."""
    accepted_by: tuple[str, ...] = ()
    """The corrections that brought it about."""

    @property
    def is_restated(self) -> bool:
        return self.first != self.current
