"""Creating, redefining and retiring an index."""

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from commands.readers.methodology_file import Definition, read_definition
from commands.readers.read_options import ReadOptions
from commands.runtime.arguments import Date, File, as_day, required_reason
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.progress import progress
from commands.runtime.rows import Rows
from commands.runtime.write.argument_spelling import fact_option, fact_options, file_arguments
from commands.runtime.write.calendar_upkeep import advise_holidays_file
from commands.runtime.write.gate import Submission
from commands.runtime.write.inputs import (
    AS_WRITTEN,
    METHODOLOGY_FILE,
    loadable_files,
    notes_of,
    read_files,
    unread_files_note,
)
from commands.runtime.write.methodology_differences import (
    amendment_fields,
    changed_rule_warnings,
    lifted_control_notes,
    missing_fact_notes,
)
from commands.runtime.write.selections import select_all_due
from domain.diagnostics import note
from domain.errors import Refused
from domain.facts import Fact, Withdrawal
from domain.governance.prohibitions import check_may_redefine
from domain.messages.advice import Advice
from domain.recording.amendments import move_first_composition
from domain.recording.entries import Entry
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Redefinition, Retirement
from domain.state.events import Creation
from projections.review.official_levels import last_day, shown_levels

SUMMARY_COLUMNS = ("index", "version", "events", "date", "variant", "level")
RETIREMENT_COLUMNS = ("index", "version", "retired")

_RECENT = dt.timedelta(days=60)
"""This period is long enough to hold a level, whatever holidays or disruption came last."""


def create(
    connection: Connection,
    methodology: File | Mapping[str, Any],
    *,
    index_id: str | None = None,
    start_date: Date | None = None,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
) -> Rows:
    """Start an index from a TOML file, a dict like one, or a shipped guideline's name."""
    definition = read_definition(methodology, index_id, as_day(start_date) if start_date else None)

    def decide(opened: OpenIndex) -> Rows:
        index = opened.index
        if index.version and not replace:
            raise Refused.of("index-exists", index.id, is_published=bool(index.published_through))
        check_may_redefine(index.id, index.published_through)
        submission = Submission(opened, replace, reason)
        with advise_holidays_file(index):
            _define(submission, definition, replace, {}, AS_WRITTEN)
            return submission.finish()

    return connection.writing([definition.methodology.id], decide, dry_run, may_be_new=True)


def load(
    connection: Connection,
    folder: File,
    *,
    index_id: str | None = None,
    options: ReadOptions = AS_WRITTEN,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
) -> Rows:
    """Create the folder's index unless it exists, and import its files: all of it, or nothing."""
    rules = Path(folder, METHODOLOGY_FILE)
    if not rules.is_file():
        raise Refused.of("not-an-index-folder", os.fspath(folder))
    definition = read_definition(rules, index_id, encoding=options.encoding)
    files = loadable_files(Path(folder))

    def decide(opened: OpenIndex) -> Rows:
        index, submission = opened.index, Submission(opened, replace, reason)
        opened.notes += [*notes_of(extracts), *unread_files_note(Path(folder), index.id)]
        with advise_holidays_file(index):
            _define(submission, definition, replace, files, options)
            submission.take_extracts(extracts)
            start = index.facts.original.start_date
            first = next(index.facts.newest_first(Composition, start), None)
            if index.facts.original.selection and first is None:
                select_all_due(submission, None)
            receipt = submission.finish(must_calculate=True)[0]
            levels, _ = shown_levels(index, opened.replay(), last_day(index) - _RECENT)
        newest = [level for level, _ in levels if level.date == levels[-1].level.date]
        rows = [(index.id, index.version, receipt["events"], *level[:3]) for level in newest]
        return opened.rows(SUMMARY_COLUMNS, rows)

    with progress("loading"):
        extracts = read_files(list(files), options, list(files.values()))
        return connection.writing([definition.methodology.id], decide, dry_run, may_be_new=True)


@takes_pattern()
def retire(
    connection: Connection,
    index: str,
    reason: str,
    *,
    undo: bool = False,
    dry_run: bool = False,
    workers: Workers = HERE,
) -> Rows:
    """Make patterns skip an index that was never published, or is published to its end."""
    reason, retirement = required_reason(reason, "retirement"), Retirement()

    def decide(opened: OpenIndex) -> Rows:
        if opened.index.facts.is_retired != undo:
            opened.notes.append(note("retirement-unchanged", index, is_retired=not undo))
        elif undo:
            opened.record(Withdrawal.for_identity(retirement.identity), reason)
        else:
            opened.index.retire(opened.stamp(reason))
        return opened.rows(RETIREMENT_COLUMNS, [(index, opened.index.version, not undo)])

    return connection.writing([index], decide, dry_run)


def _define(
    submission: Submission,
    definition: Definition,
    replace: bool,
    files: Mapping[Path, str],
    options: ReadOptions,
) -> None:
    """Create the index, or bring it in line with the definition as far as that can be done."""
    opened, index, rules = submission.opened, submission.index, definition.methodology
    if not index.version:
        opened.record(Creation(methodology=rules), source=definition.source)
        submission.take(definition.entries)
        return
    redefining, differs = [], index.facts.original != rules
    if differs and replace and not index.published_through:
        redefining = [fact_option("amendment", amendment_fields(index.facts.original, rules))]
        # The folder's members say what the new start holds, so those of the old one only go.
        old_start = []
        if "members" in files.values():
            old_start = move_first_composition(index.facts, rules)[:1]
        submission.take([Entry(Redefinition(methodology=rules), definition.source), *old_start])
    entries = [entry for entry in definition.entries if not _was_superseded(opened, entry)]
    new = (e.change for e in entries if index.facts.find(e.change.identity) != e.change)
    fact_arguments = Advice().plus(*redefining, fact_options(c for c in new if isinstance(c, Fact)))
    submission.arguments = file_arguments(files, options, {definition.source.name: fact_arguments})
    submission.take(entries)
    if differs and not redefining:
        opened.notes += changed_rule_warnings(index, definition, opened.today)
    opened.notes += lifted_control_notes(index, definition, opened.today)
    opened.notes += missing_fact_notes(index, definition, replace)


def _was_superseded(opened: OpenIndex, entry: Entry) -> bool:
    """Skip a superseded fact, so that an unedited file brings back no old key or committee."""
    index, identity = opened.index, entry.change.identity
    if isinstance(entry.change, Amendment) or index.facts.find(identity) == entry.change:
        return False
    if entry.change not in index.superseded(identity.table, identity.date):
        return False
    skipped = note("superseded-fact-skipped", identity.subject, fact=identity)
    opened.notes.append(entry.locate(skipped))
    return True
