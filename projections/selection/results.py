"""What the selection rules give on a selection day: a composition, and perhaps the index's end."""

import datetime as dt
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from domain.errors import Refused
from domain.factbook import Factbook
from domain.rules.compositions import Composition, Selection
from domain.rules.declarations import Amendment, Termination
from domain.rules.methodology import Methodology
from domain.rules.selection_rules import Ending
from domain.timetable import ScheduledRebalance
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation.market.adjustment_days import is_scheduled, roll_for_member_exchanges
from projections.calculation.market.field_values import FieldValues
from projections.calculation.market.membership import membership_on
from projections.selection.candidates import judge_candidates


class SelectionResult(NamedTuple):
    composition: Composition
    ends_index: bool


def run_selection(
    facts: Factbook, rebalance: ScheduledRebalance, unpublished: dt.date = FIRST_DAY
) -> SelectionResult:
    """Run the rules for a rebalance, whose day never rolls back before `unpublished`."""
    composition, ends = _apply_rules(facts, rebalance)
    if (later := facts.rules(composition.date)) != rebalance.rules and later.schedule:
        # A newcomer's holiday has moved the day into another version, whose rules then select.
        rules = later.model_copy(update={"schedule": rebalance.rules.schedule})
        composition, ends = _apply_rules(facts, rebalance._replace(rules=rules))
    if composition.date < unpublished <= rebalance.scheduled_day:
        composition = composition.model_copy(update={"date": rebalance.scheduled_day})
    return SelectionResult(composition, ends)


def _apply_rules(facts: Factbook, rebalance: ScheduledRebalance) -> tuple[Composition, bool]:
    """Return the composition that the rules give, and whether it ends the index."""
    rules, old = rebalance.rules, rebalance.composition
    day = rebalance.require_known_calendars().selection_day
    is_start = rebalance.adjustment_day == rules.start_date
    before = old.date if old and not is_start else rebalance.adjustment_day
    fields, known = FieldValues(facts, rules, day), membership_on(facts, day, before)
    candidates = judge_candidates(facts, rebalance, fields, known)
    members = [candidate.instrument for candidate in candidates if candidate.selected]
    ends = not is_start and ends_index(facts, rules, before, len(members))
    if not members and not ends and not rules.cash:
        raise Refused.of("empty-selection", None, day)
    weights = None
    if not rules.weighting.one_share_each and members:
        exactly = rules.weighting.target_weights(members, fields, rules.cash)
        weights = tuple(Fraction(*map(int, exactly[name].as_integer_ratio())) for name in members)
    if not is_start:
        old_members_before = min(before, rebalance.scheduled_day)
        rebalance = roll_for_member_exchanges(
            facts, rebalance, {*members, *known.held}, old_members_before
        ).require_known_calendars()
    composition = Composition(
        date=rebalance.adjustment_day,
        members=tuple(members),
        weights=weights,
        selection_date=day,
        selection=Selection(scheduled_day=rebalance.scheduled_day, candidates=tuple(candidates)),
    )
    return composition, ends


def ends_index(facts: Factbook, rules: Methodology, before: dt.date, count: int) -> bool:
    """Say whether so few members end it, after the scheduled compositions before that day."""
    ending = _termination_rule(rules)
    if ending is None or count >= ending.below:
        return False
    earlier = facts.newest_first(Composition, before - ONE_DAY)
    scheduled = (c for c in earlier if c.date > rules.start_date and is_scheduled(facts, c))
    short = [c for c in islice(scheduled, ending.adjustments - 1) if len(c.members) < ending.below]
    return len(short) == ending.adjustments - 1


def termination_caused_by(facts: Factbook, composition: Composition) -> Termination | None:
    """Return the termination that this selection caused, and not one that a person recorded."""
    day = composition.date
    recorded = facts.recorded(Termination, day, day) if composition.selection else []
    if not recorded:
        return None
    ((termination, version),), count = recorded, len(composition.members)
    endings = [ending for _, rules in facts.versions if (ending := _termination_rule(rules))]
    if not any(count < ending.below for ending in endings):
        return None
    if ends_index(facts, facts.rules(day), day, count):
        return termination
    # The rules would not end it now. They may have, if they or the history have changed since.
    kinds = (Amendment, Composition)
    changed = any(facts.pages.edited_since(version, k.partition, day, k.table) for k in kinds)
    return termination if changed else None


def _termination_rule(rules: Methodology) -> Ending | None:
    return rules.selection.terminate if rules.selection else None
