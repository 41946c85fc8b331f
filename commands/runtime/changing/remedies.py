"""The command that makes a change, by the route that the gate leaves open for it."""

from collections.abc import Mapping
from typing import Any

from commands.readers.facts.naming import Naming
from commands.readers.typed import Typed
from commands.runtime.changing import wording
from domain.errors import Refused
from domain.governance.bars import Breach, check_allowed
from domain.governance.consent import needs_correction, needs_proposal
from domain.index import Index
from domain.recording.admission import admit


def how_to(aim: str, index: Index, kind: str, fields: Mapping[str, Any]) -> str:
    """`To <aim>: indexledger …`, or why no command can."""
    try:
        return f"To {aim}: indexledger {_command(index, kind, fields)}"
    except Refused as error:
        cause = error.cause if isinstance(error, Breach) else error
        return f"There is no way to {aim} as things stand: {cause}"


def _command(index: Index, kind: str, fields: Mapping[str, Any]) -> str:
    admission = admit(index, Typed(kind, fields).entries(Naming(index.facts, None)), True)
    changes = [entry.change for entry in admission.entries]
    check_allowed(index, index.supposing(changes), changes)
    is_published = any(change.day and change.day < index.first_unpublished for change in changes)
    is_correction = is_published or needs_correction(index, changes)
    if is_correction or needs_proposal(index, changes):
        purpose = "correction" if is_correction else "decision"
        key = index.controls.key_option
        return (
            f'{purpose} propose {index.id} {wording.fact_option(kind, fields)} --reason "..."{key}'
        )
    has_a_past = any(index.superseded(each.table, each.identity.date) for each in changes)
    replacing = ' --replace --reason "..."' if admission.superseded or has_a_past else ""
    return f"record {index.id} {kind} {wording.as_words(fields)}{replacing}"
