"""From the selection rules and the facts of a selection day to a composition."""

import datetime as dt
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import islice

from domain.errors import Incomplete, Refused
from domain.factbook import Factbook
from domain.facts import Fact
from domain.market.actions import Action, Exit, SpinOff
from domain.rules.compositions import Candidate, Composition, Selection
from domain.rules.determinations import Termination
from domain.rules.selection import select
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation.measures import Measures
from projections.selection.rebalances import ScheduledRebalance, selectable, with_members


def outcome(facts: Factbook, rebalance: ScheduledRebalance) -> tuple[Composition, list[Fact]]:
    """The composition, and all that is to be recorded: with it, the end if the rules say so."""
    rules, day = rebalance.rules, rebalance.selection_day
    is_start = rebalance.adjustment_day == rules.start_date
    measures = Measures(facts, rules, day)
    candidates = _candidates(facts, rebalance, measures, is_start)
    members = [candidate.instrument for candidate in candidates if candidate.selected]
    ends = not is_start and _ends_the_index(facts, rebalance, len(members))
    if not members and not ends and not rules.cash:
        raise Refused(f"the selection of {day} yields nobody; mend the reference data")
    weights = None
    if rules.weighting.scheme != "price" and members:
        exactly = rules.weighting.of_members(members, measures, rules.cash)
        weights = tuple(Fraction(*map(int, exactly[name].as_integer_ratio())) for name in members)
    composition = Composition(
        date=rules.start_date if is_start else with_members(facts, rebalance, members),
        members=tuple(members),
        weights=weights,
        selection_date=day,
        selection=Selection(scheduled_day=rebalance.scheduled_day, candidates=tuple(candidates)),
    )
    return composition, [composition, *([Termination(date=composition.date)] if ends else [])]


def different_selections(facts: Factbook, since: dt.date) -> Iterator[str]:
    """The recorded selections from that day on which these facts would not give, in words."""
    for rebalance in recorded_selections(facts, since):
        recorded, day = rebalance.composition, rebalance.selection_day
        assert recorded is not None
        try:
            again, _ = outcome(facts, rebalance)
        except Refused as error:
            yield f"the selection of {day} would have been refused: {error}"
            continue
        ins, outs = {*again.members} - {*recorded.members}, {*recorded.members} - {*again.members}
        changes = [
            f"{way} {', '.join(sorted(n))}" for way, n in (("in:", ins), ("out:", outs)) if n
        ]
        if not again.same_as(recorded):
            what = "; ".join(changes) or "other weights, or another day"
            yield f"the selection of {day} would have come out differently ({what})"


def recorded_selections(facts: Factbook, since: dt.date) -> list[ScheduledRebalance]:
    selected_on = [c.selection_date for c in facts.all(Composition, since) if c.selection]
    if not selected_on:
        return []
    return [
        each
        for each in selectable(facts, since, max(filter(None, selected_on)))
        if each.composition and each.composition.selection and each.adjustment_day >= since
    ]


def _candidates(
    facts: Factbook, rebalance: ScheduledRebalance, measures: Measures, is_start: bool
) -> list[Candidate]:
    rules, day, listed = rebalance.rules, rebalance.selection_day, rebalance.rules.listed
    if is_start and listed and listed.composition and listed.date == rules.start_date:
        names = _listed_ids(facts, listed.composition, day, all_needed=True)
        return _all(names, True, "in the rule book's first composition")
    members, exited = _members_and_exits(facts, rebalance)
    if rules.selection is None:
        if is_start:
            raise Refused(f"{rules.id} has no [selection], so import its first members instead")
        return _all(sorted(members), True, "member; only the weights are set again")
    universe = set(facts.register.attributes)
    if rules.selection.universe == "reference":
        universe = set(measures.reference)
        if not universe:
            raise Incomplete(f"there is no reference data on or before {day}; import it")
    outside: set[str] = set()
    if listed and listed.universe:
        outside = universe - set(_listed_ids(facts, listed.universe, day, all_needed=False))
    gone = sorted(universe & exited.keys() - outside)
    return [
        *select(rules.selection, universe - outside - exited.keys(), members, measures),
        *(Candidate(instrument=name, selected=False, reason=str(exited[name])) for name in gone),
        *_all(sorted(outside), False, "not in the rule book's universe"),
        *_all(sorted(members - universe), False, "a member without a row of reference data"),
    ]


def _all(names: list[str], selected: bool, reason: str) -> list[Candidate]:
    return [Candidate(instrument=name, selected=selected, reason=reason) for name in names]


def _listed_ids(
    facts: Factbook, listed: Mapping[str, str], day: dt.date, all_needed: bool
) -> list[str]:
    ids = {isin: facts.register.resolve(isin, day) for isin in listed}
    if all_needed and (unknown := [f"{i} ({listed[i]})" for i, name in ids.items() if not name]):
        raise Incomplete(
            f"the rule book lists {', '.join(unknown)}; import each as an instrument with its "
            "currency, and with that ISIN as its id or in the isin column"
        )
    return sorted(filter(None, ids.values()))


def _earlier_compositions(facts: Factbook, rebalance: ScheduledRebalance) -> Iterator[Composition]:
    return facts.newest_first(Composition, rebalance.adjustment_day - ONE_DAY)


def _members_and_exits(
    facts: Factbook, rebalance: ScheduledRebalance
) -> tuple[set[str], dict[str, Exit]]:
    """As of the selection day. A takeover counts only until the next composition."""
    rules, day = rebalance.rules, rebalance.selection_day
    last = next(_earlier_compositions(facts, rebalance), None)
    members, since, exited = set(last.members if last else ()), last.date if last else FIRST_DAY, {}
    if last is None and rules.listed and rules.listed.date == rules.start_date:
        members = set(_listed_ids(facts, rules.listed.composition, day, all_needed=False))
    for action in facts.all(Action, last=day):
        if isinstance(action, Exit) and (action.kind != "takeover" or action.ex_date > since):
            exited[action.instrument] = action
        elif isinstance(action, SpinOff) and action.ex_date > since:
            added = (action.treatment or facts.rules(action.ex_date).treatment.spin_off) == "add"
            members |= {action.other} if added and action.instrument in members else set()
    return members - exited.keys(), exited


def _ends_the_index(facts: Factbook, rebalance: ScheduledRebalance, count: int) -> bool:
    rules = rebalance.rules
    ending = rules.selection.terminate if rules.selection else None
    if ending is None or count >= ending.below:
        return False
    earlier = islice(_earlier_compositions(facts, rebalance), ending.adjustments - 1)
    short = [c for c in earlier if c.date > rules.start_date and len(c.members) < ending.below]
    return len(short) == ending.adjustments - 1
