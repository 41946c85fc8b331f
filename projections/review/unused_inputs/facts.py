"""Facts that lie outside the life of the index, or that others leave nothing to do."""

import datetime as dt
from collections.abc import Iterator, Sequence

from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.actions import Action, Replacement
from domain.market.quotes import Closes, DeterminedPrices, Rates
from domain.rules.compositions import Composition
from domain.rules.determinations import Amendment, Disruption, Termination
from domain.state.controls import Controls
from domain.values import ONE_DAY, days_after
from projections.calculation.market.membership import membership
from projections.calculation.replay import Replay
from projections.review.unused_inputs.actions import WHOLE, Idle

_OF_A_DAY = (Action, Closes, DeterminedPrices, Rates, Composition, Amendment, Disruption)


def idle_facts(facts: Factbook, changes: Sequence[Change]) -> Iterator[Idle]:
    end = facts.terminated_on
    for change in changes:
        if isinstance(change, Amendment) and Controls(facts).were_changed_by(change):
            continue  # Whatever its date, and whatever the text of the day before.
        if end and isinstance(change, (*_OF_A_DAY, Termination)) and (change.day or end) > end:
            why = f"the index ends on {end}"
        elif isinstance(change, Composition):
            why = _of_a_composition(facts, change)
        elif isinstance(change, Disruption):
            why = _of_a_disruption(facts, change)
        elif isinstance(change, Amendment):
            is_same = facts.rules(change.date) == facts.rules(change.date - ONE_DAY)
            why = "the rules say so already" * is_same
        elif isinstance(change, DeterminedPrices):
            yield from _of_determined_prices(facts, change)
            continue
        else:
            continue
        if why:
            yield Idle(str(change if isinstance(change, Action) else change.identity), WHOLE, why)


def start_remarks(facts: Factbook, changes: Sequence[Change]) -> list[str]:
    """What the calculation says of a start from shares, such as that the divisor does not fit."""
    start = facts.original.start_date
    firsts = (c for c in changes if isinstance(c, Composition) and c.date <= start)
    if not any(c.in_shares or facts.rules(start).weighting.one_share_each for c in firsts):
        return []
    try:
        return [remark.text for remark in Replay(facts).calculate(start).remarks]
    except Refused:
        return []  # Whoever calculates the levels reports that.


def idle_on_their_day(
    replay: Replay, changes: Sequence[Change], since: dt.date, through: dt.date
) -> Iterator[Idle]:
    """The actions that the calculation passes over, such as rights that are out of the money."""
    actions = (c for c in changes if isinstance(c, Action) and since <= c.ex_date <= through)
    given = set(map(str, actions))
    for remark in replay.calculate(through, since).remarks if given else ():
        action, _, why = remark.text.removeprefix("the ").partition(" has no effect: ")
        if action in given:
            yield Idle(action, WHOLE, why)


def undone_replacements(facts: Factbook, changes: Sequence[Change]) -> Iterator[str]:
    """Without a selection date, nothing says whether a composition knows of a replacement."""
    for change in changes:
        if isinstance(change, Replacement) and change.ex_date > facts.original.start_date:
            following = next(facts.oldest_first(Composition, change.ex_date), None)
            is_older = following and following.selection_date is None and following not in changes
            if following and is_older and change.instrument in following.members:
                yield (
                    f"the composition of {following.date} brings {change.instrument} back after "
                    f"the {change}; give it an earlier selection_date for {change.other} to take "
                    "that weight"
                )


def _of_a_composition(facts: Factbook, composition: Composition) -> str:
    start, day = facts.original.start_date, composition.date
    if day < start and (first := next(facts.newest_first(Composition, start))).date > day:
        return f"the index starts with that of {first.date}"
    is_last = day == facts.terminated_on and day > start and not composition.selection
    return "the index ends with that close" * is_last


def _of_a_disruption(facts: Factbook, disruption: Disruption) -> str:
    first, last = max(disruption.date - ONE_DAY, facts.original.start_date), disruption.until
    if last and not any(
        not facts.calendar(facts.rules(day).calendar).is_known_closed(day)
        for day in days_after(first, last)
    ):
        return "it holds no calculation day after the start"
    earlier = facts.disruption_on(disruption.date)
    if earlier and earlier != disruption and last and last <= (earlier.until or last):
        return f"that of {earlier.date} covers it"
    if not any(rules.disruption.days for _, rules in facts.versions):
        return "disruption.days is 0, so each day keeps its level; it only excuses missing closes"
    return ""


def _of_determined_prices(facts: Factbook, prices: DeterminedPrices) -> Iterator[Idle]:
    found = membership(facts, prices.date - ONE_DAY, prices.date)
    for name in sorted(prices.cells().keys() & found.roster.frozen & found.held):
        why = "the member is frozen; another exit with a 'price' changes what it is held at"
        yield Idle(str(prices.cell_identity(name)), WHOLE, why)
