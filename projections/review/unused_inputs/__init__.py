"""What a user has given that can have no effect on a level, and why.

A value that only repeats the default gets no word. Nor do files' rows about instruments that are
not held: files cover more than one index, and an instrument may be held later.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from domain.factbook import Factbook
from domain.facts import Change
from domain.index import Index
from domain.market.actions import Action
from domain.market.quotes import Sheet
from projections.calculation.replay import Replay
from projections.review.unused_inputs.actions import Idle, idle_for_outsiders, idle_in_actions
from projections.review.unused_inputs.facts import (
    idle_facts,
    idle_on_their_day,
    start_remarks,
    undone_replacements,
)
from projections.review.unused_inputs.keys import idle_keys


def without_effect(before: Index, after: Index, changes: Sequence[Change]) -> Iterator[str]:
    """`after` holds the changes."""
    facts = after.facts
    if not before.version or not all(isinstance(change, Sheet | Action) for change in changes):
        yield from _new_idle_keys(before.facts if before.version else None, facts)
    yield from _in_words((*idle_in_actions(facts, changes), *idle_facts(facts, changes)))
    yield from start_remarks(facts, changes)
    yield from undone_replacements(facts, changes)


def unused_actions_of_non_members(facts: Factbook, changes: Sequence[Change]) -> Iterator[str]:
    """For actions that were typed for this one index, where a wrong name is the likely cause."""
    return _in_words(idle_for_outsiders(facts, changes))


def passed_over_actions(
    replay: Replay, changes: Sequence[Change], since: dt.date, through: dt.date
) -> Iterator[str]:
    """Those that prices or a frozen member leave idle. The stretch must be calculable."""
    return _in_words(idle_on_their_day(replay, changes, since, through))


def _in_words(found: Iterable[Idle]) -> Iterator[str]:
    """Those that are idle for the same reason share a line."""
    alike = defaultdict(list)
    for idle in found:
        alike[idle.fields, idle.why].append(idle.fact)
    for (fields, why), (first, *others) in alike.items():
        what = f"{', '.join(map(repr, fields))} of the {first}" if fields else f"the {first}"
        verb = "have" if len(fields) > 1 or (others and not fields) else "has"
        yield f"{what}{f' and {len(others)} more' * bool(others)} {verb} no effect: {why}"


def _new_idle_keys(before: Factbook | None, after: Factbook) -> Iterator[str]:
    if before is None or before.versions != after.versions:
        known = (
            {each for _, rules in before.versions for each in idle_keys(rules)} if before else ()
        )
        found = dict.fromkeys(each for _, rules in after.versions for each in idle_keys(rules))
        yield from (f"{key} has no effect: {why}" for key, why in found if (key, why) not in known)
