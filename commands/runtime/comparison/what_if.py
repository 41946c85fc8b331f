"""An index as it would be under other facts or rules. Nothing here is ever stored."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from commands.readers.extracts import Extract, ImportContext
from commands.readers.manual_entry import ManualEntry
from commands.runtime.connection import OpenIndex
from commands.runtime.write.gate import Submission, check_calculable
from commands.runtime.write.inputs import dotted_keys
from commands.runtime.write.proposing import dry_run_submission
from commands.runtime.write.selection_changes import selection_changes
from domain.diagnostics import Diagnostic, first_few, note
from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Change, Withdrawal
from domain.index import Index
from domain.market.calendars import CalendarSpan
from domain.recording.amendments import have_common_key, move_first_composition, split_amendments
from domain.recording.entries import Entry
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Redefinition
from domain.state.events import Stamp
from domain.timetable import ScheduledRebalance
from domain.values import FIRST_DAY, ONE_DAY
from projections.review.causes import Suspect
from projections.review.checks.runner import check_members
from projections.review.impact import first_selection_touched
from projections.review.official_levels import last_day
from projections.review.unused_inputs import unused_input_warnings
from projections.selection.rebalances import due_rebalances, selectable_rebalances
from projections.selection.results import termination_caused_by

_SELECTION_TABLES = ("selection", "schedule", "weighting", "listed")

_NEXT_CLOSE_MARGIN = 7 * ONE_DAY


def what_if_index(
    opened: OpenIndex,
    extracts: Sequence[Extract],
    keys: Mapping[str, Any],
    effective: dt.date | None,
) -> tuple[Index, list[Suspect], list[Suspect]]:
    """Return the changed index, the given changes, and the selections that then differ.

    Publications and committees are no obstacle.
    """
    trial, recorded = dry_run_submission(opened, "what if"), opened.index.facts
    trial.take_extracts(extracts)
    given = trial.changes
    days = [change.day or FIRST_DAY for change in given]
    since = min([first_selection_touched(recorded, given), *days])
    if keys:
        taken = len(trial.entries)
        given += _set_keys(trial, keys, effective)
        given += trial.changes[taken:]
        since = min(since, effective or FIRST_DAY)
    check_calculable(trial.index.facts, trial.entries)
    reselected = select_again(recorded, trial.index, since) if given else []
    opened.notes += _no_effect_notes(opened.index, trial.index, given)
    if days:
        opened.notes += _new_warnings(opened, trial.index, min(days), max(days))
    if reselected:
        opened.notes.append(note("selections-differ", count=len(reselected)))
    if any(key.partition(".")[0] in _SELECTION_TABLES for key in keys):
        compositions = trial.index.facts.all(Composition, since)
        if count := sum(not each.selection for each in compositions):
            opened.notes.append(note("given-compositions-stay", count=count))
    recorded_too = (event.body for event in trial.index.pending)
    calendars = [each for each in recorded_too if type(each) is CalendarSpan and each not in given]
    tried = [Suspect("what-if", change, None) for change in (*calendars, *given)]
    return trial.index, tried, [Suspect("selecting again", *each) for each in reselected]


def _no_effect_notes(
    recorded: Index, trial: Index, given: Sequence[Change]
) -> Iterator[Diagnostic]:
    end = last_day(trial)
    if all(isinstance(c, Redefinition) and c.methodology == recorded.facts.original for c in given):
        yield note("already-recorded")
    elif all(change.day and change.day > end for change in given):
        yield note("after-the-history", None, end)
    yield from unused_input_warnings(recorded, trial, given)


def _new_warnings(
    opened: OpenIndex, trial: Index, first: dt.date, last: dt.date
) -> list[Diagnostic]:
    """Return the data warnings that the what-if adds, as for a split that the closes ignore."""

    def found(index: Index) -> list[Diagnostic]:
        through = min(last, last_day(index) - _NEXT_CLOSE_MARGIN) + _NEXT_CLOSE_MARGIN
        return check_members(opened.replay(index), first, through)

    new = found(trial)
    known = {(w.date, w.code, w.subject) for w in found(opened.index)} if new else ()
    return first_few(w for w in new if (w.date, w.code, w.subject) not in known)


def _set_keys(
    trial: Submission, given: Mapping[str, Any], effective: dt.date | None
) -> list[Change]:
    """Set keys from that day on, over any later amendment. Return the redefinition, if any."""
    facts, opened, keys = trial.index.facts, trial.opened, dict(dotted_keys(given))
    if "date" in keys:
        raise Refused.of("date-is-not-a-key")
    if "id" in keys:
        raise Refused.of("id-is-not-a-key")
    fields = keys | {"date": effective or facts.original.start_date}
    # To an index that has published nothing, even the keys that define it are open.
    blank = Index(trial.index.id)
    blank.facts.define(facts.original)
    entries = ManualEntry("amendment", fields).entries(ImportContext(facts, None))
    read = [entry.change for entry in split_amendments(blank, entries, True)]
    definitions: list[Change] = []
    for definition in (change for change in read if isinstance(change, Redefinition)):
        if effective:
            raise Refused.of("definition-key-with-date")
        moved = move_first_composition(facts, definition.methodology)
        opened.record(definition)
        trial.take(moved)
        definitions.append(definition)
    first = effective or facts.original.start_date
    for amendment in (change for change in read if isinstance(change, Amendment)):
        overlapping = (each for each in facts.all(Amendment) if have_common_key(amendment, each))
        later = [each.date for each in overlapping if each.date > first]
        trial.take([Entry(amendment.model_copy(update={"date": day})) for day in (first, *later)])
        opened.notes += (note("amendment-overridden", None, day) for day in later)
    return definitions


_UNSIGNED = Stamp("")


def select_again(
    recorded: Factbook, trial: Index, since: dt.date
) -> list[tuple[Composition | Withdrawal, str]]:
    """Run the selections from that day on, and return those that differ, each with a reason."""
    facts = trial.facts
    through = facts.newest_close or facts.original.start_date
    known = {each.scheduled_day: each for each in selectable_rebalances(recorded, since, through)}
    old = {each.date: each for each in facts.all(Composition, since) if each.selection}
    endings = filter(None, [termination_caused_by(recorded, each) for each in old.values()])
    for fact in (*old.values(), *endings):
        trial.record(Withdrawal.for_identity(fact.identity), _UNSIGNED)
    found: list[tuple[Composition | Withdrawal, str]] = []
    for rebalance in due_rebalances(facts, since, through):
        if rebalance.adjustment_day > (facts.terminated_on or rebalance.adjustment_day):
            break
        was = known.get(rebalance.scheduled_day)
        before = old.pop(was.composition.date, None) if was and was.composition else None
        if was and not before and not _was_moved(recorded, facts, rebalance):
            continue  # It is still due in the recorded index too, or the what-if withdraws it.
        composition, changes = selection_changes(facts, rebalance)
        differs = before is None or not composition.same_as(before)
        if differs and was and before and _would_select(recorded, was, composition):
            # The recorded selection is stale for reasons of its own, and stands.
            differs, changes = False, [before]
        for change in changes:
            trial.record(change, _UNSIGNED)
        if differs:
            found.append((composition, _describe_change(before, composition)))
    gone = (Withdrawal.for_identity(each.identity) for each in old.values())
    return [*found, *((each, "no longer an adjustment day") for each in gone)]


def _was_moved(recorded: Factbook, facts: Factbook, rebalance: ScheduledRebalance) -> bool:
    """Return whether the start has moved to its day, or away from it with the composition."""
    starts = {recorded.original.start_date, facts.original.start_date}
    return len(starts) > 1 and rebalance.adjustment_day in starts


def _would_select(facts: Factbook, rebalance: ScheduledRebalance, result: Composition) -> bool:
    try:
        return selection_changes(facts, rebalance)[0].same_as(result)
    except Refused:
        return False


def _describe_change(before: Composition | None, after: Composition) -> str:
    if before is None:
        return "a new adjustment day"
    ins, outs = {*after.members} - {*before.members}, {*before.members} - {*after.members}
    ways = [f"{way} {', '.join(sorted(n))}" for way, n in (("in:", ins), ("out:", outs)) if n]
    return "; ".join(ways) or "other weights, or another day"
