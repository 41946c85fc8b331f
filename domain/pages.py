"""An index's state in pages, mostly one a year, so that a command loads only what it touches."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Page = dict[str, dict[Any, Any]]
"""Tables by name. Their values are immutable."""


@dataclass
class Slot:
    """A page, or the means to fetch it. `label` names this very content in a cache."""

    content: Page | Callable[[], Page]
    label: str | None = None

    def page(self) -> Page:
        if callable(self.content):
            self.content = self.content()
        return self.content


class Pages:
    """Copies share their pages until one of them writes."""

    def __init__(self, slots: dict[str, Slot] | None = None) -> None:
        self.slots = slots or {}
        self._own: set[str] = set()

    def copy(self) -> "Pages":
        self._own.clear()
        return Pages(dict(self.slots))

    def read(self, page: str, table: str) -> dict[Any, Any]:
        slot = self.slots.get(page)
        return slot.page().get(table, {}) if slot else {}

    def write(self, page: str, table: str) -> dict[Any, Any]:
        slot = self.slots.get(page)
        if slot is None or slot.label or page not in self._own:
            tables = slot.page() if slot else {}
            slot = self.slots[page] = Slot({name: dict(rows) for name, rows in tables.items()})
            self._own.add(page)
        return slot.page().setdefault(table, {})

    def years(self, prefix: str = "") -> list[int]:
        """The years that have a page named `prefix` and the year."""
        suffixes = (name.removeprefix(prefix) for name in self.slots if name.startswith(prefix))
        return sorted(int(suffix) for suffix in suffixes if suffix.isdigit())
