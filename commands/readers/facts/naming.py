"""What a file's names and time stamps mean to one index."""

import datetime as dt
from collections import Counter
from collections.abc import Callable
from functools import cached_property

from commands.readers.words.dates import When, local_date
from domain.errors import Refused
from domain.factbook import Factbook
from domain.values import LAST_DAY


class ImportContext:
    def __init__(
        self,
        facts: Factbook,
        timezone: str | None = None,
        has_index: Callable[[str], bool] = frozenset().__contains__,
        is_one_of_many: bool = False,
    ) -> None:
        self.facts, self.register, self.timezone = facts, facts.register, timezone
        self.has_index = has_index
        """Whether the ledger holds an index of that id."""
        self.is_one_of_many = is_one_of_many
        self.taken: set[str] = set()
        """The names of which the index took a row."""
        self.lapsed: Counter[str] = Counter()
        """Rows by a name that the index knows, but not for their day."""
        self.of_other_indices = 0
        """Rows that a family's file gives to them."""
        self.left_out: list[str] = []
        """Why other rows of names that it knows were not taken."""
        self.notes: list[str] = []

    def note_once(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    @cached_property
    def known(self) -> set[str]:
        """Every name that stands for an instrument on some day."""
        return {*self.register.attributes, *self.register.aliases, *self.register.isins}

    def instrument(self, name: str, when: When | None) -> str | None:
        if name in self.register.attributes and name not in self.register.aliases:
            return name
        return self.register.resolve(name, local_date(when, None) if when else LAST_DAY)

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
