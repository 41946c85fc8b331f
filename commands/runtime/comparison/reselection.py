"""Running the rules again over an index whose facts are only supposed."""

import datetime as dt

from commands.runtime.write.selection_changes import selection_changes
from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Withdrawal
from domain.index import Index
from domain.rules.compositions import Composition
from domain.state.events import Stamp
from domain.timetable import ScheduledRebalance
from projections.selection.outcomes import termination_caused_by
from projections.selection.rebalances import due, selectable_rebalances

_UNSIGNED = Stamp("")


def select_again(
    recorded: Factbook, supposed: Index, since: dt.date
) -> list[tuple[Composition | Withdrawal, str]]:
    """Selects in `supposed` from that day on, and returns what differs, each with how."""
    facts = supposed.facts
    through = facts.newest_close or facts.original.start_date
    known = {each.scheduled_day: each for each in selectable_rebalances(recorded, since, through)}
    old = {each.date: each for each in facts.all(Composition, since) if each.selection}
    endings = filter(None, [termination_caused_by(recorded, each) for each in old.values()])
    for fact in (*old.values(), *endings):
        supposed.record(Withdrawal.for_identity(fact.identity), _UNSIGNED)
    found: list[tuple[Composition | Withdrawal, str]] = []
    for rebalance in due(facts, since, through):
        if rebalance.adjustment_day > (facts.terminated_on or rebalance.adjustment_day):
            break
        was = known.get(rebalance.scheduled_day)
        before = old.pop(was.composition.date, None) if was and was.composition else None
        if was and not before and not _was_moved(recorded, facts, rebalance):
            continue  # It is still due in the recorded index too, or is supposed away.
        composition, changes = selection_changes(facts, rebalance)
        differs = before is None or not composition.same_as(before)
        if differs and was and before and _would_select(recorded, was, composition):
            # The recorded selection is stale for reasons of its own, and stands.
            differs, changes = False, [before]
        for change in changes:
            supposed.record(change, _UNSIGNED)
        if differs:
            found.append((composition, _in_and_out(before, composition)))
    gone = (Withdrawal.for_identity(each.identity) for each in old.values())
    return [*found, *((each, "no longer an adjustment day") for each in gone)]


def _was_moved(recorded: Factbook, facts: Factbook, rebalance: ScheduledRebalance) -> bool:
    """The start has moved to its day, or away from it and taken the composition along."""
    starts = {recorded.original.start_date, facts.original.start_date}
    return len(starts) > 1 and rebalance.adjustment_day in starts


def _would_select(facts: Factbook, rebalance: ScheduledRebalance, result: Composition) -> bool:
    try:
        return selection_changes(facts, rebalance)[0].same_as(result)
    except Refused:
        return False


def _in_and_out(before: Composition | None, after: Composition) -> str:
    if before is None:
        return "a new adjustment day"
    ins, outs = {*after.members} - {*before.members}, {*before.members} - {*after.members}
    ways = [f"{way} {', '.join(sorted(n))}" for way, n in (("in:", ins), ("out:", outs)) if n]
    return "; ".join(ways) or "other weights, or another day"
