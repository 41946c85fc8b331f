"""Dividends still to come for which a net variant will lack its tax."""

import datetime as dt
from collections.abc import Iterable, Iterator

from domain.errors import Incomplete
from domain.factbook import Factbook
from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.rules.schedule import previous_or_same
from domain.values import LAST_DAY, ONE_DAY
from projections.calculation.market.ex_prices import tax_applied
from projections.calculation.market.membership import membership
from projections.calculation.replay import Replay


def missing_taxes(
    replay: Replay, after: dt.date, among: Iterable[Action] | None = None
) -> Iterator[tuple[dt.date, str]]:
    """Of those that will be members on the ex-date. The days up to `after` must be calculable."""
    facts, end = replay.facts, replay.facts.terminated_on or LAST_DAY
    coming = facts.all(Action, after + ONE_DAY) if among is None else among
    lacking = [(a, gap) for a in coming if after < a.ex_date <= end and (gap := _gap(facts, a))]
    possible = _possible_members(replay, after) if lacking else set()
    members: dict[dt.date, set[str]] = {}
    for action, gap in lacking:
        # Exact membership is read from all history, so it is asked for last.
        if action.instrument in possible:
            if action.ex_date not in members:
                members[action.ex_date] = membership(facts, action.ex_date).members
            if action.instrument in members[action.ex_date]:
                yield action.ex_date, gap


def _gap(facts: Factbook, action: Action) -> str | None:
    try:
        for variant in facts.rules(action.ex_date).variants:
            tax_applied(facts, action, variant)
    except Incomplete as gap:
        return str(gap)
    return None


def _possible_members(replay: Replay, after: dt.date) -> set[str]:
    facts = replay.facts
    last = previous_or_same(after, facts.is_calculation_day)
    days = list(replay.days(last, last, with_steps=False))
    held = {name for day in days for each in day.adjusted.values() for name in each.members}
    held.update(name for each in facts.all(Composition, last) for name in each.members)
    for action in facts.all(Action, last + ONE_DAY):
        held.update([action.instrument] if action.kind == "addition" else action.instruments[1:])
    return held
