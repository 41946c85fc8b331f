"""Facts that lie outside the life of the index, or that others leave nothing to do."""

import datetime as dt
from collections.abc import Iterator, Sequence

from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.actions import Action, Replacement
from domain.market.quotes import Closes, DeterminedPrices, Rates
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Disruption, Termination
from domain.state.controls import Controls
from domain.values import ONE_DAY, days_after
from projections.calculation.market.membership import membership_on
from projections.calculation.replay import Replay
from projections.review.unused_inputs.actions import WHOLE, UnusedFact

_OF_A_DAY = (Action, Closes, DeterminedPrices, Rates, Composition, Amendment, Disruption)


def unused_facts(facts: Factbook, changes: Sequence[Change]) -> Iterator[UnusedFact]:
    end = facts.terminated_on
    why: Diagnostic | None
    for change in changes:
        if isinstance(change, Amendment) and Controls(facts).were_changed_by(change):
            continue  # Whatever its date, and whatever the text of the day before.
        if end and isinstance(change, (*_OF_A_DAY, Termination)) and (change.day or end) > end:
            why = note("after-the-end", end=end)
        elif isinstance(change, Composition):
            why = _of_a_composition(facts, change)
        elif isinstance(change, Disruption):
            why = _of_a_disruption(facts, change)
        elif isinstance(change, Amendment):
            is_same = facts.rules(change.date) == facts.rules(change.date - ONE_DAY)
            why = note("rules-unchanged") if is_same else None
        elif isinstance(change, DeterminedPrices):
            yield from _of_determined_prices(facts, change)
            continue
        else:
            continue
        if why:
            yield UnusedFact(change if isinstance(change, Action) else change.identity, WHOLE, why)


def start_warnings(facts: Factbook, changes: Sequence[Change]) -> list[Diagnostic]:
    """What the calculation says of a start from shares, such as that the divisor does not fit."""
    start = facts.original.start_date
    firsts = (c for c in changes if isinstance(c, Composition) and c.date <= start)
    if not any(c.in_shares or facts.rules(start).weighting.one_share_each for c in firsts):
        return []
    try:
        return Replay(facts).calculate(start).warnings
    except Refused:
        return []  # Whoever calculates the levels reports that.


def actions_skipped_by_calculator(
    replay: Replay, changes: Sequence[Change], since: dt.date, through: dt.date
) -> Iterator[UnusedFact]:
    """The actions that the calculation passes over, such as rights that are out of the money."""
    actions = (c for c in changes if isinstance(c, Action) and since <= c.ex_date <= through)
    given = {str(action): action for action in actions}
    if not given:
        return
    for each in replay.calculate(through, since).warnings:
        values = each.values
        if each.code == "action-skipped" and values["action"] in given and not values["only"]:
            yield UnusedFact(given[values["action"]], WHOLE, values["cause"])


def undone_replacements(facts: Factbook, changes: Sequence[Change]) -> Iterator[Diagnostic]:
    """Without a selection date, nothing says whether a composition knows of a replacement."""
    for change in changes:
        if isinstance(change, Replacement) and change.ex_date > facts.original.start_date:
            following = next(facts.oldest_first(Composition, change.ex_date), None)
            is_older = following and following.selection_date is None and following not in changes
            if following and is_older and change.instrument in following.members:
                yield (
                    warning(
                        "replacement-undone",
                        change.instrument,
                        following.date,
                        action=change,
                        successor=change.other,
                    )
                )


def _of_a_composition(facts: Factbook, composition: Composition) -> Diagnostic | None:
    start, day = facts.original.start_date, composition.date
    if day < start and (first := next(facts.newest_first(Composition, start))).date > day:
        return note("later-first-composition", day=first.date)
    is_last = day == facts.terminated_on and day > start and not composition.selection
    return note("last-close-of-index") if is_last else None


def _of_a_disruption(facts: Factbook, disruption: Disruption) -> Diagnostic | None:
    first, last = max(disruption.date - ONE_DAY, facts.original.start_date), disruption.until
    if last and not any(map(facts.may_be_calculation_day, days_after(first, last))):
        return note("no-calculation-day")
    earlier = facts.disruption_on(disruption.date)
    if earlier and earlier != disruption and last and last <= (earlier.until or last):
        return note("covered-by-earlier-disruption", day=earlier.date)
    if not any(rules.disruption.days for _, rules in facts.versions):
        return note("disruption-days-are-zero")
    return None


def _of_determined_prices(facts: Factbook, prices: DeterminedPrices) -> Iterator[UnusedFact]:
    found = membership_on(facts, prices.date - ONE_DAY, prices.date)
    for name in sorted(prices.cells().keys() & found.roster.frozen & found.held):
        why = note("determined-price-of-frozen-member")
        yield UnusedFact(prices.cell_identity(name), WHOLE, why)
