"""Facts that lie outside the life of the index, or that others leave nothing to do."""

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
from projections.review.unused_inputs.actions import UnusedFact

_DATED = (Action, Closes, DeterminedPrices, Rates, Composition, Amendment, Disruption, Termination)


def unused_facts(facts: Factbook, changes: Sequence[Change]) -> Iterator[UnusedFact]:
    for change in changes:
        if why := _why_unused(facts, change):
            yield UnusedFact(change if isinstance(change, Action) else change.identity, why)
        elif isinstance(change, DeterminedPrices):
            then = membership_on(facts, change.date - ONE_DAY, change.date)
            why = note("determined-price-of-frozen-member")
            for name in sorted(change.cells().keys() & then.roster.frozen & then.held):
                yield UnusedFact(change.cell_identity(name), why)


def start_warnings(facts: Factbook, changes: Sequence[Change]) -> list[Diagnostic]:
    """Return the warnings of a start from shares, such as that the divisor does not fit."""
    start = facts.original.start_date
    firsts = (c for c in changes if isinstance(c, Composition) and c.date <= start)
    if not any(c.in_shares or facts.rules(start).weighting.one_share_each for c in firsts):
        return []
    try:
        return Replay(facts).calculate(start).warnings
    except Refused:
        return []  # Whoever calculates the levels reports that.


def undone_replacements(facts: Factbook, changes: Sequence[Change]) -> Iterator[Diagnostic]:
    """Warn of a composition that lists the leaver, with no selection date to show it is older."""
    for change in changes:
        if isinstance(change, Replacement) and change.ex_date > facts.original.start_date:
            following = next(facts.oldest_first(Composition, change.ex_date), None)
            if following is None or following.selection_date or following in changes:
                continue
            name, successor, day = change.instrument, change.other, following.date
            if name in following.members:
                yield warning("replacement-undone", name, day, action=change, successor=successor)


def _why_unused(facts: Factbook, change: Change) -> Diagnostic | None:
    end = facts.terminated_on
    if isinstance(change, Amendment) and Controls(facts).were_changed_by(change):
        return None  # A control changes whatever the date, and whatever the text of the day before.
    if end and isinstance(change, _DATED) and change.day and change.day > end:
        return note("after-the-end", end=end)
    if isinstance(change, Composition):
        return _why_composition_unused(facts, change)
    if isinstance(change, Amendment):
        is_same = facts.rules(change.date) == facts.rules(change.date - ONE_DAY)
        return note("rules-unchanged") if is_same else None
    return _why_disruption_unused(facts, change) if isinstance(change, Disruption) else None


def _why_composition_unused(facts: Factbook, composition: Composition) -> Diagnostic | None:
    start, day = facts.original.start_date, composition.date
    if day < start and (first := next(facts.newest_first(Composition, start))).date > day:
        return note("later-first-composition", day=first.date)
    is_last = day == facts.terminated_on and day > start and not composition.selection
    return note("last-close-of-index") if is_last else None


def _why_disruption_unused(facts: Factbook, disruption: Disruption) -> Diagnostic | None:
    first, last = max(disruption.date - ONE_DAY, facts.original.start_date), disruption.until
    if last and not any(map(facts.may_be_calculation_day, days_after(first, last))):
        return note("no-calculation-day")
    earlier = facts.disruption_on(disruption.date)
    if earlier and earlier != disruption and last and last <= (earlier.until or last):
        return note("covered-by-earlier-disruption", day=earlier.date)
    if not any(rules.disruption.days for _, rules in facts.versions):
        return note("disruption-days-are-zero")
    return None
