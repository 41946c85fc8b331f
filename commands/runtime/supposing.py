"""An index as it would be under other facts or rules. Nothing here is ever stored."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from commands.readers.facts.naming import Naming
from commands.readers.files import Extract
from commands.readers.typed import Typed
from commands.runtime.connection import OpenIndex
from commands.runtime.gate import Submission
from commands.runtime.proposing import rehearsal
from domain.amending import first_composition_moved, read_amendments
from domain.entries import Entry
from domain.errors import Refused
from domain.facts import Change
from domain.index import Index
from domain.rules.compositions import Composition
from domain.rules.definitions import Redefinition
from domain.rules.determinations import Amendment
from domain.terms import flat
from domain.values import FIRST_DAY, LAST_DAY
from projections.review.diffs import Suspect
from projections.review.impact import first_day_touched
from projections.review.reselection import select_again
from projections.review.soundness import check_calculable

_OF_SELECTION = ("selection", "schedule", "weighting", "listed")


def supposed(
    opened: OpenIndex,
    extracts: Sequence[Extract],
    keys: Mapping[str, Any],
    effective: dt.date | None,
) -> tuple[Index, list[Suspect]]:
    """With what differs from the recorded index. Publications and committees are no obstacle."""
    trial = rehearsal(opened, "what if")
    trial.take_extracts(extracts)
    given = [entry.change for entry in trial.entries]
    since = first_day_touched(opened.index.facts, given)
    since = min(since, *(change.day or FIRST_DAY for change in given), LAST_DAY)
    if keys:
        taken = len(trial.entries)
        given += _set_keys(trial, dict(_dotted(keys)), effective)
        given += (entry.change for entry in trial.entries[taken:])
        since = min(since, effective or FIRST_DAY)
    check_calculable(trial.index.facts, trial.entries)
    if not given:
        opened.notes.append("what this says is recorded already")
    again = select_again(opened.index.facts, trial.index, since) if given else []
    if again:
        opened.notes.append(f"selections that come out differently: {len(again)}")
    if any(key.partition(".")[0] in _OF_SELECTION for key in keys):
        opened.notes += _given_compositions(trial.index, since)
    suspects = [Suspect("what-if", change, None) for change in given]
    return trial.index, suspects + [Suspect("selecting again", *each) for each in again]


def _set_keys(trial: Submission, keys: dict[str, Any], effective: dt.date | None) -> list[Change]:
    """They hold from that day to the end, whatever was amended later. Returns a new definition."""
    facts, opened = trial.index.facts, trial.opened
    if "date" in keys or "id" in keys:
        raise Refused("'date' and 'id' are no keys to change; for a first day, give --effective")
    fields = keys | {"date": effective or facts.original.start_date}
    # To an index that has published nothing, even the keys that define it are open.
    blank = Index(trial.index.id)
    blank.facts.define(facts.original)
    entries = Typed("amendment", fields).entries(Naming(facts, None))
    read = [entry.change for entry in read_amendments(blank, entries, True)]
    definitions: list[Change] = []
    for definition in (change for change in read if isinstance(change, Redefinition)):
        if effective:
            raise Refused("a key that defines the index holds from its start; drop --effective")
        moved = first_composition_moved(facts, definition.methodology)
        opened.record(definition)
        trial.take(moved)
        definitions.append(definition)
    first = effective or facts.original.start_date
    for amendment in (change for change in read if isinstance(change, Amendment)):
        named = {key for key, _ in flat(amendment.changes)}
        later = [
            each.date
            for each in facts.all(Amendment)
            if each.date > first and named & {key for key, _ in flat(each.changes)}
        ]
        trial.take([Entry(amendment.model_copy(update={"date": day})) for day in (first, *later)])
        opened.notes += (f"the keys also override the amendment of {day}" for day in later)
    return definitions


def _dotted(keys: Mapping[str, Any], table: str = "") -> Iterator[tuple[str, Any]]:
    """As they are typed. A float means its shortest decimal form."""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{table}{key}.")
        elif value is None or value == "":
            raise Refused(f"'{table}{key}' has no value; to remove it, give: unset={table}{key}")
        elif isinstance(value, list | tuple):
            items = (f'"{item}"' if isinstance(item, str) else str(item) for item in value)
            yield table + key, f"[{', '.join(items)}]"
        else:
            yield table + key, repr(value) if isinstance(value, float) else value


def _given_compositions(index: Index, since: dt.date) -> Iterator[str]:
    if count := sum(not each.selection for each in index.facts.all(Composition, since)):
        yield (
            f"given compositions ({count}) are not selected again: their members stay, "
            "as do any weights or shares that came with them"
        )
