"""What stands in the way of a publication, or deserves a word."""

import datetime as dt
from enum import IntEnum
from typing import NamedTuple


class Force(IntEnum):
    """The gravest comes first."""

    STOPS = 0
    """Nothing is published until it is mended."""
    ASKS = 1
    """It stops a publication until it is mended, or accepted with a reason."""
    WARNS = 2


class Finding(NamedTuple):
    force: Force
    check: str
    """Its kind, such as `stale-selection`."""
    text: str
    """The cause and the remedy. An acceptance holds for this text on this date."""
    date: dt.date | None = None

    def __str__(self) -> str:
        is_named = self.date is None or (self.force != Force.ASKS and str(self.date) in self.text)
        return self.text if is_named else f"{self.date}: {self.text}"
