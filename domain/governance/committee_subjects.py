"""The subjects of a change, which decide the committees that are in charge of it."""

import datetime as dt
from collections.abc import Iterable, Iterator

from domain.factbook import Factbook
from domain.facts import Change, Fact
from domain.market.actions import Action, MembershipChange, Reinstatement
from domain.market.quotes import Sheet
from domain.rules.committees import Committee, Signer, normalise_name
from domain.rules.compositions import Composition
from domain.timetable import effective_day
from domain.values import FIRST_DAY, ONE_DAY

LIVE_ONLY_SUBJECTS = frozenset({"composition", "extraordinary-rebalance"})
"""The subjects that apply only from the live date on."""
_LONGEST_DELAY = 60 * ONE_DAY


def is_discretionary(change: Change) -> bool:
    """Return whether the change sets members or their sizes without the rules having chosen."""
    if isinstance(change, Composition):
        return change.selection is None
    return isinstance(change, MembershipChange)


def subjects_of(fact: Fact, is_live: bool) -> Iterator[str]:
    """Yield the fact's subjects. No committee is in charge of the members of a back-test."""
    if fact.subject:
        yield fact.subject
    if is_live and isinstance(fact, Composition | MembershipChange):
        yield "composition"
        if is_discretionary(fact):
            yield "extraordinary-rebalance"
    if isinstance(fact, Action):
        if fact.kind == "removal":
            yield "removal"
        if getattr(fact, "treatment", None):
            yield "treatment"


def committees_in_charge(
    committees: Iterable[Committee], fact: Fact, is_live: bool
) -> list[Committee]:
    subjects = set(subjects_of(fact, is_live))
    return [
        c
        for c in committees
        if subjects.intersection(c.subjects) or _concerns_own_membership(c, fact)
    ]


def affected_facts(facts: Factbook, change: Change) -> Iterator[Fact]:
    """Yield the new fact, and the old one that the change replaces or withdraws."""
    if isinstance(change, Fact):
        yield change
    if not isinstance(change, Sheet) and (old := facts.find(change.identity)):
        yield old


def day_of_effect(facts: Factbook, fact: Fact, first_unpublished: dt.date) -> dt.date:
    """Return the first day with a level on which a change of membership applies."""
    start = facts.original.start_date
    day = max(fact.day or start, start)
    if isinstance(fact, Reinstatement):
        day = max(day, first_unpublished)  # Whatever its date, it acts on the selections to come.
    day = effective_day(facts, day)
    for _ in range(facts.rules(day).disruption.days):
        if not facts.disruption_on(day):
            break
        day = effective_day(facts, day + ONE_DAY)
    return day


def is_live(facts: Factbook, fact: Fact, first_unpublished: dt.date) -> bool:
    rules = facts.original
    is_dated_in_backtest = rules.is_backtested(fact.day or rules.start_date)
    if not (is_dated_in_backtest and isinstance(fact, Composition | MembershipChange)):
        return True
    return not rules.is_backtested(day_of_effect(facts, fact, first_unpublished))


def newly_live_facts(before: Factbook, after: Factbook, first_unpublished: dt.date) -> list[Fact]:
    """Return the back-tested changes of membership that a closure, say, moves into live days."""
    if (last := before.original.live_date) is None:
        return []
    first = (after.original.live_date or after.original.start_date) - _LONGEST_DELAY
    near: list[Fact] = [*before.all(Composition, first, last), *before.all(Action, first, last)]
    return [
        fact
        for fact in near
        if not is_live(before, fact, first_unpublished) and is_live(after, fact, first_unpublished)
    ]


def goes_live_later(before: Factbook, after: Factbook) -> bool:
    """Return whether live days become back-tested, so that no committee decides their members."""
    return (after.original.live_date or FIRST_DAY) > (before.original.live_date or FIRST_DAY)


def _concerns_own_membership(committee: Committee, fact: Fact) -> bool:
    if isinstance(fact, Signer):
        return normalise_name(fact.name) in committee.seats
    return isinstance(fact, Committee) and fact.name == committee.name
