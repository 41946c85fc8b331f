"""What must hold of the facts after any change, so that the stream stays readable."""

from collections.abc import Iterator, Sequence

from domain.diagnostics import listing, some_of
from domain.errors import Refused
from domain.fact_kinds import instruments_of
from domain.factbook import Factbook
from domain.facts import Change, Fact, Withdrawal
from domain.market.actions import Action, Addition, CountChange, MembershipChange
from domain.market.calendars import WEEKDAYS, Closure
from domain.market.instruments import Alias, Instrument, Reference
from domain.market.quotes import INSTRUMENT_SHEETS, Sheet
from domain.recording.entries import Entry
from domain.rules.compositions import LONGEST_LEAD, Composition
from domain.rules.determinations import Amendment, Termination
from domain.rules.methodology import Methodology


def check_consistent(facts: Factbook, entries: Sequence[Entry]) -> None:
    """`facts` already hold the entries' changes."""
    tables = {entry.change.identity.table for entry in entries}
    versions = facts.versions
    known, problems, previous = set(facts.register.attributes), list[str](), None
    for entry in entries:
        # The sheets of a history mostly name the same instruments, day after day.
        named = instruments_of(entry.change)
        if named is not previous and not known.issuperset(named):
            unknown = some_of([name for name in named if name not in known])
            advice = "import it with the instruments first"
            problems.append(entry.complaint(f"unknown instrument {unknown}; {advice}"))
        problems += map(entry.complaint, _problems(facts, entry.change))
        previous = named
    if tables & {Instrument.table, Alias.table}:
        problems += facts.register.problems()
    if Amendment.table in tables and len({rules.weighting.scheme for _, rules in versions}) > 1:
        changes = (known for known in facts.all(Action) if isinstance(known, MembershipChange))
        problems += (problem for change in changes for problem in _problems(facts, change))
    if Amendment.table in tables and len({rules.cash for _, rules in versions}) > 1:
        problems += (p for known in facts.all(Composition) for p in _composition(facts, known))
    if problems:
        raise Refused(listing(list(dict.fromkeys(problems))))


def _problems(facts: Factbook, change: Change) -> Iterator[str]:
    if isinstance(change, MembershipChange):
        yield from filter(None, [membership_change_problem(change, facts.rules(change.ex_date))])
    if isinstance(change, Action | Sheet):
        return
    if isinstance(change, Composition):
        yield from _composition(facts, change)
    elif isinstance(change, Termination) and change.date < facts.original.start_date:
        yield f"the index cannot end before its start on {facts.original.start_date}"
    elif isinstance(change, Closure):
        if change.calendar != WEEKDAYS and change.calendar not in calendars_in_use(facts):
            yield f"neither the methodology nor an instrument uses the calendar {change.calendar}"
    elif isinstance(change, Withdrawal) and change.table == Instrument.table:
        name = change.names[0]
        if name not in facts.register and (user := _first_fact_about(facts, name)):
            yield f"{name} cannot be withdrawn while there is a {user.identity}"


def _composition(facts: Factbook, composition: Composition) -> Iterator[str]:
    rules = facts.rules(composition.date)
    if composition.weights is not None and composition.date != facts.terminated_on:
        try:
            composition.given_weights(rules.cash)
        except Refused as error:
            yield str(error)
    if composition.in_shares:
        yield from _shares(composition, rules)
    selected_on = composition.chosen_on
    if composition.date - selected_on > LONGEST_LEAD:
        yield f"the selection date {selected_on} is over a year before {composition.date}"


def _shares(composition: Composition, rules: Methodology) -> Iterator[str]:
    day, baskets = composition.date, [variant.id for variant in rules.baskets]
    for stray in sorted((composition.by_variant or {}).keys() - set(baskets)):
        yield f"{stray} is no variant that holds shares; those are {', '.join(baskets)}"
    for variant in baskets:
        held, whose = (
            composition.holdings(variant),
            f" for {variant}" * bool(composition.by_variant),
        )
        if held is None:
            yield f"the composition of {day} gives shares by variant, and none{whose}; add them"
        elif not any(held.shares.values()) and not held.cash:
            yield f"the shares of {day} are all zero{whose}"
        elif held.cash and not rules.cash:
            yield f"the composition of {day} holds cash, which needs cash = true in the methodology"


def membership_change_problem(change: MembershipChange, rules: Methodology) -> str | None:
    """Why an index with these rules cannot make the change."""
    if not isinstance(change, Addition | CountChange):
        return None
    is_addition = isinstance(change, Addition)
    if rules.weighting.one_share_each:
        why = f"price weighting holds one share of each member, so there can be no {change}"
        return None if is_addition else f"{why}; leave it out, or record a split if it is one"
    if change.shares and rules.formula == "standard":
        instead = "a 'weight'" if is_addition else "'new' and 'old'"
        return f"the {change} has 'shares', which need the divisor formula; give {instead}"
    if isinstance(change, Addition) and not (change.shares or change.weight):
        return f"the {change} needs a 'weight'" + " or 'shares'" * (rules.formula == "divisor")
    return None


def _first_fact_about(facts: Factbook, instrument: str) -> Fact | None:
    kinds: list[type[Fact]] = [Composition, Action, Reference, *INSTRUMENT_SHEETS]
    about = (f for kind in kinds for f in facts.all(kind) if instrument in instruments_of(f))
    return next(about, None)


def calendars_in_use(facts: Factbook) -> set[str]:
    exchanges = {entry.exchange for entry in facts.all(Instrument) if entry.exchange}
    return exchanges.union(*(rules.calendars() for _, rules in facts.versions)) - {WEEKDAYS}
