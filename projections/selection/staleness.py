"""Recorded selections that the facts and rules now in force would no longer give."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from domain.diagnostics import some_of
from domain.errors import Damaged, Refused
from domain.exact import Rational, exact, plain
from domain.factbook import Factbook, Recorded
from domain.facts import ADMINISTRATIVE, DATED, STATIC, Change, Withdrawal
from domain.governance.voting import open_proposal_of, vote_advice
from domain.index import Index
from domain.rules.compositions import Composition
from domain.rules.determinations import Termination
from domain.timetable import LONGEST_ROLL, ScheduledRebalance
from domain.values import LAST_DAY, ONE_DAY
from projections.selection.outcomes import outcome
from projections.selection.rebalances import selectable_rebalances

_FLAGS = '--replace --reason "..."'


class StaleSelection(NamedTuple):
    composition: Composition
    rebalance: ScheduledRebalance | None
    """None if the schedule has none for it any more."""
    text: str
    """What differs, and the remedy."""


def stale_selections(
    index: Index, untouched_until: int = 0, through: dt.date = LAST_DAY
) -> list[StaleSelection]:
    """Of those unpublished up to `through`. Only one whose inputs have changed is run again.

    With `untouched_until`, only changes after that version count.
    """
    facts, end = index.facts, min(through, index.facts.terminated_on or LAST_DAY)
    touched = [
        each.fact
        for each in facts.recorded(Composition, _first_still_to_come(index), end)
        if each.fact.selection and _may_have_changed(index, each, untouched_until)
    ]
    if not touched:
        return []
    rebalances = {r.composition.date: r for r in _recorded(facts, touched) if r.composition}
    return [stale for each in touched if (stale := _judged(index, each, rebalances.get(each.date)))]


def recorded_selections(facts: Factbook, since: dt.date) -> list[ScheduledRebalance]:
    """The scheduled rebalances from that day on for which the rules have selected."""
    selected = [each for each in facts.all(Composition, since) if each.selection]
    return _recorded(facts, selected) if selected else []


def different_selections(facts: Factbook, since: dt.date) -> Iterator[str]:
    """The recorded selections from that day on which these facts would not give, in words."""
    for rebalance in recorded_selections(facts, since):
        day = rebalance.composition and rebalance.composition.selection_date
        try:
            if what := _difference(facts, rebalance, *outcome(facts, rebalance)):
                yield f"the selection of {day} would have come out differently ({what})"
        except Refused as error:
            yield f"the selection of {day} would have been refused: {error}"


def _first_still_to_come(index: Index) -> dt.date:
    """A rebalance waits for a level, so published days that a disruption left without one count."""
    facts, day = index.facts, index.published_through
    if day and facts.disruption_on(day):
        while day > facts.original.start_date and not index.official(day, day):
            day -= ONE_DAY
    return day + ONE_DAY if day else index.first_unpublished


def _recorded(facts: Factbook, selected: list[Composition]) -> list[ScheduledRebalance]:
    dates = {each.date for each in selected}
    found = selectable_rebalances(facts, min(dates), max(dates) + LONGEST_ROLL)
    return [each for each in found if each.composition and each.composition.date in dates]


def _may_have_changed(index: Index, recorded: Recorded[Composition], untouched_until: int) -> bool:
    composition, version = recorded
    if version > untouched_until and any(
        composition in state.proposal.changes for state in index.proposals.values()
    ):
        return True  # It was selected before the vote, and so before it was recorded.
    version, edited = max(version, untouched_until), index.pages.edited_since
    return (
        edited(version, STATIC)
        or edited(version, ADMINISTRATIVE)
        or edited(version, DATED, composition.chosen_on)
        or edited(version, DATED, composition.date, Composition.table)
    )


def _judged(
    index: Index, recorded: Composition, rebalance: ScheduledRebalance | None
) -> StaleSelection | None:
    cause = _cause(index, recorded, rebalance)
    text = f"the selection of {recorded.selection_date} is stale: {cause}"
    return StaleSelection(recorded, rebalance, text) if cause else None


def _cause(index: Index, recorded: Composition, rebalance: ScheduledRebalance | None) -> str | None:
    withdraw = f"indexledger record {index.id} rebalance date={recorded.date} cancel=true {_FLAGS}"
    if rebalance is None:
        return (
            f"the schedule has no rebalance for {recorded.date} any more. Withdraw it: {withdraw}"
        )
    select = f"indexledger select {index.id} {rebalance.selection_day} {_FLAGS}"
    try:
        again, changes = outcome(index.facts, rebalance)
    except Damaged:
        raise
    except Refused as obstacle:
        return f"it could not be made now ({obstacle}). Mend that, and select again: {select}"
    what = _difference(index.facts, rebalance, again, changes)
    if what and again.date < _first_still_to_come(index) and _weights(again) == _weights(recorded):
        return (
            f"it would now take effect on {again.date}, which is published. Let it take effect "
            'later: publish with --accept "..."'
        )
    remedy = f"Select again: {select}"
    if what and (proposal := open_proposal_of(index, again)):
        remedy = f"The new one awaits votes: {vote_advice(index, proposal)}"
    return what and f"it would now come out differently ({what}). {remedy}"


def _difference(
    facts: Factbook, rebalance: ScheduledRebalance, again: Composition, changes: list[Change]
) -> str | None:
    recorded = rebalance.composition
    assert recorded is not None
    old, new = set(recorded.members), set(again.members)
    moves = (("in", new - old), ("out", old - new))
    parts = [f"{way}: {some_of(sorted(names))}" for way, names in moves if names]
    if not parts and _weights(recorded) != _weights(again):
        parts.append(_largest_shift(_weights(recorded), _weights(again)))
    if again.date != recorded.date:
        parts.append(f"adjusted on {again.date}, not {recorded.date}")
    if again.selection_date != recorded.selection_date:
        parts.append(f"selected on {again.selection_date}")
    ends = any(isinstance(change, Termination) for change in changes)
    if ends and facts.terminated_on not in (recorded.date, again.date):
        parts.append("it would end the index")
    if not ends and any(
        isinstance(c, Withdrawal) and c.table == Termination.table for c in changes
    ):
        parts.append("it would no longer end the index")
    return "; ".join(parts) or None


def _weights(composition: Composition) -> dict[str, Rational]:
    return dict(zip(composition.members, map(exact, composition.weights or ()), strict=False))


def _largest_shift(old: dict[str, Rational], new: dict[str, Rational]) -> str:
    if not old or not new:
        return "another weighting"
    name = max(sorted(old), key=lambda name: abs(new[name] - old[name]))
    return f"other weights: {name} {plain(new[name], 12)}, not {plain(old[name], 12)}"
