"""The changes that record a selection, or that follow when one is withdrawn."""

import datetime as dt
from collections.abc import Sequence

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
    changes: list[Change] = [composition]
    if ends:
        changes.append(Termination(date=composition.date))
    if old := rebalance.composition:
        kept = {change.identity for change in changes}
        gone = (fact.identity for fact in (old, termination_caused_by(facts, old)) if fact)
        changes[:0] = (Withdrawal.for_identity(each) for each in gone if each not in kept)
    return composition, changes


def terminations_to_withdraw(
    facts: Factbook, changes: Sequence[Change], notes: list[Diagnostic]
) -> list[Withdrawal]:
    """Withdraw the terminations caused by selections that these changes withdraw or replace."""
    if not facts.terminated_on:
        return []
    touched = {change.identity for change in changes if change.identity.table == Termination.table}
    withdrawals = []
    for change in changes:
        is_selection = isinstance(change, Composition) and change.selection is not None
        if change.identity.table == Composition.table and not is_selection:
            old = facts.find(change.identity)
            end = termination_caused_by(facts, old) if isinstance(old, Composition) else None
            if end and end.identity not in touched:
                notes.append(note("index-goes-on", None, end.date))
                withdrawals.append(Withdrawal.for_identity(end.identity))
    return withdrawals
