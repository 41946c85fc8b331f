"""Where `[governance]` does not hold as its dates suggest, and how to set it."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from commands.readers.facts.naming import ImportContext
from commands.readers.typed import ManualEntry
from commands.runtime.write.argument_spelling import fact_option, field_words
from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Refused
from domain.governance.consent import route_of
from domain.governance.prohibitions import check_allowed
from domain.governance.voting import propose_advice
from domain.index import Index
from domain.messages.advice import Advice, Placeholder
from domain.recording.admission import admit
from domain.rules.determinations import Amendment
from domain.state.controls import STRICT, settings_of
from domain.values import ONE_DAY


def undated(before: Index, after: Index, today: dt.date) -> Iterator[Diagnostic]:
    """The date of an amendment does not put off what it does to a control."""
    for key in STRICT:
        value = after.controls.value(key, today)
        is_new = not before.version or value != before.controls.value(key, today)
        if is_new and value != getattr(after.facts.rules(today).governance, key):
            waits = key == "discretionary_compositions" and not after.has_published
            yield (note("control-ignores-date", key, waits=waits, value=value))
    if not before.version and after.controls.signatures:
        yield from (
            warning("signatures-outlast-amendment", None, day)
            for (day, key), is_on in after.controls.settings.items()
            if key == "signatures" and not is_on and day > dt.date.min
        )


def overridden(index: Index, given: Iterable[Amendment], today: dt.date) -> Iterator[Diagnostic]:
    """An amendment that is given again is known already, and so stays behind a newer one."""
    settings, controls = index.controls.settings, index.controls
    last_words = {key: (day, strict) for (day, key), strict in sorted(settings_of(given))}
    for key, (day, is_strict) in last_words.items():
        is_recorded = key != "signatures" and settings.get((day, key)) == is_strict
        if is_recorded and controls.is_strict_on(key, max(day, today)) != is_strict:
            wanted = is_strict == STRICT[key]
            fields = {"date": first_free_amendment_day(index), f"governance.{key}": wanted}
            yield (
                warning(
                    "amendment-outranked",
                    key,
                    day,
                    value=wanted,
                    **how_to_record(index, "amendment", fields),
                )
            )


def first_free_amendment_day(index: Index) -> dt.date:
    """The first unpublished day on which no amendment speaks of a control, so none is repeated."""
    taken = {day for day, _ in index.controls.settings}
    day = max(index.first_unpublished, index.facts.original.start_date + ONE_DAY)
    while day in taken:
        day += ONE_DAY
    return day


def how_to_record(index: Index, kind: str, fields: Mapping[str, Any]) -> dict[str, object]:
    """Return a message's values for the command that records a fact, or for why none can."""
    try:
        return {"command": _command(index, kind, fields), "obstacle": None}
    except Refused as error:
        return {"command": None, "obstacle": error}


def _command(index: Index, kind: str, fields: Mapping[str, Any]) -> Advice:
    admission = admit(
        index, ManualEntry(kind, fields).entries(ImportContext(index.facts, None)), True
    )
    changes = [entry.change for entry in admission.entries]
    check_allowed(index, index.with_changes(changes), changes)
    published = (c.day for c in changes if c.day and c.day < index.first_unpublished)
    difference = next((note("changed-day", None, day) for day in published), None)
    if purpose := route_of(index, changes, difference).purpose:
        return propose_advice(index, purpose, fact_option(kind, fields))
    has_a_past = any(index.superseded(each.table, each.identity.date) for each in changes)
    command = Advice("record", (index.id, kind, *field_words(fields)))
    replacing = Advice(options=(("replace", None), ("reason", Placeholder('"..."'))))
    return command.plus(replacing) if admission.superseded or has_a_past else command
