"""What the reader hands out: a file as it was understood, for any index to take its part of."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

from commands.readers.facts.naming import ImportContext
from domain.recording.entries import Entry


class Part(Protocol):
    def entries(self, naming: ImportContext) -> list[Entry]: ...


class Ready(NamedTuple):
    """Entries that mean the same to every index."""

    ready: list[Entry]

    def entries(self, naming: ImportContext) -> list[Entry]:
        return self.ready


@dataclass
class Extract:
    name: str
    kind: str
    parts: list[Part]
    notes: list[str]
    timezone: str | None = None
    rows_by_name: Mapping[str, int] = field(default_factory=dict)
    """For each instrument, as the file names it."""
    rows_by_index: Mapping[str, int] = field(default_factory=dict)
    named: frozenset[str] = frozenset()
    """The options that bore on the file, and the names in `--where` and `--ignore-column`."""

    def look_alikes(self, ids: Iterable[str]) -> list[tuple[str, str]]:
        """Its names that differ from one of the ids only in case, width, a last dot or a star."""
        alike = self._by_loose_name
        return [(name, id_) for id_ in ids for name in alike.get(_loosely(id_), ()) if name != id_]

    @cached_property
    def _by_loose_name(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for name in self.rows_by_name:
            names[_loosely(name)].append(name)
        return dict(names)


@lru_cache(maxsize=2**16)
def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".*†‡ ")
