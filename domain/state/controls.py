"""The controls in force. They follow the order in which they were recorded, not their dates.

Only what format 1 recorded waits for its date, as it did then.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Change
from domain.pages import Partition, StateTable
from domain.rules.committees import Committee, Signer, normalise_name
from domain.rules.declarations import Amendment, Redefinition
from domain.rules.methodology import Governance, unset_paths

STRICT = {"signatures": True, "must_restate": True, "discretionary_compositions": False}
"""Each key of `[governance]`, with the value that restrains."""
RULE_TABLES = (Amendment.table, Redefinition.table)
VOTER_TABLES = (Committee.table, Signer.table)
CONTROL_TABLES = (*RULE_TABLES, *VOTER_TABLES)
CONTROLS_PARTITION = Partition("controls")
BY_DATE = 0
"""The order of all that format 1 recorded."""

Place = tuple[dt.date, str]
"""The date of an amendment, or the earliest of all dates for the definition; and the key."""


class _Setting(NamedTuple):
    order: int
    is_strict: bool
    is_new: bool = False
    """Whether the control changed when this was recorded."""


_SETTINGS: StateTable[Place, _Setting] = StateTable("setting", CONTROLS_PARTITION)


class Controls:
    def __init__(self, facts: Factbook) -> None:
        self._facts = facts

    @property
    def signatures(self) -> bool:
        return self.is_strict_on("signatures", dt.date.max)

    def must_restate(self, today: dt.date) -> bool:
        return self.is_strict_on("must_restate", today)

    def forbids_discretion(self, day_of_effect: dt.date) -> bool:
        return self.is_strict_on("discretionary_compositions", day_of_effect)

    @property
    def committees(self) -> list[Committee]:
        """The committees that have members, and so can act."""
        return [committee for committee in self._facts.all(Committee) if committee.members]

    @property
    def keys(self) -> dict[str, str]:
        return {normalise_name(signer.name): signer.key for signer in self._facts.all(Signer)}

    @property
    def has_two_keys(self) -> bool:
        return len(set(self.keys.values())) >= 2

    @property
    def settings(self) -> dict[Place, bool]:
        return {place: each.is_strict for place, each in self._facts.pages.rows(_SETTINGS).items()}

    @property
    def turning_days(self) -> set[dt.date]:
        return _turning_days(self._facts.pages.rows(_SETTINGS))

    def is_strict_on(self, key: str, day: dt.date) -> bool:
        return _is_strict_on(self._facts.pages.rows(_SETTINGS), key, day)

    def value(self, key: str, day: dt.date) -> bool:
        """Return the control's value as `[governance]` would spell it."""
        return self.is_strict_on(key, day) == STRICT[key]

    def were_changed_by(self, amendment: Amendment) -> bool:
        rows = self._facts.pages.rows(_SETTINGS).items()
        return any(each.is_new for (day, _), each in rows if day == amendment.date)

    def can_decide(self, committee: Committee) -> bool:
        """Return whether enough of the committee's members can cast a vote that counts."""
        signing = {key for name, key in self.keys.items() if name in committee.seats}
        return not self.signatures or len(signing) >= committee.votes_needed

    def is_signature_current(self, user: str, key: str | None) -> bool:
        """Return whether what the user signed still counts. A replaced key may have leaked."""
        is_current = key is not None and self.keys.get(normalise_name(user)) == key
        return is_current or not self.signatures

    def update_from_rules(self, order: int) -> None:
        """Update the settings from the rules. A key that is merely repeated keeps its order."""
        pages, stated = self._facts.pages, dict(_stated_settings(self._facts))
        old = dict(pages.rows(_SETTINGS))
        kept = {place: each for place, each in old.items() if stated.get(place) == each.is_strict}
        new = {place: _Setting(order, is_strict) for place, is_strict in stated.items()} | kept
        days = _turning_days(old) | _turning_days(new)
        for place in sorted((old | new).keys() - kept.keys()):
            key = place[1]
            is_new = any(_is_strict_on(old, key, d) != _is_strict_on(new, key, d) for d in days)
            setting = new[place]._replace(is_new=is_new) if place in new else None
            pages.put(_SETTINGS, place, setting)


def states_controls(change: Change) -> bool:
    if isinstance(change, Amendment):
        return any(control_settings_of([change]))
    return isinstance(change, Redefinition)


def control_settings_of(amendments: Iterable[Amendment]) -> Iterator[tuple[Place, bool]]:
    """Yield each control that the amendments set, and whether they make it strict."""
    for amendment in amendments:
        given, paths = amendment.changes.get("governance", {}), unset_paths(amendment.changes)
        if not isinstance(given, dict) or not (given or paths):
            continue
        try:
            governance = Governance.of(given)
        except Refused:
            continue  # The gate refuses it, and says why.
        for key, strict in STRICT.items():
            if key in given or "governance" in paths or f"governance.{key}" in paths:
                yield (amendment.date, key), getattr(governance, key) == strict


def _stated_settings(facts: Factbook) -> Iterator[tuple[Place, bool]]:
    for key, strict in STRICT.items():
        yield (dt.date.min, key), getattr(facts.original.governance, key) == strict
    yield from control_settings_of(facts.all(Amendment))


def _turning_days(settings: Mapping[Place, _Setting]) -> set[dt.date]:
    """Return the first day of each period in which the controls stay the same."""
    return {dt.date.min, *(day for (day, _), each in settings.items() if each.order == BY_DATE)}


def _is_strict_on(settings: Mapping[Place, _Setting], key: str, day: dt.date) -> bool:
    """Apply the newest setting. Signatures are required if any setting asks for them."""
    stated = {date: setting for (date, name), setting in settings.items() if name == key}
    if key == "signatures":
        return any(setting.is_strict for setting in stated.values())
    begun = [(s.order, date) for date, s in stated.items() if s.order > BY_DATE or date <= day]
    return bool(begun) and stated[max(begun)[1]].is_strict
