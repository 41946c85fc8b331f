"""Starting an index."""

import dataclasses
import datetime as dt
import os
import re
from pathlib import Path

from commands.readers.files import read_file
from commands.readers.methodology_file import Definition, read_definition
from commands.readers.options import FILE_KINDS, ReadOptions
from commands.runtime.arguments import Date, File, as_day
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.gate import Submission
from commands.runtime.inputs import AS_WRITTEN, notes_of
from commands.runtime.progress import progress
from commands.runtime.rows import Rows
from commands.runtime.selections import select_all_due
from domain.errors import Refused
from domain.events import Creation
from domain.rules.compositions import Composition
from projections.review.official import last_day, shown_levels

SUMMARY_COLUMNS = ("index", "version", "events", "date", "variant", "level")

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
        return _begin(opened, Submission(opened), definition).finish()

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
        index, submission = opened.index, Submission(opened, replace, reason)
        opened.notes += notes_of(extracts)
        if not index.version:
            _begin(opened, submission, definition)
        elif index.facts.original != definition.methodology:
            opened.notes.append(
                f"warning: index.toml differs from the recorded methodology of {index.id}, which "
                f"stands. To change a rule: indexledger record {index.id} amendment ..."
            )
        submission.take_extracts(extracts)
        first = next(index.facts.newest_first(Composition, index.facts.original.start_date), None)
        if index.facts.original.selection and first is None:
            select_all_due(submission, None)
        receipt = submission.finish(must_calculate=True)[0]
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


def _begin(opened: OpenIndex, submission: Submission, definition: Definition) -> Submission:
    opened.record(Creation(methodology=definition.methodology), source=definition.source)
    submission.take(definition.entries)
    return submission


def _files_in(folder: Path) -> list[tuple[str, Path]]:
    return [
        (kind, file)
        for kind in FILE_KINDS
        for file in sorted(folder.iterdir())
        if file.name.lower().startswith(f"{kind}.")
        and _DATA_SUFFIX.fullmatch(file.name.lower().removeprefix(kind))
    ]
