"""Every kind of change to the facts, by its fixed topic."""

from collections.abc import Iterable
from typing import Any, TypeVar

from domain.facts import Body, Change, Withdrawal
from domain.governance.committees import Committee, Signer
from domain.market.actions import ACTIONS, Action
from domain.market.calendars import CalendarSpan, Closure
from domain.market.instruments import Alias, Instrument
from domain.market.quotes import INSTRUMENT_SHEETS, SHEETS, unpack_names
from domain.market.reference import Reference
from domain.rules.compositions import Composition
from domain.rules.determinations import Amendment, Disruption, Termination

B = TypeVar("B", bound=Body)


def by_topic(bodies: Iterable[type[B]]) -> dict[str, type[B]]:
    return {body.model_fields["kind"].default: body for body in bodies}


_PLAIN: list[type[Change]] = [
    *SHEETS.values(),
    *(Instrument, Alias, Composition, Reference, CalendarSpan, Closure),
    *(Amendment, Disruption, Termination, Committee, Signer, Withdrawal),
]
CHANGES: dict[str, type[Change]] = {**ACTIONS, **by_topic(_PLAIN)}


def change_from(fields: Any) -> Change:
    if not isinstance(fields, dict) or str(fields.get("kind")) not in CHANGES:
        raise ValueError("is no known kind of fact")
    return CHANGES[fields["kind"]].model_validate(fields)


def instruments_of(change: Change) -> tuple[str, ...]:
    """The instruments that must be known for the change to make sense."""
    if isinstance(change, INSTRUMENT_SHEETS):
        return unpack_names(change.names)
    if isinstance(change, Action):
        child = getattr(change, "other", None) if change.kind == "spin-off" else None
        return (change.instrument, child) if child else (change.instrument,)
    if isinstance(change, Composition):
        return change.members
    if isinstance(change, Reference | Alias):
        return (change.instrument,)
    return ()
