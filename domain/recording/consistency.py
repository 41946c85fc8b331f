"""The checks on the facts after any change, which keep the stream readable."""

from collections.abc import Iterator, Sequence

from domain.diagnostics import Diagnostic, first_few, problem
from domain.errors import Refused
from domain.fact_kinds import KINDS_ABOUT_INSTRUMENTS, instruments_of
from domain.factbook import Factbook
from domain.facts import Change, Fact, Withdrawal
from domain.market.actions import Action, Addition, CountChange, MembershipChange
from domain.market.calendars import WEEKDAYS, Closure
from domain.market.instruments import Alias, Instrument
from domain.market.quotes import Sheet
from domain.recording.entries import Entry
from domain.rules.compositions import LONGEST_LEAD, Composition
from domain.rules.declarations import Amendment, Termination
from domain.rules.methodology import Methodology
from domain.state.controls import RULE_TABLES
from domain.values import FIRST_DAY


def check_consistent(facts: Factbook, entries: Sequence[Entry]) -> None:
    """Refuse inconsistent entries. `facts` must already include their changes."""
    tables = {entry.change.identity.table for entry in entries}
    _ = facts.versions  # Raises if the amendments do not fit together.
    known, problems, previous = set(facts.register.attributes), list[Diagnostic](), None
    for entry in entries:
        # The sheets of a history mostly name the same instruments, day after day.
        named = instruments_of(entry.change)
        if named is not previous and not known.issuperset(named):
            unknown = [name for name in named if name not in known]
            problems.append(entry.locate(problem("unknown-instrument", unknown[0], names=unknown)))
        problems += map(entry.locate, _problems(facts, entry.change))
        previous = named
    if tables & {Instrument.table, Alias.table}:
        problems += facts.register.problems()
    if Amendment.table in tables:
        problems += _problems_under_new_rules(facts, entries)
    if problems:
        raise Refused(*first_few(dict.fromkeys(problems)))


def _problems_under_new_rules(facts: Factbook, entries: Sequence[Entry]) -> Iterator[Diagnostic]:
    changes = (entry.change for entry in entries if entry.change.table in RULE_TABLES)
    since = min(change.day or FIRST_DAY for change in changes)
    versions = [rules for _, rules in facts.versions]
    if len({rules.weighting.scheme for rules in versions}) > 1:
        for action in facts.all(Action, since):
            yield from _problems(facts, action)
    if len({rules.cash for rules in versions}) > 1:
        for composition in facts.all(Composition, since):
            yield from _composition_problems(facts, composition)


def _problems(facts: Factbook, change: Change) -> Iterator[Diagnostic]:
    if isinstance(change, MembershipChange):
        yield from filter(None, [membership_change_problem(change, facts.rules(change.ex_date))])
    if isinstance(change, Action | Sheet):
        return
    if isinstance(change, Composition):
        yield from _composition_problems(facts, change)
    elif isinstance(change, Termination) and change.date < facts.original.start_date:
        yield problem("end-before-start", None, facts.original.start_date)
    elif isinstance(change, Closure):
        if change.calendar != WEEKDAYS and change.calendar not in calendars_in_use(facts):
            yield problem("calendar-not-used", change.calendar)
    elif isinstance(change, Withdrawal) and change.table == Instrument.table:
        name = change.names[0]
        if name not in facts.register and (user := _first_fact_about(facts, name)):
            yield problem("instrument-in-use", name, fact=user.identity)


def _composition_problems(facts: Factbook, composition: Composition) -> Iterator[Diagnostic]:
    rules = facts.rules(composition.date)
    if composition.weights is not None and composition.date != facts.terminated_on:
        try:
            composition.given_weights(rules.cash)
        except Refused as error:
            yield from error.diagnostics
    if composition.in_shares:
        yield from _share_problems(composition, rules)
    selected_on = composition.chosen_on
    if composition.date - selected_on > LONGEST_LEAD:
        yield problem("selection-too-early", None, composition.date, selection_day=selected_on)


def _share_problems(composition: Composition, rules: Methodology) -> Iterator[Diagnostic]:
    day, baskets = composition.date, [variant.id for variant in rules.baskets]
    for unknown in sorted((composition.by_variant or {}).keys() - set(baskets)):
        yield problem("not-a-basket", unknown, baskets=baskets)
    for variant in baskets:
        held, subject = composition.holdings(variant), variant if composition.by_variant else None
        if held is None:
            yield problem("variant-without-shares", variant, day)
        elif not any(held.shares.values()) and not held.cash:
            yield problem("shares-all-zero", subject, day)
        elif held.cash and not rules.cash:
            yield problem("cash-not-allowed", None, day)


def membership_change_problem(change: MembershipChange, rules: Methodology) -> Diagnostic | None:
    if not isinstance(change, Addition | CountChange):
        return None
    about, is_addition = (change.instrument, change.ex_date), isinstance(change, Addition)
    if rules.weighting.one_share_each:
        refusal = problem("share-change-in-price-index", *about, action=change)
        return None if is_addition else refusal
    if change.shares and rules.formula == "standard":
        return problem("shares-need-divisor", *about, action=change, is_addition=is_addition)
    if isinstance(change, Addition) and not (change.shares or change.weight):
        has_divisor = rules.formula == "divisor"
        return problem("addition-needs-weight", *about, action=change, has_divisor=has_divisor)
    return None


def _first_fact_about(facts: Factbook, instrument: str) -> Fact | None:
    every = (fact for kind in KINDS_ABOUT_INSTRUMENTS for fact in facts.all(kind))
    return next((fact for fact in every if instrument in instruments_of(fact)), None)


def calendars_in_use(facts: Factbook) -> set[str]:
    exchanges = {entry.exchange for entry in facts.all(Instrument) if entry.exchange}
    return exchanges.union(*(rules.calendars() for _, rules in facts.versions)) - {WEEKDAYS}
