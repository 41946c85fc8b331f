"""Warnings about changes, whether they are recorded directly, proposed, or carried."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

from commands.runtime.connection import OpenIndex
from domain.diagnostics import MOST_PROBLEMS_LISTED, Diagnostic, first_few, note, warning
from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Change
from domain.index import Index
from domain.market.actions import Action
from domain.market.quotes import Closes
from domain.reach import first_day_touched
from domain.timetable import has_begun
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY
from projections.calculation.replay import Replay
from projections.outputs.daily_files.outdated import newly_outdated_sets
from projections.review.checks.runner import check_all_instruments, check_members
from projections.review.coming_actions import (
    compounding_warnings,
    missing_taxes,
    short_notice_warnings,
)
from projections.review.official_levels import last_data_day, last_day
from projections.review.unused_inputs import skipped_action_warnings, unused_input_warnings
from projections.selection.selection_warnings import selection_warnings


def warn_about_changes(
    opened: OpenIndex,
    before: Index,
    changes: Sequence[Change],
    since: dt.date,
    must_calculate: bool,
) -> None:
    """Add warnings to `opened`, which holds the changes. `since` is the first day they touch."""
    end, replay = last_data_day(opened.index), opened.replay()
    warnings = [
        *newly_outdated_sets(before, opened.index, replay),
        *_input_warnings(opened, before, changes),
    ]
    found: list[Diagnostic] = []
    if must_calculate:
        since, end = FIRST_DAY, last_day(opened.index)
    if end and since != LAST_DAY:
        since = max(since, opened.index.first_unpublished)
        found = _data_warnings(opened, replay, changes, since, end, must_calculate)
        warnings += _missing_tax_warnings(replay, changes, end)
    opened.notes += [*first_few(warnings), *found[:MOST_PROBLEMS_LISTED]]
    if (more := len(found) - MOST_PROBLEMS_LISTED) > 0:
        opened.notes.append(note("more-data-warnings", opened.index.id, count=more))


def proposal_warnings(
    opened: OpenIndex, corrected: Index, changes: Sequence[Change]
) -> list[Diagnostic]:
    """Return the warnings that proposed changes would bring, on the published days too."""
    before, trial = opened.index, replace(opened, index=corrected, notes=[])
    since, found = first_day_touched(before.facts, changes), list[Diagnostic]()
    warnings = _input_warnings(trial, before, changes)
    if (end := last_data_day(corrected)) and since != LAST_DAY:
        found = _data_warnings(trial, trial.replay(), changes, since, end, False)
        found = [each for each in found if not before.acceptances.covers(each)]
        warnings += _missing_tax_warnings(trial.replay(), changes, end)
    if found and (end := last_data_day(before)):
        as_it_is = replace(opened, notes=[])
        known = set(_data_warnings(as_it_is, opened.replay(), changes, since, end, False))
        found = [each for each in found if each not in known]
    return list(dict.fromkeys([*found, *warnings, *trial.notes]))


def _input_warnings(
    opened: OpenIndex, before: Index, changes: Sequence[Change]
) -> list[Diagnostic]:
    return [
        *selection_warnings(before, opened.index, changes),
        *_future_close_warnings(opened, changes),
        *unused_input_warnings(before, opened.index, changes),
        *compounding_warnings(opened.index.facts, changes),
        *short_notice_warnings(opened.index.facts, changes, opened.now.date()),
    ]


def an_instrument_with_close(facts: Factbook, day: dt.date) -> str | None:
    """Return an instrument that has a close that day, as an example in advice."""
    closes = facts.on(Closes, day)
    return min(closes.cells()) if closes else None


def _future_close_warnings(opened: OpenIndex, changes: Sequence[Change]) -> Iterator[Diagnostic]:
    facts = opened.index.facts
    day = max((change.date for change in changes if type(change) is Closes), default=None)
    if day and not has_begun(facts, day, opened.now):
        example = an_instrument_with_close(facts, day)
        yield warning("future-closes", opened.index.id, day, instrument=example)


def _missing_tax_warnings(
    replay: Replay, changes: Sequence[Change], end: dt.date
) -> list[Diagnostic]:
    actions = (change for change in changes if isinstance(change, Action))
    try:
        return list(missing_taxes(replay, end, actions))
    except Refused:  # The reason has been reported with the data warnings.
        return []


def _data_warnings(
    opened: OpenIndex,
    replay: Replay,
    changes: Sequence[Change],
    since: dt.date,
    end: dt.date,
    must_calculate: bool,
) -> list[Diagnostic]:
    # An action of the next few days can be judged by the newest close already.
    soon = [change.ex_date for change in changes if isinstance(change, Action)]
    through = max([end, *(day for day in soon if day <= end + 7 * ONE_DAY)])
    for last in dict.fromkeys((through, end)):
        try:
            found = check_members(replay, since, last)
        except Refused as error:
            obstacle = error
        else:
            opened.notes += skipped_action_warnings(replay, changes, since, last)
            absences = ("missing-close", "stale-rate")
            return [
                each for each in found if (each.date or end) <= end or each.code not in absences
            ]
    if must_calculate:
        raise obstacle
    opened.notes.append(note("levels-not-calculable-yet", cause=obstacle))
    return check_all_instruments(opened.index.facts, since, through)
