"""Recorded selections that the facts and rules now in force would no longer give."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from domain.diagnostics import Diagnostic, data_warning, note
from domain.errors import Damaged, Refused
from domain.exact import Rational, exact, trimmed_decimal
from domain.factbook import Factbook, Recorded
from domain.facts import ADMINISTRATIVE, DATED, STATIC
from domain.governance.voting import open_proposal_of, vote_advice
from domain.messages.advice import Advice
from domain.rules.compositions import Composition
from domain.state.index_state import IndexState
from domain.timetable import LONGEST_ROLL, ScheduledRebalance
from domain.values import LAST_DAY, ONE_DAY
from projections.selection.rebalances import selectable_rebalances
from projections.selection.results import run_selection, termination_caused_by


class StaleSelection(NamedTuple):
    composition: Composition
    warning: Diagnostic


def stale_selections(
    index: IndexState, untouched_until: int = 0, through: dt.date = LAST_DAY
) -> list[StaleSelection]:
    """Return the stale ones among the unpublished selections up to `through`.

    Only one whose inputs have changed, after the version `untouched_until`, is run again.
    """
    facts, end = index.facts, min(through, index.facts.terminated_on or LAST_DAY)
    touched = [
        each.fact
        for each in facts.recorded(Composition, _first_pending_day(index), end)
        if each.fact.selection and _may_have_changed(index, each, untouched_until)
    ]
    if not touched:
        return []
    rebalances = {r.composition.date: r for r in _rebalances_of(facts, touched) if r.composition}
    stale = []
    for each in touched:
        if cause := _why_stale(index, each, rebalances.get(each.date)):
            day = each.selection_date
            found = data_warning("stale-selection", None, each.date, selection_day=day, cause=cause)
            stale.append(StaleSelection(each, found))
    return stale


def recorded_selections(facts: Factbook, since: dt.date) -> list[ScheduledRebalance]:
    selected = [each for each in facts.all(Composition, since) if each.selection]
    return _rebalances_of(facts, selected) if selected else []


def different_selections(facts: Factbook, since: dt.date) -> Iterator[Diagnostic]:
    """Describe the recorded selections from that day on that these facts would not give."""
    for rebalance in recorded_selections(facts, since):
        day = rebalance.composition and rebalance.composition.selection_date
        try:
            if what := _differences(facts, rebalance, *run_selection(facts, rebalance)):
                yield note("selection-would-differ", None, day, differences=what)
        except Refused as error:
            yield note("selection-would-fail", None, day, cause=error)


def _first_pending_day(index: IndexState) -> dt.date:
    """Return the day after the last published level, since a rebalance waits for a level."""
    facts, day = index.facts, index.published_through
    if day and facts.disruption_on(day):
        while day > facts.original.start_date and not index.official(day, day):
            day -= ONE_DAY
    return day + ONE_DAY if day else index.first_unpublished


def _rebalances_of(facts: Factbook, selected: list[Composition]) -> list[ScheduledRebalance]:
    dates = {each.date for each in selected}
    found = selectable_rebalances(facts, min(dates), max(dates) + LONGEST_ROLL)
    return [each for each in found if each.composition and each.composition.date in dates]


def _may_have_changed(
    index: IndexState, recorded: Recorded[Composition], untouched_until: int
) -> bool:
    composition, version = recorded
    proposed = (state.proposal.changes for state in index.proposals.values())
    if version > untouched_until and any(composition in changes for changes in proposed):
        return True  # It was selected before the vote, and so before it was recorded.
    version, edited = max(version, untouched_until), index.pages.edited_since
    return (
        edited(version, STATIC)
        or edited(version, ADMINISTRATIVE)
        or edited(version, DATED, composition.chosen_on)
        or edited(version, DATED, composition.date, Composition.table)
    )


def _why_stale(
    index: IndexState, recorded: Composition, rebalance: ScheduledRebalance | None
) -> Diagnostic | None:
    if rebalance is None:
        return note("selection-unscheduled", index.id, day=recorded.date)
    select = Advice("select", (index.id, str(rebalance.selection_day)))
    try:
        again, ends = run_selection(index.facts, rebalance)
    except Damaged:
        raise
    except Refused as obstacle:
        return note("selection-impossible", obstacle=obstacle, select=select)
    if not (found := _differences(index.facts, rebalance, again, ends)):
        return None
    if again.date < _first_pending_day(index) and _weights(again) == _weights(recorded):
        return note("selection-in-published-days", day=again.date)
    proposal = open_proposal_of(index, again)
    vote = vote_advice(index, proposal) if proposal else None
    return note("selection-differs", differences=found, select=select, vote=vote)


def _differences(
    facts: Factbook, rebalance: ScheduledRebalance, again: Composition, ends: bool
) -> list[Diagnostic]:
    recorded, found = rebalance.composition, []
    assert recorded is not None
    if entering := sorted({*again.members} - {*recorded.members}):
        found.append(note("members-entering", instruments=entering))
    if leaving := sorted({*recorded.members} - {*again.members}):
        found.append(note("members-leaving", instruments=leaving))
    if not found and _weights(recorded) != _weights(again):
        found.append(_largest_shift(_weights(recorded), _weights(again)))
    if again.date != recorded.date:
        found.append(note("other-adjustment-day", day=again.date, recorded=recorded.date))
    if again.selection_date != recorded.selection_date:
        found.append(note("other-selection-day", day=again.selection_date))
    if ends and facts.terminated_on not in (recorded.date, again.date):
        found.append(note("would-end-index"))
    if not ends and termination_caused_by(facts, recorded):
        found.append(note("would-not-end-index"))
    return found


def _largest_shift(old: dict[str, Rational], new: dict[str, Rational]) -> Diagnostic:
    if not old or not new:
        return note("other-weighting")
    name = max(sorted(old), key=lambda name: abs(new[name] - old[name]))
    weight, recorded = trimmed_decimal(new[name], 12), trimmed_decimal(old[name], 12)
    return note("other-weights", name, weight=weight, recorded=recorded)


def _weights(composition: Composition) -> dict[str, Rational]:
    return dict(zip(composition.members, map(exact, composition.weights or ()), strict=False))
