"""Warnings about input that can have no effect on a level.

A value that only repeats the default draws none. Nor do files' rows about instruments that are not
held: files cover more than one index, and an instrument may be held later.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from domain.diagnostics import Diagnostic, note, warning
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.actions import Action
from domain.state.controls import RULE_TABLES
from domain.state.index_state import IndexState
from projections.calculation.replay import Replay
from projections.review.unused_inputs.actions import (
    UnusedFact,
    concerns_non_member,
    unused_action_fields,
)
from projections.review.unused_inputs.facts import start_warnings, undone_replacements, unused_facts
from projections.review.unused_inputs.keys import unused_keys
from projections.review.unused_inputs.selection_data import unused_selection_data


def unused_input_warnings(
    before: IndexState, after: IndexState, changes: Sequence[Change]
) -> Iterator[Diagnostic]:
    """Warn of what is unused in the changes that lead from `before` to `after`."""
    old, facts = before.facts if before.version else None, after.facts
    if old is None or any(change.table in RULE_TABLES for change in changes):
        known = set(unused_keys(old)) if old else set()
        yield from (each for each in dict.fromkeys(unused_keys(facts)) if each not in known)
    yield from unused_selection_data(old, facts, changes)
    unused = *unused_action_fields(facts, changes), *unused_facts(facts, changes)
    yield from _group_warnings(unused)
    yield from start_warnings(facts, changes)
    yield from undone_replacements(facts, changes)


def unused_actions_of_non_members(
    facts: Factbook, changes: Sequence[Change]
) -> Iterator[Diagnostic]:
    """Warn of actions typed for this one index, where a wrong name is the likely cause."""
    actions = (c for c in changes if isinstance(c, Action) and concerns_non_member(facts, c))
    return _group_warnings(UnusedFact(action, note("not-a-member")) for action in actions)


def skipped_action_warnings(
    replay: Replay, changes: Sequence[Change], since: dt.date, through: dt.date
) -> Iterator[Diagnostic]:
    """Warn of actions that prices or a freeze leave unused. The period must be calculable."""
    actions = (c for c in changes if isinstance(c, Action) and since <= c.ex_date <= through)
    if given := {str(action): action for action in actions}:
        warnings = replay.calculate(through, since).warnings
        skipped = (each.values for each in warnings if each.code == "action-skipped")
        yield from _group_warnings(
            UnusedFact(given[values["action"]], values["cause"])
            for values in skipped
            if values["action"] in given and not values["only"]
        )


def _group_warnings(found: Iterable[UnusedFact]) -> Iterator[Diagnostic]:
    groups = defaultdict(list)
    for fact, why, fields in found:
        groups[why, fields].append(fact)
    for (why, fields), (first, *others) in groups.items():
        subject = first.instrument if isinstance(first, Action) else first.subject
        day = first.ex_date if isinstance(first, Action) else first.date
        is_plural = len(fields) > 1 if fields else bool(others)
        yield warning(
            "unused-fact",
            subject,
            day,
            fact=first,
            fields=fields,
            more=len(others),
            is_plural=is_plural,
            cause=why,
        )
