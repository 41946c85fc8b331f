"""What an administrator declares about the index as a whole."""

import json
from typing import ClassVar, Literal, Self

from pydantic import JsonValue, model_validator

from domain.facts import LASTING, Fact
from domain.values import Day, flat


class Amendment(Fact):
    """Methodology keys that take new values from `date` on. Numbers and dates are text."""

    table: ClassVar[str] = "amendment"
    shelf = LASTING
    subject = "amendment"
    kind: Literal["amendment"] = "amendment"
    date: Day
    changes: dict[str, JsonValue]

    def summary(self) -> str:
        return " ".join(f"{key}={_as_typed(value)}" for key, value in flat(self.changes))


def _as_typed(value: JsonValue) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


class Disruption(Fact):
    """A market disruption from `date`; `until` is its last day, once that is known."""

    table: ClassVar[str] = "disruption"
    shelf = LASTING
    subject = "disruption"
    kind: Literal["disruption"] = "disruption"
    date: Day
    until: Day | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until and self.until < self.date:
            raise ValueError("the disruption ends before it starts")
        return self


class Termination(Fact):
    """`date` is the last day with a level."""

    table: ClassVar[str] = "termination"
    shelf = LASTING
    subject = "termination"
    kind: Literal["termination"] = "termination"
    date: Day
