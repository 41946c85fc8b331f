"""The steps and warnings of a calculation, so that `explain` need not calculate a second time."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from domain.diagnostics import Diagnostic, warning
from domain.exact import Rational


class Cause(NamedTuple):
    rule: str
    instrument: str | None = None
    event: int | None = None
    """The version of the event behind it."""


class Step(NamedTuple):
    variant: str
    cause: Cause
    quantity: str
    """One of `shares`, `divisor`, `price`, `level`, `dividend` and `bar`."""
    before: Rational | None
    after: Rational | None
    formula: str
    terms: Mapping[str, Rational]


class Journal:
    def __init__(self) -> None:
        self.day = dt.date.min
        self.steps: list[Step] | None = None
        """The steps of the day, or None while nobody asks for them."""
        self.warnings: dict[Diagnostic, None] = {}

    def warn(self, code: str, subject: str | None = None, /, **values: object) -> None:
        """Note a warning for the day. Unlike a data warning, it does not stop a publication."""
        self.warnings[warning(code, subject, self.day, **values)] = None
