"""Refusing facts with which no level could ever be calculated."""

from collections.abc import Sequence

from domain.errors import Contradiction, Incomplete, Refused, listing
from domain.factbook import Factbook
from domain.market.actions import Action
from domain.market.quotes import Closes
from domain.recording.entries import Entry
from domain.rules.compositions import Composition
from domain.values import ONE_DAY
from projections.calculation.market.lookback import KNOWN_CLOSE_DAYS, contradictions
from projections.calculation.replay import Replay


def check_calculable(facts: Factbook, entries: Sequence[Entry]) -> None:
    """`facts` already hold the entries' changes."""
    start = facts.original.start_date
    if facts.calendar(facts.rules(start).calendar).is_known_shut(start):
        raise Refused(
            f"the start date {start} is no day of the calendar {facts.rules(start).calendar}"
        )
    _check_actions_against_closes(facts, entries)
    _check_what_is_taken_over(facts, entries)


def _check_what_is_taken_over(facts: Factbook, entries: Sequence[Entry]) -> None:
    """Shares that do not give the start level. Before that day's closes are in, nobody can tell."""
    start = facts.original.start_date
    for entry in entries:
        given = entry.change
        if isinstance(given, Composition) and given.by_variant and given.date <= start:
            try:
                if facts.on(Closes, start):
                    Replay(facts).calculate(start)
            except Contradiction as error:
                raise Refused(entry.complaint(str(error))) from None
            except Incomplete:
                return


def _check_actions_against_closes(facts: Factbook, entries: Sequence[Entry]) -> None:
    actions = {
        (entry.change.ex_date, entry.change.instrument): entry
        for entry in entries
        if isinstance(entry.change, Action)
    }
    if not actions or facts.newest_close is None:
        return
    first, last = min(actions)[0], max(actions)[0]
    last = min(last, facts.newest_close + KNOWN_CLOSE_DAYS * ONE_DAY)
    problems = [
        actions[action.ex_date, action.instrument].complaint(str(error))
        for action, error in contradictions(facts, first, last)
        if (action.ex_date, action.instrument) in actions
    ]
    if problems:
        raise Refused(listing(problems))
