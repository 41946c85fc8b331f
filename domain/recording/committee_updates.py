"""A committee that is recorded again keeps whatever is not restated."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from domain.diagnostics import Diagnostic, note, problem
from domain.errors import Refused
from domain.facts import Identity
from domain.recording.entries import Entry
from domain.rules.committees import Committee
from domain.state.index_state import IndexState


def complete_committees(
    index: IndexState, entries: Iterable[Entry], may_replace: bool, notes: list[Diagnostic]
) -> Iterator[Entry]:
    """Fill in each committee's unstated terms, unless the submission has withdrawn it before."""
    withdrawn: set[Identity] = set()
    for entry in entries:
        given = entry.change
        if isinstance(given, Committee):
            known = None if given.identity in withdrawn else index.facts.find(given.identity)
            if isinstance(known, Committee):
                completed = _complete_committee(
                    index, known, given, may_replace and entry.may_revive, notes
                )
                entry = replace(entry, change=completed)
            elif "subjects" not in given.model_fields_set:
                others = [committee.name for committee in index.facts.all(Committee)]
                lacking = problem(
                    "committee-needs-subjects", given.name, index=index.id, known=others
                )
                raise Refused(entry.locate(lacking))
        elif given.kind == "withdrawal":
            withdrawn.add(given.identity)
        yield entry


def _complete_committee(
    index: IndexState,
    known: Committee,
    given: Committee,
    may_replace: bool,
    notes: list[Diagnostic],
) -> Committee:
    stated = given.model_dump(include=given.model_fields_set)
    # A file that is read again says what it said before, and that has been superseded since.
    superseded = () if may_replace else index.superseded(Committee.table, None)
    for old in (known, *superseded):
        if old.model_dump(include=given.model_fields_set) == stated and isinstance(old, Committee):
            return old
    kept = known.with_seats(given.members) if "members" in stated else known
    committee = Committee.of(kept.model_dump() | stated)
    if committee.members:
        terms = note(
            "committee-terms",
            committee.name,
            rule=committee.rule,
            seats=len(committee.members),
            subjects=committee.subjects,
            votes_needed=committee.votes_needed,
        )
        notes.append(terms)
    return committee
