"""An index that its own selections end. The termination goes with the selection that caused it."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import islice

from domain.factbook import Factbook
from domain.facts import Change, Withdrawal
from domain.rules.compositions import Composition
from domain.rules.determinations import Amendment, Termination
from domain.rules.methodology import Methodology
from domain.rules.selection_rules import Ending
from domain.timetable import is_scheduled
from domain.values import ONE_DAY


def ends_the_index(facts: Factbook, rules: Methodology, before: dt.date, count: int) -> bool:
    """With so many names, after the compositions before that day. Only scheduled ones count."""
    ending = _ending(rules)
    if ending is None or count >= ending.below:
        return False
    earlier = facts.newest_first(Composition, before - ONE_DAY)
    scheduled = (c for c in earlier if c.date > rules.start_date and is_scheduled(facts, c))
    short = [c for c in islice(scheduled, ending.adjustments - 1) if len(c.members) < ending.below]
    return len(short) == ending.adjustments - 1


def termination_by(facts: Factbook, composition: Composition) -> Termination | None:
    """The one that this selection caused. One that a person recorded for the same day is not."""
    day = composition.date
    recorded = facts.recorded(Termination, day, day) if composition.selection else []
    if not recorded:
        return None
    ((termination, version),), count = recorded, len(composition.members)
    endings = [ending for _, rules in facts.versions if (ending := _ending(rules))]
    if not any(count < ending.below for ending in endings):
        return None
    if ends_the_index(facts, facts.rules(day), day, count):
        return termination
    # The rules would not end it now. They may have, if they or the history have changed since.
    kinds = (Amendment, Composition)
    changed = any(facts.pages.edited_since(version, k.shelf, day, k.table) for k in kinds)
    return termination if changed else None


def ends_withdrawn(
    facts: Factbook, changes: Sequence[Change], notes: list[str]
) -> list[Withdrawal]:
    """For the selections that these changes withdraw, or replace by given members."""
    touched = {change.identity for change in changes if change.identity.table == Termination.table}
    ends = [end for end in _caused_by_superseded(facts, changes) if end.identity not in touched]
    notes += [no_longer_ends(end.date) for end in ends]
    return [Withdrawal.for_identity(end.identity) for end in ends]


def no_longer_ends(day: dt.date) -> str:
    return f"the index goes on after {day}: the selection that ended it is gone"


def _caused_by_superseded(facts: Factbook, changes: Sequence[Change]) -> Iterator[Termination]:
    for change in changes if facts.terminated_on else ():
        is_selection = isinstance(change, Composition) and change.selection is not None
        if change.identity.table == Composition.table and not is_selection:
            old = facts.find(change.identity)
            if isinstance(old, Composition) and (end := termination_by(facts, old)):
                yield end


def _ending(rules: Methodology) -> Ending | None:
    return rules.selection.terminate if rules.selection else None
