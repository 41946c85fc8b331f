"""The sets that went out and have become wrong since.

Each dispatch names those that were wrong at its time, so only later events need a look.
"""

import datetime as dt
from collections.abc import Iterator
from itertools import takewhile

from domain.diagnostics import Diagnostic, problem, warning
from domain.errors import Damaged, Refused
from domain.facts import DATED, STATIC
from domain.market.actions import Action
from domain.state.index_state import IndexState
from domain.state.publications import SentSet
from domain.values import FIRST_DAY, LAST_DAY
from projections.calculation.replay import Replay
from projections.outputs.daily_files.file_sets import draft_sets
from projections.outputs.daily_files.fund_figures import daily_figures
from projections.review.impact import first_day_touched


def outdated_sets(index: IndexState, replay: Replay) -> Iterator[Diagnostic]:
    if days := _days_to_reissue(index, replay):
        yield _outdated_warning(index, days)


def retracted_sets(index: IndexState) -> Iterator[Diagnostic]:
    """Warn of retracted days' files, which users take for official, if they can be replaced."""
    facts, since = index.facts, index.first_unpublished
    sent = (each.dispatch.date for each in index.dispatches.newest_first())
    first, last = facts.original.start_date, facts.terminated_on or LAST_DAY
    days = sorted(day for day in takewhile(lambda day: day >= since, sent) if first <= day <= last)
    if days:
        yield warning("retracted-files", index.id, days=days, last=days[-1])


def newly_outdated_sets(
    before: IndexState, after: IndexState, replay: Replay
) -> Iterator[Diagnostic]:
    """Warn of the file sets that a command has made wrong, unless it left them all alone."""
    touched = {sent.dispatch.date for sent in _sets_touched_since(after, before.version)}
    if touched and touched.intersection(days := _days_to_reissue(after, replay)):
        yield _outdated_warning(after, days)
    if after.first_unpublished < before.first_unpublished:
        yield from retracted_sets(after)


def file_set_problems(index: IndexState, replay: Replay, day: dt.date) -> Iterator[Diagnostic]:
    """Yield why a day's files cannot be made, if the index sends out files."""
    try:
        if index.dispatches.latest:
            list(draft_sets(index, replay, day, day))
    except Damaged:
        raise
    except Refused as obstacle:
        yield problem("files-impossible", None, day, cause=obstacle)


def outdated_days(index: IndexState, replay: Replay) -> list[dt.date]:
    latest = index.dispatches.latest
    if latest is None:
        return []
    touched = (sent.dispatch for sent in _sets_touched_since(index, latest.recorded_in))
    in_doubt = {dispatch.date: dispatch.figures for dispatch in touched}
    later = (each for each in index.dispatches.restatements if each.version > latest.recorded_in)
    restated = {day for restatement in later for day, _ in restatement.levels}
    digests = {day: digest for day, digest in in_doubt.items() if day not in restated}
    still_right = _unchanged_days(index, replay, digests) if digests else set()
    return sorted({*latest.dispatch.outdated, *in_doubt} - still_right)


def _days_to_reissue(index: IndexState, replay: Replay) -> list[dt.date]:
    """Return the outdated days whose files can be issued again.

    A retracted day waits until it is published again. For a day that has lost its level, the notice
    must do.
    """
    days = outdated_days(index, replay)
    return [d for d in days if d < index.first_unpublished and index.facts.is_calculation_day(d)]


def _sets_touched_since(index: IndexState, version: int) -> Iterator[SentSet]:
    """Yield the sets in doubt, newest first. The next day's closes and rates touch none."""
    pages, corrected_from = index.pages, _first_day_corrected(index, version)
    for position, sent in enumerate(index.dispatches.newest_first()):
        date, opens = sent.dispatch.date, sent.dispatch.opens or sent.dispatch.date
        if not (
            corrected_from <= opens
            or (position == 0 and pages.edited_since(version, STATIC))
            or pages.edited_since(version, DATED, date)
            or pages.edited_since(version, DATED, opens, Action.table)
        ):
            return
        yield sent


def _first_day_corrected(index: IndexState, version: int) -> dt.date:
    """Return the first day that corrections touch. One without facts may restate any day."""
    carried = (
        state.proposal.changes
        for state in index.proposals.values()
        if state.proposal.purpose == "correction" and state.outcome == "carried"
        if (state.resolved_in or 0) > version
    )
    firsts = (first_day_touched(index.facts, each) if each else FIRST_DAY for each in carried)
    restated = (min(r.levels)[0] for r in index.dispatches.restatements if r.version > version)
    return min([*firsts, *restated], default=LAST_DAY)


def _unchanged_days(index: IndexState, replay: Replay, sent: dict[dt.date, str]) -> set[dt.date]:
    unchanged = set[dt.date]()
    try:
        for figures in daily_figures(index, replay, min(sent), max(sent), sent):
            if figures.digest() == sent[figures.day.date]:
                unchanged.add(figures.day.date)
    except Damaged:
        raise
    except Refused:
        pass  # A set that can no longer be made is not the one that went out.
    return unchanged


def _outdated_warning(index: IndexState, days: list[dt.date]) -> Diagnostic:
    return warning("outdated-files", index.id, days=days, first=min(days), last=max(days))
