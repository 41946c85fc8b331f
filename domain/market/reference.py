"""Reference data: what selection rules know of a candidate beyond its prices."""

import re
from decimal import Decimal
from typing import ClassVar, Literal

from domain.facts import Fact, Identity
from domain.market.currencies import QuoteUnit
from domain.market.quotes import SIGNED_NUMBER
from domain.values import Day, Name


class Reference(Fact):
    """Numbers are plain decimals and flags are `true` or `false`; empty cells are left out."""

    table: ClassVar[str] = "reference"
    kind: Literal["reference"] = "reference"
    date: Day
    instrument: Name
    fields: dict[Name, str]
    currencies: dict[Name, QuoteUnit] | None = None
    """Of the amounts that are not in the selection's currency, by field."""

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.instrument,))

    def same_as(self, other: Fact) -> bool:
        if not isinstance(other, Reference):
            return False
        return (self._values(), self.currencies) == (other._values(), other.currencies)

    def _values(self) -> dict[str, Decimal | str]:
        return {
            field: Decimal(text) if re.fullmatch(SIGNED_NUMBER, text) else text
            for field, text in self.fields.items()
        }

    def summary(self) -> str:
        units = self.currencies or {}
        values = (f"{field}={text}{units.get(field, '')}" for field, text in self.fields.items())
        return " ".join([self.instrument, *values])
