"""What the selection rules give on a selection day: a composition, and perhaps the index's end."""

import datetime as dt
from collections.abc import Mapping
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from domain.errors import Incomplete, Refused
from domain.factbook import Factbook
from domain.rules.compositions import Candidate, Composition, Selection
from domain.rules.declarations import Amendment, Termination
from domain.rules.methodology import Methodology
from domain.rules.selection import select
from domain.rules.selection_rules import Ending
from domain.timetable import ScheduledRebalance
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation.market.adjustment_days import is_scheduled, roll_for_member_exchanges
from projections.calculation.market.field_values import FieldValues
from projections.calculation.market.membership import Membership, membership_on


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


def ids_of_listed_isins(
    facts: Factbook, listed: Mapping[str, str], day: dt.date
) -> dict[str, str | None]:
    """Return the ids by ISIN. A rule book lists companies, so an ISIN counts at any time."""
    register, ids = facts.register, dict[str, str | None]()
    for isin in listed:
        known_as = (*register.aliases.get(isin, ()), *register.isins.get(isin, ()))
        instruments = {alias.instrument for alias in known_as}
        only = instruments.pop() if len(instruments) == 1 else None
        ids[isin] = register.resolve(isin, day) or only
    return ids


def _apply_rules(facts: Factbook, rebalance: ScheduledRebalance) -> tuple[Composition, bool]:
    """Return the composition that the rules give, and whether it ends the index."""
    rules, old = rebalance.rules, rebalance.composition
    day = rebalance.require_known_calendars().selection_day
    is_start = rebalance.adjustment_day == rules.start_date
    before = old.date if old and not is_start else rebalance.adjustment_day
    fields, known = FieldValues(facts, rules, day), membership_on(facts, day, before)
    candidates = _candidates(facts, rebalance, fields, known)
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


def _candidates(
    facts: Factbook, rebalance: ScheduledRebalance, fields: FieldValues, known: Membership
) -> list[Candidate]:
    rules, day, listed = rebalance.rules, rebalance.selection_day, rebalance.rules.listed
    is_start = rebalance.adjustment_day == rules.start_date
    first = listed.composition if listed and listed.date == rules.start_date else {}
    if is_start and first:
        names = _first_members(facts, first, day)
        return _mark_all(names, True, "in the rule book's first composition")
    members, excluded = known.members, known.excluded
    if first and not members and not any(facts.newest_first(Composition, rules.start_date)):
        known_ids = filter(None, ids_of_listed_isins(facts, first, day).values())
        members = set(known_ids) - excluded.keys()
    if rules.selection is None:
        if is_start:
            raise Refused.of("no-selection-rules", rules.id)
        return _mark_all(sorted(members), True, "member; only the weights are set again")
    selection = rules.selection
    # Amendments up to the start say how the index begins, even if it is selected before that.
    if earlier := facts.rules(max(day, rules.start_date)).selection:
        selection = selection.with_screens_of_selection_day(earlier)
    universe = set(facts.register.attributes)
    if rules.selection.universe == "reference":
        universe = set(fields.reference)
        if not universe:
            raise Incomplete.of("no-reference-data", None, day)
    outside: set[str] = set()
    if listed and listed.universe:
        outside = universe.difference(ids_of_listed_isins(facts, listed.universe, day).values())
    gone = sorted(universe & excluded.keys() - outside)
    return [
        *select(selection, universe - outside - excluded.keys(), members, fields),
        *(Candidate(instrument=name, selected=False, reason=str(excluded[name])) for name in gone),
        *_mark_all(sorted(outside), False, "not in the rule book's universe"),
        *_mark_all(sorted(members - universe), False, "a member without a row of reference data"),
    ]


def _mark_all(names: list[str], selected: bool, reason: str) -> list[Candidate]:
    return [Candidate(instrument=name, selected=selected, reason=reason) for name in names]


def _first_members(facts: Factbook, listed: Mapping[str, str], day: dt.date) -> list[str]:
    ids = ids_of_listed_isins(facts, listed, day)
    if unknown := [f"{isin} ({listed[isin]})" for isin, name in ids.items() if not name]:
        raise Incomplete.of("listed-company-unknown", companies=unknown)
    return sorted(filter(None, ids.values()))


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
