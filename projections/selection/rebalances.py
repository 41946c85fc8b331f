"""The scheduled rebalances with the compositions recorded for them, and those that are due."""

import datetime as dt
from collections.abc import Iterator

from domain.diagnostics import Diagnostic, note
from domain.factbook import Factbook
from domain.governance.voting import open_proposals, vote_advice
from domain.messages.advice import Advice
from domain.rules.compositions import Composition
from domain.state.index_state import IndexState
from domain.state.proposals import Proposal
from domain.timetable import (
    LONGEST_ROLL,
    MethodologyVersion,
    ScheduledRebalance,
    effective_day,
    longest_lead_time,
    planned_rebalances,
    versions_between,
)
from domain.values import LAST_DAY, ONE_DAY
from projections.calculation.market.adjustment_days import (
    belongs_to_rebalance,
    roll_for_member_exchanges,
)


def scheduled_rebalances(
    facts: Factbook, first: dt.date, last: dt.date, selected_by: dt.date = LAST_DAY
) -> list[ScheduledRebalance]:
    """Return those with an adjustment day in that period, each under the version then in force."""
    end = facts.terminated_on or LAST_DAY
    first, last = max(first, facts.original.start_date), min(last, end)
    found = []
    for version in versions_between(facts, first, last):
        since, through = max(first, version.first), min(last, version.last)
        for each in _version_rebalances(facts, version, since, through, selected_by):
            # The last composition counts even if a closure keeps it from ever taking effect.
            day = end if each.composition and each.composition.date == end else each.adjustment_day
            if since <= day <= through:
                found.append(each)
    return found


def start_rebalance(facts: Factbook) -> ScheduledRebalance:
    """Return the start as a rebalance. On an adjustment day, it has its own selection day."""
    start = facts.original.start_date
    composition = next(facts.newest_first(Composition, start), None)
    for adjustment in scheduled_rebalances(facts, start, start + LONGEST_ROLL):
        if start in (adjustment.adjustment_day, adjustment.scheduled_day):
            # Whether the day rolls does not matter to a start, unless the selection day goes along.
            follows = adjustment.rules.schedule and adjustment.rules.schedule.selection.offset
            unknown_calendar = adjustment.unknown_calendar if follows else None
            return adjustment._replace(
                adjustment_day=start, composition=composition, unknown_calendar=unknown_calendar
            )
    return ScheduledRebalance(start, start, start, facts.rules(start), composition)


def selectable_rebalances(
    facts: Factbook, since: dt.date, selected_by: dt.date
) -> list[ScheduledRebalance]:
    """Return the start and the rebalances whose selection day has come, from `since` on."""
    start = facts.original.start_date
    longest = max(longest_lead_time(rules) for _, rules in facts.versions)
    earliest = max(since, start + ONE_DAY)
    later = scheduled_rebalances(facts, earliest, selected_by + longest, selected_by)
    first = [start_rebalance(facts)] if since <= start else []
    return [*first, *(each for each in later if each.scheduled_day != start)]


def due_rebalances(
    facts: Factbook, since: dt.date, selected_by: dt.date
) -> list[ScheduledRebalance]:
    selectable = selectable_rebalances(facts, since, selected_by)
    return [each for each in selectable if each.composition is None]


def open_proposal_for_rebalance(
    index: IndexState, rebalance: ScheduledRebalance
) -> Proposal | None:
    for proposal in open_proposals(index):
        proposed = (each for each in proposal.changes if isinstance(each, Composition))
        if any(belongs_to_rebalance(index.facts, each, rebalance) for each in proposed):
            return proposal
    return None


def due_rebalance_advice(
    index: IndexState, rebalance: ScheduledRebalance, command: Advice
) -> Diagnostic:
    """Advise the command that selects, or else a vote on the selection that has been made."""
    proposal = open_proposal_for_rebalance(index, rebalance)
    vote = vote_advice(index, proposal) if proposal else None
    return note("select-or-vote", select=command, vote=vote)


def _version_rebalances(
    facts: Factbook,
    version: MethodologyVersion,
    since: dt.date,
    through: dt.date,
    selected_by: dt.date,
) -> Iterator[ScheduledRebalance]:
    schedule = version.rules.schedule
    plans = list(planned_rebalances(facts, version.rules, since, through))
    for plan in plans:
        if plan.selection_day > selected_by:
            continue
        # Months that are over are not loaded, unless a member's holidays may have delayed the day.
        latest = plan.scheduled_day + LONGEST_ROLL
        may_be_late = schedule and schedule.adjustment.members_exchanges and latest >= since
        if plan.adjustment_day >= since or may_be_late or facts.all(Composition, since, latest):
            yield _attach_composition(facts, plan, version, {each.scheduled_day for each in plans})


def _attach_composition(
    facts: Factbook,
    plan: ScheduledRebalance,
    version: MethodologyVersion,
    scheduled_days: set[dt.date],
) -> ScheduledRebalance:
    """Attach the recorded composition, if there is one. It settles the adjustment day."""
    day = plan.scheduled_day
    near = facts.all(Composition, day - LONGEST_ROLL, day + LONGEST_ROLL)
    own = next((each for each in near if belongs_to_rebalance(facts, each, plan)), None)
    if own is None:
        plan = roll_for_member_exchanges(facts, plan, ())
        displaced = (each for each in near if _was_displaced(each, plan, version, scheduled_days))
        if (own := next(displaced, None)) is None:
            return plan
    return plan._replace(adjustment_day=effective_day(facts, own.date), composition=own)


def _was_displaced(
    composition: Composition,
    plan: ScheduledRebalance,
    version: MethodologyVersion,
    scheduled_days: set[dt.date],
) -> bool:
    """Say whether it was selected for this rebalance, before a change gave that another day."""
    if composition.selection is None or composition.selection.scheduled_day in scheduled_days:
        return False
    if composition.date == version.rules.start_date:
        return False
    was_for, days = composition.selection.scheduled_day, (composition.date, plan.adjustment_day)
    same_month = was_for.replace(day=1) == plan.scheduled_day.replace(day=1)
    is_the_one = same_month or composition.selection_date == plan.selection_day
    return is_the_one and all(version.first <= day <= version.last for day in days)
