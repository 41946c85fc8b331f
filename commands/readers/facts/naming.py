"""What a file's names and time stamps mean to one index."""

import datetime as dt
import unicodedata
from collections import Counter
from functools import lru_cache

from commands.readers.dates import When, local_date
from domain.errors import Refused
from domain.factbook import Factbook
from domain.market.currencies import major_unit
from domain.values import LAST_DAY

_DOLLARS = {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"}


class Naming:
    def __init__(self, facts: Factbook, timezone: str | None = None) -> None:
        self.facts, self.register, self.timezone = facts, facts.register, timezone
        self.left_out: Counter[str] = Counter()
        """Rows by the name that the index does not know."""

    def instrument(self, name: str, when: When | None) -> str | None:
        if name in self.register.attributes and name not in self.register.aliases:
            return name
        return self.register.resolve(name, local_date(when, None) if when else LAST_DAY)

    def near_misses(self) -> list[tuple[str, str]]:
        """Names that were left out, and differ from an id only in case, width or a last dot."""
        ids = {_loosely(name): name for name in self.register.attributes} if self.left_out else {}
        return [(name, ids[key]) for name in self.left_out if (key := _loosely(name)) in ids][:10]

    def day(self, when: When, instrument: str | None) -> dt.date:
        """The date at the instrument's exchange."""
        if not isinstance(when, dt.datetime):
            return when
        timezone = self.timezone
        if timezone is None and instrument in self.register and instrument:
            exchange = self.register.on(instrument, when.date()).exchange
            timezone = self.facts.calendar(exchange).timezone if exchange else None
            if timezone is None and not when.utcoffset():
                raise Refused(
                    f"{when} is in UTC, and {instrument} has no exchange to take the date from; "
                    "give it one, or add --timezone"
                )
        return local_date(when, timezone)


@lru_cache(maxsize=2**16)
def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def is_written(currency: str, sign: str) -> bool:
    """Whether a code, or a bare dollar sign, can stand for that currency."""
    return currency in _DOLLARS if sign == "$" else major_unit(currency) == major_unit(sign)
