"""The changes that record a selection, or that follow when one is withdrawn."""

import datetime as dt
from collections.abc import Iterator, Sequence

from domain.diagnostics import Diagnostic, note
from domain.factbook import Factbook
from domain.facts import Change, Withdrawal
from domain.rules.compositions import Composition
from domain.rules.declarations import Termination
from domain.timetable import ScheduledRebalance
from domain.values import FIRST_DAY
from projections.selection.results import run_selection, termination_caused_by


def selection_changes(
    facts: Factbook, rebalance: ScheduledRebalance, unpublished: dt.date = FIRST_DAY
) -> tuple[Composition, list[Change]]:
    """Select, and return the composition with the changes that record it."""
    composition, ends = run_selection(facts, rebalance, unpublished)
    changes: list[Change] = [composition, *([Termination(date=composition.date)] if ends else [])]
    if old := rebalance.composition:
        kept = {change.identity for change in changes}
        gone = (fact.identity for fact in (old, termination_caused_by(facts, old)) if fact)
        changes[:0] = (Withdrawal.for_identity(each) for each in gone if each not in kept)
    return composition, changes


def terminations_to_withdraw(
    facts: Factbook, changes: Sequence[Change], notes: list[Diagnostic]
) -> list[Withdrawal]:
    """For the selections that these changes withdraw, or replace by given members."""
    touched = {change.identity for change in changes if change.identity.table == Termination.table}
    ends = [end for end in _caused_by_superseded(facts, changes) if end.identity not in touched]
    notes += [note("index-goes-on", None, end.date) for end in ends]
    return [Withdrawal.for_identity(end.identity) for end in ends]


def _caused_by_superseded(facts: Factbook, changes: Sequence[Change]) -> Iterator[Termination]:
    for change in changes if facts.terminated_on else ():
        is_selection = isinstance(change, Composition) and change.selection is not None
        if change.identity.table == Composition.table and not is_selection:
            old = facts.find(change.identity)
            if isinstance(old, Composition) and (end := termination_caused_by(facts, old)):
                yield end
