"""Who the candidates of a selection are, and each one's outcome."""

import datetime as dt
from collections.abc import Mapping, Set

from domain.errors import Incomplete, Refused
from domain.factbook import Factbook
from domain.rules.compositions import Candidate, Composition
from domain.rules.selection import passes_screens, select
from domain.rules.selection_rules import SelectionRules
from domain.timetable import ScheduledRebalance
from projections.calculation.market.field_values import FieldValues, computed_field
from projections.calculation.market.membership_steps import Membership


def judge_candidates(
    facts: Factbook, rebalance: ScheduledRebalance, fields: FieldValues, known: Membership
) -> list[Candidate]:
    """Return every candidate's outcome, with the selected first."""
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
    if (selection := rules.selection) is None:
        if is_start:
            raise Refused.of("no-selection-rules", rules.id)
        return _mark_all(sorted(members), True, "member; only the weights are set again")
    # Amendments up to the start say how the index begins, even if it is selected before that.
    if earlier := facts.rules(max(day, rules.start_date)).selection:
        selection = selection.with_screens_of_selection_day(earlier)
    universe, outside = _universe(facts, rebalance, selection, fields, members)
    exits = {name: str(excluded[name]) for name in sorted(universe & excluded.keys())}
    if selection.universe == "listed":
        _require_ranking_values(rebalance, selection, universe - exits.keys(), fields)
    unranked = [name for name in exits if not _holds_rank(selection, name, fields)]
    without_row = sorted(members - universe - outside)
    return [
        *select(selection, universe.difference(unranked), members, fields, exits),
        *(Candidate(instrument=name, selected=False, reason=exits[name]) for name in unranked),
        *_mark_all(sorted(outside), False, "not in the rule book's universe"),
        *_mark_all(without_row, False, "a member without a row of reference data"),
    ]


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


def _universe(
    facts: Factbook,
    rebalance: ScheduledRebalance,
    selection: SelectionRules,
    fields: FieldValues,
    members: Set[str],
) -> tuple[set[str], set[str]]:
    """Return the universe, and the instruments that only a listed universe keeps out of it."""
    rules, day = rebalance.rules, rebalance.selection_day
    listed = rules.listed.universe if rules.listed else {}
    ids = ids_of_listed_isins(facts, listed, day)
    companies = set(filter(None, ids.values()))
    if selection.universe == "listed":
        return companies, {*fields.reference, *members} - companies
    pool = set(facts.register.attributes)
    if selection.universe == "reference":
        pool = set(fields.reference)
        if not pool:
            raise Incomplete.of("no-reference-data", None, day)
    return (pool & companies, pool - companies) if listed else (pool, set())


def _require_ranking_values(
    rebalance: ScheduledRebalance, selection: SelectionRules, names: Set[str], fields: FieldValues
) -> None:
    """Name at once all that cannot be ranked. A computed field tells by itself what it lacks."""
    field = selection.rank_by
    if field is None or computed_field(field):
        return
    if not fields.reference:
        raise Incomplete.of("no-reference-data", None, fields.day)
    lacking = (name for name in sorted(names) if fields.given(name, field) is None)
    if unranked := [name for name in lacking if passes_screens(selection, name, fields)]:
        raise Incomplete.of(
            "universe-company-unranked",
            None,
            fields.day,
            instruments=unranked,
            field=field,
            newest=next(iter(fields.reference.values())).date,
            index=rebalance.rules.id,
            day=rebalance.adjustment_day,
        )


def _holds_rank(selection: SelectionRules, excluded: str, fields: FieldValues) -> bool:
    """Say whether an excluded company is ranked. It need not have a value, as it may be gone."""
    field = selection.rank_by
    if not (selection.rank_excluded and field):
        return False
    if fields.given(excluded, field) is None:
        try:
            fields.number(excluded, field)
        except Incomplete:
            return False
    return passes_screens(selection, excluded, fields)


def _first_members(facts: Factbook, listed: Mapping[str, str], day: dt.date) -> list[str]:
    ids = ids_of_listed_isins(facts, listed, day)
    if unknown := [f"{isin} ({listed[isin]})" for isin, name in ids.items() if not name]:
        raise Incomplete.of("listed-company-unknown", companies=unknown)
    return sorted(filter(None, ids.values()))


def _mark_all(names: list[str], selected: bool, reason: str) -> list[Candidate]:
    return [Candidate(instrument=name, selected=selected, reason=reason) for name in names]
