"""The schedule, and running the selection rules."""

import datetime as dt
from itertools import takewhile

from commands.runtime.arguments import Date, as_day, as_period
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from commands.runtime.write.gate import Submission
from commands.runtime.write.selections import select_all_due, select_one
from domain.diagnostics import note, warning
from domain.errors import Refused
from domain.exact import exact, to_decimal
from domain.governance.signatures import Sign
from domain.index import Index
from domain.rules.compositions import Composition
from domain.timetable import LONGEST_ROLL, ScheduledRebalance
from domain.values import FIRST_DAY, LAST_DAY
from projections.outputs.holdings import SHOWN_PLACES
from projections.selection import rebalances
from projections.selection.selection_warnings import incomplete_calendar_warnings
from projections.selection.staleness import stale_selections

SCHEDULE_COLUMNS = ("selection_day", "adjustment_day", "scheduled_day", "recorded")
SELECTION_COLUMNS = ("instrument", "selected", "weight", "reason")
BACKTEST_COLUMNS = ("selection_day", "adjustment_day", "members")


@takes_pattern()
def schedule(
    connection: Connection,
    index: str,
    *,
    since: Date | None = None,
    through: Date | None = None,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """List the adjustment days of a period; by default, to the end of next year."""
    with connection.reading(index, known_at) as opened:
        facts, (first, last) = opened.index.facts, as_period(since, through)
        if is_open_ended := last == LAST_DAY:
            known_in = int(opened.index.recorded_at[:4])
            last = dt.date(max(known_in, first.year, facts.original.start_date.year) + 1, 12, 31)
        if not any(rules.schedule for _, rules in facts.versions):
            opened.notes.append(note("no-schedule", index))
        found = rebalances.scheduled_rebalances(facts, first, last)
        certain = list(takewhile(lambda each: not each.unknown_calendar, found))
        if len(certain) < len(found):
            uncertain = found[len(certain)]
            if not is_open_ended:
                uncertain.require_known_calendars()
            opened.notes.append(warning("schedule-cut-short", cause=uncertain.unknown_calendar))
        elif found:
            period = found[0].selection_day, found[-1].adjustment_day
            opened.notes += incomplete_calendar_warnings(facts, *period)
        rows = ((*each[:3], each.composition is not None) for each in certain)
        return opened.rows(SCHEDULE_COLUMNS, rows)


@takes_pattern()
def select(
    connection: Connection,
    index: str,
    date: Date,
    *,
    replace: bool = False,
    reason: str | None = None,
    sign: Sign | None = None,
    dry_run: bool = False,
    workers: Workers = HERE,
) -> Rows:
    """Run the rules for a selection day or the start date, and return a row for each candidate."""

    def decide(opened: OpenIndex) -> Rows:
        submission = Submission(opened, replace, reason)
        composition, _ = select_one(submission, _rebalance_of(opened, as_day(date)), sign)
        _finish(submission)
        assert composition.selection is not None
        weights = zip(composition.members, map(exact, composition.weights or ()), strict=False)
        shown = {name: to_decimal(weight, SHOWN_PLACES) for name, weight in weights}
        candidates = composition.selection.candidates
        rows = ((c.instrument, c.selected, shown.get(c.instrument), c.reason) for c in candidates)
        return opened.rows(SELECTION_COLUMNS, rows)

    return connection.writing([index], decide, dry_run)


@takes_pattern()
def backtest(
    connection: Connection,
    index: str,
    *,
    through: Date | None = None,
    sign: Sign | None = None,
    dry_run: bool = False,
    replace: bool = False,
    reason: str | None = None,
    workers: Workers = HERE,
) -> Rows:
    """Run every selection that is due, the first composition included.

    `replace` also selects again where an unpublished selection is stale.
    """

    def decide(opened: OpenIndex) -> Rows:
        submission = Submission(opened, replace, reason)
        made = select_all_due(submission, as_day(through) if through else None, sign, replace)
        _finish(submission)
        if not made:
            opened.notes.append(note("nothing-selected"))
        if not replace and (stale := stale_selections(opened.index)):
            first = stale[0].composition.selection_date
            opened.notes.append(warning("stale-selections", count=len(stale), selection_date=first))
        rows = ((each.selection_date, each.date, len(each.members)) for each in made)
        return opened.rows(BACKTEST_COLUMNS, rows)

    return connection.writing([index], decide, dry_run)


def _finish(submission: Submission) -> None:
    submission.finish()
    facts, notes = submission.index.facts, submission.opened.notes
    schedules = (rules.schedule for _, rules in facts.versions)
    if not any(schedule and schedule.adjustment.members_exchanges for schedule in schedules):
        return
    made = (change for change in submission.changes if isinstance(change, Composition))
    members = ((name, composition.date) for composition in made for name in composition.members)
    if no_exchange := {name for name, day in members if not facts.register.on(name, day).exchange}:
        notes.append(warning("members-without-exchange", instruments=sorted(no_exchange)))


def _rebalance_of(opened: OpenIndex, day: dt.date) -> ScheduledRebalance:
    index = opened.index
    first, *later = rebalances.selectable_rebalances(index.facts, FIRST_DAY, day)
    named = [first] if day in (first.selection_day, first.adjustment_day) else []
    named += [each for each in later if each.selection_day == day]
    if not named:
        for each in rebalances.scheduled_rebalances(index.facts, day, day + LONGEST_ROLL)[:1]:
            each.require_known_calendars()  # An unknown calendar may make it one after all.
        last = (later[-1] if later else first).selection_day
        raise Refused.of("not-a-selection-day", index.id, day, last=last)
    chosen = named[0] if len(named) == 1 else _choose_rebalance(index, named)
    for each in (first, *later):
        is_earlier = index.first_unpublished <= each.adjustment_day < chosen.adjustment_day
        if each.composition is None and is_earlier:
            opened.notes.append(warning("earlier-selection-due", None, each.selection_day))
            break
    return chosen


def _choose_rebalance(index: Index, same_day: list[ScheduledRebalance]) -> ScheduledRebalance:
    """Choose between the start and the first adjustment, which can share a selection day."""
    stale = [each.composition for each in stale_selections(index)]
    waiting = [r for r in same_day if r.composition is None or r.composition in stale]
    selected = [r for r in same_day if r.composition and r.composition.selection]
    return (waiting or selected or same_day)[0]
