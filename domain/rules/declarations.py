"""An administrator's declarations about the index as a whole, from an amendment to its end."""

import datetime as dt
import json
from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import JsonValue, model_validator

from domain.errors import Refused
from domain.facts import ADMINISTRATIVE, STATIC, Fact
from domain.rules.methodology import Methodology
from domain.values import Day, flatten_keys


class Amendment(Fact):
    """Methodology keys that take new values from `date` on. Numbers and dates are text."""

    table: ClassVar[str] = "amendment"
    partition = STATIC
    subject = "amendment"
    kind: Literal["amendment"] = "amendment"
    date: Day
    changes: dict[str, JsonValue]

    def summary(self) -> str:
        changes = flatten_keys(self.changes)
        return " ".join(f"{key}={_format_value(value)}" for key, value in changes)


def _format_value(value: JsonValue) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


class Disruption(Fact):
    """A market disruption from `date`; `until` is its last day, once that is known."""

    table: ClassVar[str] = "disruption"
    partition = STATIC
    subject = "disruption"
    kind: Literal["disruption"] = "disruption"
    date: Day
    until: Day | None = None

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.until and self.until < self.date:
            raise ValueError("the disruption ends before it starts")
        return self


class Termination(Fact):
    """The end of the index. `date` is the last day with a level."""

    table: ClassVar[str] = "termination"
    partition = STATIC
    subject = "termination"
    kind: Literal["termination"] = "termination"
    date: Day


class Redefinition(Fact):
    """A methodology that replaces the one with which the index was created."""

    table: ClassVar[str] = "definition"
    partition = STATIC
    subject = "amendment"
    kind: Literal["redefinition"] = "redefinition"
    methodology: Methodology

    def summary(self) -> str:
        rules = self.methodology
        variants = " ".join(variant.id for variant in rules.variants)
        return f"{rules.name}, from {rules.start_date}, with the variants {variants}"


class Retirement(Fact):
    """A mark that hides the index from patterns. It stays the newest event until withdrawn."""

    table: ClassVar[str] = "retirement"
    partition = ADMINISTRATIVE
    kind: Literal["retirement"] = "retirement"


def methodology_versions(
    original: Methodology, amendments: Iterable[Amendment]
) -> list[tuple[dt.date, Methodology]]:
    """Return each version with the day from which it is in force, oldest first."""
    versions = [(dt.date.min, original)]
    for amendment in sorted(amendments, key=lambda amendment: amendment.date):
        try:
            versions.append((amendment.date, versions[-1][1].with_amendment(amendment.changes)))
        except Refused as error:
            raise Refused.of("invalid-amendment", None, amendment.date, cause=error) from None
    return versions


class StateLayout(NamedTuple):
    """What the calculator prepares from its first day, for any version of the rules that needs it.

    It moves no digit of the days before that version, but a checkpoint fits only one layout.
    """

    price_places: int
    share_places: int
    fixes_shares: bool

    @classmethod
    def for_versions(cls, versions: Sequence[Methodology]) -> Self:
        return cls(
            max(rules.rounding.price for rules in versions),
            max(rules.rounding.shares for rules in versions),
            any(rules.rebalance.fixing == "selection-day" for rules in versions),
        )
