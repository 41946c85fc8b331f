"""The controls in force. They follow the order in which they were recorded, not their dates."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from domain.errors import Refused
from domain.factbook import Factbook
from domain.governance.committees import Committee, Signer, person
from domain.pages import Shelf, Table
from domain.rules.definitions import Redefinition
from domain.rules.determinations import Amendment
from domain.rules.methodology import Governance

STRICT = {"signatures": True, "must_restate": True, "discretionary_compositions": False}
"""Each key of `[governance]`, with the value that restrains."""
RULE_TABLES = (Amendment.table, Redefinition.table)
SHELF = Shelf("controls")

Place = tuple[dt.date, str]
"""The date of an amendment, or the earliest of all dates for the definition; and the key."""


class _Setting(NamedTuple):
    order: int
    is_strict: bool


_SETTINGS: Table[Place, _Setting] = Table("setting", SHELF)


class Controls:
    def __init__(self, facts: Factbook) -> None:
        self._facts = facts

    @property
    def signatures(self) -> bool:
        return self.restrains("signatures")

    @property
    def must_restate(self) -> bool:
        return self.restrains("must_restate")

    @property
    def bars_discretion(self) -> bool:
        return self.restrains("discretionary_compositions")

    @property
    def committees(self) -> list[Committee]:
        """Those that act."""
        return [committee for committee in self._facts.all(Committee) if committee.members]

    @property
    def keys(self) -> dict[str, str]:
        return {person(signer.name): signer.key for signer in self._facts.all(Signer)}

    @property
    def has_two_keys(self) -> bool:
        return len(set(self.keys.values())) >= 2

    @property
    def settings(self) -> dict[Place, bool]:
        return {place: each.is_strict for place, each in self._facts.pages.rows(_SETTINGS).items()}

    def restrains(self, key: str) -> bool:
        """The newest word counts. For signatures, any word that asks for them does."""
        rows = self._facts.pages.rows(_SETTINGS).items()
        said = sorted((each.order, day, each.is_strict) for (day, k), each in rows if k == key)
        return any(is_strict for *_, is_strict in (said if key == "signatures" else said[-1:]))

    def can_decide(self, committee: Committee) -> bool:
        """Whether enough of its members can cast a vote that counts."""
        signing = {key for name, key in self.keys.items() if name in committee.seats}
        return not self.signatures or len(signing) >= committee.votes_needed

    def counts(self, user: str, key: str | None) -> bool:
        """Of what they once signed with it. A replaced key may have been in other hands."""
        return not self.signatures or (key is not None and self.keys.get(person(user)) == key)

    def follow_the_rules(self, order: int) -> None:
        """After a change of the rules. A key that an amendment merely repeats keeps its place."""
        pages, old, new = self._facts.pages, self.settings, dict(_settings_in(self._facts))
        for place in sorted(old.keys() | new.keys()):
            if old.get(place) != new.get(place):
                pages.put(_SETTINGS, place, _Setting(order, new[place]) if place in new else None)


def _settings_in(facts: Factbook) -> Iterator[tuple[Place, bool]]:
    for key, strict in STRICT.items():
        yield (dt.date.min, key), getattr(facts.original.governance, key) == strict
    for amendment in facts.all(Amendment):
        given, unset = amendment.changes.get("governance", {}), amendment.changes.get("unset")
        paths = unset if isinstance(unset, list) else [unset]
        if not isinstance(given, dict):
            continue
        try:
            governance = Governance.of(given)
        except Refused:
            continue  # The gate refuses it, and says why.
        for key, strict in STRICT.items():
            if key in given or "governance" in paths or f"governance.{key}" in paths:
                yield (amendment.date, key), getattr(governance, key) == strict
