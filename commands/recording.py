"""Starting an index, and recording facts on it."""

import dataclasses
import datetime as dt
import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from commands.readers.files import Extract, read_file
from commands.readers.methodology_file import Definition, read_definition
from commands.readers.options import FILE_KINDS, ReadOptions
from commands.readers.typed import Typed
from commands.runtime.arguments import Date, File, as_day, as_span
from commands.runtime.calendars import published_span
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.gate import RECEIPT_COLUMNS, Intake
from commands.runtime.progress import progress
from commands.runtime.rows import Rows
from commands.runtime.workers import HERE, Workers, for_each, is_pattern
from commands.selecting import select_all_due
from domain.entries import Entry
from domain.errors import Refused
from domain.events import Creation
from domain.rules.compositions import Composition
from projections.review.official import last_day, shown_levels

SUMMARY_COLUMNS = ("index", "version", "events", "date", "variant", "level")
AS_WRITTEN = ReadOptions()

_RECENT = dt.timedelta(days=60)
"""Long enough to hold a level, whatever holidays or disruption came last."""
_DATA_SUFFIX = re.compile(r"(\.(csv|tsv|txt|xlsx|jsonl|ndjson|parquet))?(\.(gz|zip))?")


def create(
    connection: Connection,
    methodology: File,
    *,
    index_id: str | None = None,
    start_date: Date | None = None,
    dry_run: bool = False,
) -> Rows:
    """Start an index from a TOML file or a shipped guideline's name."""
    start = as_day(start_date) if start_date else None
    definition = read_definition(os.fspath(methodology), index_id, start)

    def decide(opened: OpenIndex) -> Rows:
        if opened.index.version:
            raise Refused(f"the index {opened.index.id} exists already; choose another with --id")
        return _begin(opened, Intake(opened), definition).finish()

    return connection.changing([definition.methodology.id], decide, dry_run, may_be_new=True)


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
    if not Path(folder, "index.toml").is_file():
        raise Refused(f"{os.fspath(folder)} is no folder with an index.toml")
    definition = read_definition(Path(folder, "index.toml"), index_id, encoding=options.encoding)

    def decide(opened: OpenIndex) -> Rows:
        index, intake = opened.index, Intake(opened, replace, reason)
        opened.notes += notes_of(extracts)
        if not index.version:
            _begin(opened, intake, definition)
        elif index.facts.original != definition.methodology:
            opened.notes.append(
                f"warning: index.toml differs from the recorded methodology of {index.id}, which "
                f"stands. To change a rule: indexledger record {index.id} amendment ..."
            )
        intake.take_extracts(extracts)
        first = next(index.facts.newest_first(Composition, index.facts.original.start_date), None)
        if index.facts.original.selection and first is None:
            select_all_due(intake, None)
        receipt = intake.finish(must_calculate=True)[0]
        levels, _ = shown_levels(index, opened.replay(), last_day(index) - _RECENT)
        newest = [level for level, _ in levels if level.date == levels[-1].level.date]
        rows = [(index.id, index.version, receipt["events"], *level[:3]) for level in newest]
        return opened.rows(SUMMARY_COLUMNS, rows)

    with progress("loading"):
        extracts = [
            extract
            for kind, file in _files_in(Path(folder))
            for extract in read_file(file, dataclasses.replace(options, kind=kind))
        ]
        return connection.changing([definition.methodology.id], decide, dry_run, may_be_new=True)


def import_files(
    connection: Connection,
    index: str,
    *files: File,
    options: ReadOptions = AS_WRITTEN,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
    workers: Workers = HERE,
) -> Rows:
    """Record files in an index, or in every index of a pattern that knows their instruments."""
    connection.matching(index)
    extracts = read_files(files, options)
    task = partial(_submit, extracts, is_pattern(index), replace, reason, dry_run)
    answer = for_each(connection, index, task, RECEIPT_COLUMNS, workers)
    answer.notes[:0] = notes_of(extracts)
    return answer


def record(
    connection: Connection,
    index: str,
    kind: str,
    fields: Mapping[str, Any],
    *,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
) -> Rows:
    """Record one fact. Its fields are the columns of its kind of file."""
    extracts = [typed_extract(Typed(kind, fields))]
    task = partial(_submit, extracts, is_pattern(index), replace, reason, dry_run)
    return for_each(connection, index, task, RECEIPT_COLUMNS, HERE)


def record_calendar(
    connection: Connection,
    index: str,
    name: str,
    since: Date,
    through: Date,
    *,
    reason: str,
    dry_run: bool = False,
) -> Rows:
    """Record a stretch of a calendar again, as the installed packages know it."""
    span = published_span(name, *as_span(since, through))
    if span is None:
        raise Refused(f"the calendar packages do not know {name} from {since} to {through}")

    def decide(opened: OpenIndex) -> Rows:
        intake = Intake(opened, True, reason)
        intake.take([Entry(span)])
        return intake.finish()

    return connection.changing([index], decide, dry_run)


def read_files(files: Sequence[File], options: ReadOptions) -> list[Extract]:
    with progress("reading"):
        return [extract for file in files for extract in read_file(os.fspath(file), options)]


def typed_extract(fact: Typed) -> Extract:
    kind = {"instrument": "instruments", "alias": "aliases"}.get(fact.kind, fact.kind)
    return Extract(fact.kind, kind, [fact], [])


def notes_of(extracts: Sequence[Extract]) -> list[str]:
    return [f"{extract.name}: {note}" for extract in extracts for note in extract.notes[:10]]


def _submit(
    extracts: Sequence[Extract],
    among_many: bool,
    replace: bool,
    reason: str | None,
    dry_run: bool,
    connection: Connection,
    index_id: str,
) -> Rows:
    def decide(opened: OpenIndex) -> Rows:
        intake = Intake(opened, replace, reason)
        intake.take_extracts(extracts, may_skip_all=among_many)
        return intake.finish()

    return connection.changing([index_id], decide, dry_run)


def _begin(opened: OpenIndex, intake: Intake, definition: Definition) -> Intake:
    opened.record(Creation(methodology=definition.methodology), source=definition.source)
    intake.take(definition.entries)
    return intake


def _files_in(folder: Path) -> list[tuple[str, Path]]:
    return [
        (kind, file)
        for kind in FILE_KINDS
        for file in sorted(folder.iterdir())
        if file.name.lower().startswith(f"{kind}.")
        and _DATA_SUFFIX.fullmatch(file.name.lower().removeprefix(kind))
    ]
