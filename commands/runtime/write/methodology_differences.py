"""Notes on where the rules in force differ from what a file or an amendment says."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from commands.readers.extracts import ImportContext
from commands.readers.manual_entry import ManualEntry
from commands.readers.methodology_file import Definition
from commands.runtime.write.argument_spelling import as_amendment, fact_option, field_words
from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Refused
from domain.facts import Fact
from domain.governance.consent import route_of
from domain.governance.prohibitions import ControlViolation, check_allowed
from domain.governance.voting import propose_advice
from domain.index import Index
from domain.messages.advice import Advice, Placeholder
from domain.recording.admission import admit
from domain.recording.amendments import is_definition_key, move_first_composition
from domain.recording.differences import flat_keys_of, is_same, key_differences
from domain.rules.committees import Committee, Signer
from domain.rules.declarations import Amendment, Redefinition
from domain.rules.methodology import Methodology
from domain.state.controls import STRICT, control_settings_of
from domain.values import LAST_DAY, ONE_DAY


def control_timing_notes(before: Index, after: Index, today: dt.date) -> Iterator[Diagnostic]:
    """Report the controls that take effect at another time than their amendment's date."""
    for key in STRICT:
        value = after.controls.value(key, today)
        is_new = not before.version or value != before.controls.value(key, today)
        if is_new and value != getattr(after.facts.rules(today).governance, key):
            waits = key == "discretionary_compositions" and not after.has_published
            yield note("control-ignores-date", key, waits=waits, value=value)
    if not before.version and after.controls.signatures:
        for (day, key), is_on in after.controls.settings.items():
            if key == "signatures" and not is_on and day > dt.date.min:
                yield warning("signatures-outlast-amendment", None, day)


def overridden_amendment_warnings(
    index: Index, given: Iterable[Amendment], today: dt.date
) -> Iterator[Diagnostic]:
    """Warn of an amendment that was given again, and so is still overridden by a newer one."""
    settings, controls = index.controls.settings, index.controls
    latest = {key: (day, strict) for (day, key), strict in sorted(control_settings_of(given))}
    for key, (day, is_strict) in latest.items():
        is_recorded = key != "signatures" and settings.get((day, key)) == is_strict
        if is_recorded and controls.is_strict_on(key, max(day, today)) != is_strict:
            wanted = is_strict == STRICT[key]
            fields = {"date": first_free_amendment_day(index), f"governance.{key}": wanted}
            remedy = how_to_record(index, "amendment", fields)
            yield warning("amendment-outranked", key, day, value=wanted, **remedy)


def first_free_amendment_day(index: Index) -> dt.date:
    """Return the first unpublished day on which no amendment sets a control, to repeat none."""
    taken = {day for day, _ in index.controls.settings}
    day = max(index.first_unpublished, index.facts.original.start_date + ONE_DAY)
    while day in taken:
        day += ONE_DAY
    return day


def how_to_record(index: Index, kind: str, fields: Mapping[str, Any]) -> dict[str, object]:
    """Return a message's values for the command that records a fact, or for why none can."""
    try:
        return {"command": _recording_advice(index, kind, fields), "obstacle": None}
    except Refused as error:
        return {"command": None, "obstacle": error}


def _recording_advice(index: Index, kind: str, fields: Mapping[str, Any]) -> Advice:
    entries = ManualEntry(kind, fields).entries(ImportContext(index.facts, None))
    admission = admit(index, entries, True)
    changes = [entry.change for entry in admission.entries]
    check_allowed(index, index.with_changes(changes), changes)
    published = (c.day for c in changes if c.day and c.day < index.first_unpublished)
    difference = next((note("changed-day", None, day) for day in published), None)
    if purpose := route_of(index, changes, difference).purpose:
        return propose_advice(index, purpose, fact_option(kind, fields))
    was_superseded = any(index.superseded(each.table, each.identity.date) for each in changes)
    command = Advice("record", (index.id, kind, *field_words(fields)))
    replacing = Advice(options=(("replace", None), ("reason", Placeholder('"..."'))))
    return command.plus(replacing) if admission.superseded or was_superseded else command


def changed_rule_warnings(
    index: Index, definition: Definition, today: dt.date
) -> Iterator[Diagnostic]:
    """Warn of the keys in which a file differs from both the original and the amended rules."""
    original, rules = index.facts.original, definition.methodology
    newest = flat_keys_of(index.facts.rules(LAST_DAY))
    newest |= {f"governance.{key}": index.controls.value(key, today) for key in STRICT}
    found = key_differences(flat_keys_of(original), flat_keys_of(rules))
    keys = [each.key for each in found if not is_same(each.new, newest.get(each.key))]
    if not keys:
        return
    if not index.published_through:
        remedy = note("replace-definition")
        if _is_redefinition_restricted(index, rules):
            fields = amendment_fields(original, rules)
            remedy = note("change-definition", **how_to_record(index, "amendment", fields))
    elif any(map(is_definition_key, keys)):
        remedy = note("definition-is-fixed")
    else:
        is_control = any(key.startswith("governance.") for key in keys)
        day = first_free_amendment_day(index) if is_control else index.first_unpublished
        fields = as_amendment(rules.model_dump(mode="json", exclude_none=True), keys)
        remedy = note("amend-from-now", **how_to_record(index, "amendment", {"date": day} | fields))
    file = definition.source.name
    yield warning("file-differs-from-ledger", file, index=index.id, keys=keys, remedy=remedy)


def lifted_control_notes(
    index: Index, definition: Definition, today: dt.date
) -> Iterator[Diagnostic]:
    """Report the controls that a file promises, although an amendment has turned them off."""
    amendments = (e.change for e in definition.entries if isinstance(e.change, Amendment))
    amended = {key for (_, key), _ in control_settings_of(amendments)}
    texts = definition.methodology.governance, index.facts.original.governance
    for key, strict in STRICT.items():
        is_promised = key not in amended and all(getattr(text, key) == strict for text in texts)
        if is_promised and not index.controls.is_strict_on(key, today):
            fields = {"date": first_free_amendment_day(index), f"governance.{key}": strict}
            remedy = how_to_record(index, "amendment", fields)
            yield note("control-lifted", key, file=definition.source.name, value=strict, **remedy)


def amendment_fields(old: Methodology, new: Methodology) -> dict[str, Any]:
    keys = (each.key for each in key_differences(flat_keys_of(old), flat_keys_of(new)))
    fields = as_amendment(new.model_dump(mode="json", exclude_none=True), keys)
    return {"date": new.start_date} | fields


def missing_fact_notes(index: Index, definition: Definition, replace: bool) -> Iterator[Diagnostic]:
    """Report recorded facts that a file lacks, as editing the file withdraws nothing.

    A file that lists keys or committees counts as their register, since one that needs a vote is
    recorded as a manual entry even if it was first written there.
    """
    name, facts = definition.source.name, index.facts
    stated = {entry.change.identity for entry in definition.entries}
    registers = {identity.table for identity in stated} - {Amendment.table}
    recorded: list[Fact] = [*facts.all(Amendment), *facts.all(Committee), *facts.all(Signer)]
    for fact in recorded:
        is_expected = (
            name in index.source_files_of(fact.identity)
            or fact.table in registers
            or (replace and (fact.day or LAST_DAY) >= index.first_unpublished)
        )
        if is_expected and fact.identity not in stated:
            key_fields = fact.model_dump(include={"date", "name"})
            remedy = how_to_record(index, fact.kind, key_fields | {"cancel": "true"})
            yield note("file-lacks-fact", name, fact=fact.identity, **remedy)


def _is_redefinition_restricted(index: Index, rules: Methodology) -> bool:
    moved = (entry.change for entry in move_first_composition(index.facts, rules))
    changes = [Redefinition(methodology=rules), *moved]
    try:
        check_allowed(index, index.with_changes(changes), changes)
    except ControlViolation:
        return True
    except Refused:
        return False  # The folder's other files may make it fit.
    return route_of(index, changes).purpose is not None
