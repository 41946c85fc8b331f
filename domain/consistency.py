"""What must hold of the facts after any change, so that the stream stays readable."""

from collections.abc import Iterator, Sequence

from domain.changes import instruments_of
from domain.entries import Entry
from domain.errors import Refused, listing, some_of
from domain.factbook import Factbook
from domain.facts import Change, Fact, Withdrawal
from domain.market.actions import Action
from domain.market.calendars import WEEKDAYS, Closure
from domain.market.instruments import Alias, Instrument
from domain.market.quotes import INSTRUMENT_SHEETS, Sheet
from domain.market.reference import Reference
from domain.rules.compositions import Composition
from domain.rules.determinations import Amendment, Termination

LONGEST_SELECTION_LEAD_DAYS = 365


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
    if Amendment.table in tables and len({rules.cash for _, rules in versions}) > 1:
        problems += (p for known in facts.all(Composition) for p in _composition(facts, known))
    if problems:
        raise Refused(listing(list(dict.fromkeys(problems))))


def _problems(facts: Factbook, change: Change) -> Iterator[str]:
    if isinstance(change, Action | Sheet):
        return
    if isinstance(change, Composition):
        yield from _composition(facts, change)
    elif isinstance(change, Termination) and change.date < facts.original.start_date:
        yield f"the index cannot end before its start on {facts.original.start_date}"
    elif isinstance(change, Closure):
        if change.calendar != WEEKDAYS and change.calendar not in calendars_needed(facts):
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
    if composition.shares is not None and not any(composition.shares):
        yield f"the shares of {composition.date} are all zero"
    selected_on = composition.selection_date or composition.date
    if (composition.date - selected_on).days > LONGEST_SELECTION_LEAD_DAYS:
        yield f"the selection date {selected_on} is over a year before {composition.date}"


def _first_fact_about(facts: Factbook, instrument: str) -> Fact | None:
    kinds: list[type[Fact]] = [Composition, Action, Reference, *INSTRUMENT_SHEETS]
    about = (f for kind in kinds for f in facts.all(kind) if instrument in instruments_of(f))
    return next(about, None)


def calendars_needed(facts: Factbook) -> set[str]:
    exchanges = {entry.exchange for entry in facts.all(Instrument) if entry.exchange}
    return exchanges.union(*(rules.calendars() for _, rules in facts.versions)) - {WEEKDAYS}
