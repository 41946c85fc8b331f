"""The classes of facts and withdrawals, by the kind under which they are stored."""

from collections.abc import Iterable
from typing import Any, TypeVar, get_args

from domain.facts import Body, Change, Fact, Withdrawal
from domain.market import calendars  # noqa: F401
from domain.market.actions import Action
from domain.market.instruments import Alias, Reference
from domain.market.quotes import INSTRUMENT_SHEETS, unpack_names
from domain.rules import committees, declarations  # noqa: F401
from domain.rules.compositions import Composition

B = TypeVar("B", bound=Body)


def classes_by_kind(bodies: Iterable[type[B]]) -> dict[str, type[B]]:
    """Map each value that a class's `kind` can take to the class. An open `kind` has none."""
    return {
        kind: body for body in bodies for kind in get_args(body.model_fields["kind"].annotation)
    }


def subclasses_by_kind(base: type[B]) -> dict[str, type[B]]:
    """Find the subclasses by kind. A new kind is found once its module is imported here."""
    found = classes_by_kind([base])
    for subclass in base.__subclasses__():
        found |= subclasses_by_kind(subclass)
    return found


FACTS = subclasses_by_kind(Fact)
CHANGES: dict[str, type[Change]] = {**FACTS, **classes_by_kind([Withdrawal])}
KINDS_ABOUT_INSTRUMENTS: tuple[type[Fact], ...] = Composition, Action, Reference, *INSTRUMENT_SHEETS
"""The dated facts that name instruments."""


def parse_change(fields: Any) -> Change:
    if not isinstance(fields, dict) or str(fields.get("kind")) not in CHANGES:
        raise ValueError("is not a known kind of fact")
    return CHANGES[fields["kind"]].model_validate(fields)


def instruments_of(change: Change) -> tuple[str, ...]:
    """Return the instruments that must be known for the change to make sense."""
    if isinstance(change, INSTRUMENT_SHEETS):
        return unpack_names(change.names)
    if isinstance(change, Action):
        return change.instruments
    if isinstance(change, Composition):
        return change.members
    if isinstance(change, Reference | Alias):
        return (change.instrument,)
    return ()
