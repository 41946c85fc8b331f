"""What is odd about changes that have passed the gate, or a vote."""

import datetime as dt
from collections.abc import Iterator, Sequence

from commands.runtime.connection import OpenIndex
from commands.runtime.end_of_day.readiness import how_to_withdraw
from domain.diagnostics import MOST_PROBLEMS_LISTED, listing
from domain.errors import Refused
from domain.facts import Change
from domain.index import Index
from domain.market.actions import Action
from domain.market.quotes import Closes
from domain.timetable import has_begun
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY
from projections.calculation.replay import Replay
from projections.outputs.daily_files.outdated import newly_outdated_sets
from projections.review import checks
from projections.review.coming_actions import missing_taxes, short_notices
from projections.review.official_levels import last_data_day, last_day
from projections.review.unused_inputs import passed_over_actions, without_effect
from projections.selection.selection_warnings import selection_warnings


def advise(
    opened: OpenIndex,
    before: Index,
    changes: Sequence[Change],
    since: dt.date,
    must_calculate: bool,
) -> None:
    """`opened` holds the changes, and `since` is the first day that they touch."""
    facts, end, replay = opened.index.facts, last_data_day(opened.index), opened.replay()
    warnings = [
        *selection_warnings(before, opened.index, changes),
        *newly_outdated_sets(before, opened.index, replay),
        *_closes_to_come(opened, changes),
        *without_effect(before, opened.index, changes),
        *short_notices(facts, changes, opened.now.date()),
    ]
    found: list[checks.DataWarning] = []
    if must_calculate:
        since, end = FIRST_DAY, last_day(opened.index)
    if end and since != LAST_DAY:
        since = max(since, opened.index.first_unpublished)
        found = _data_warnings(opened, replay, changes, since, end, must_calculate)
        warnings += _missing_taxes(replay, changes, end)
    opened.notes += listing([f"warning: {text}" for text in warnings]).splitlines()
    opened.notes += [f"warning: {each.date}: {each.text}" for each in found[:MOST_PROBLEMS_LISTED]]
    if (more := len(found) - MOST_PROBLEMS_LISTED) > 0:
        opened.notes.append(f"{more} more warnings; see: indexledger check {opened.index.id}")


def _closes_to_come(opened: OpenIndex, changes: Sequence[Change]) -> Iterator[str]:
    facts = opened.index.facts
    day = max((change.date for change in changes if type(change) is Closes), default=None)
    if day and not has_begun(facts, day, opened.now):
        yield f"{day} has not come yet; if its closes are misdated, {how_to_withdraw(facts, day)}"


def _missing_taxes(replay: Replay, changes: Sequence[Change], end: dt.date) -> list[str]:
    actions = (change for change in changes if isinstance(change, Action))
    try:
        return [gap for _, gap in missing_taxes(replay, end, actions)]
    except Refused:  # What keeps the levels from being calculated has been said.
        return []


def _data_warnings(
    opened: OpenIndex,
    replay: Replay,
    changes: Sequence[Change],
    since: dt.date,
    end: dt.date,
    must_calculate: bool,
) -> list[checks.DataWarning]:
    # An action of the next few days can be judged by the newest close already.
    soon = [change.ex_date for change in changes if isinstance(change, Action)]
    through = max([end, *(day for day in soon if day <= end + 7 * ONE_DAY)])
    for last in dict.fromkeys((through, end)):
        try:
            found = checks.warnings_on_members(replay, since, last)
        except Refused as error:
            obstacle = error
        else:
            idle = passed_over_actions(replay, changes, since, last)
            opened.notes += (f"warning: {text}" for text in idle)
            absences = (checks.MISSING_CLOSE, checks.STALE_RATE)
            return [each for each in found if each.date <= end or each.check not in absences]
    if must_calculate:
        raise obstacle
    opened.notes.append(f"recorded, but levels cannot be calculated yet: {obstacle}")
    return checks.warnings_on_all(opened.index.facts, since, through)
