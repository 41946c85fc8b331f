"""What a command is given to record, read once and then offered to each index."""

import datetime as dt
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from commands.readers.extracts import Extract, ImportContext
from commands.readers.file_bytes import errors_in_file
from commands.readers.file_reader import read_file
from commands.readers.manual_entry import ManualEntry
from commands.readers.read_options import FILE_KINDS, FileInput, ReadOptions
from commands.runtime.arguments import expand_globs
from commands.runtime.connection import OpenIndex
from commands.runtime.progress import progress
from domain.diagnostics import MOST_NAMES_LISTED, Diagnostic, Severity, note, warning
from domain.errors import Refused
from domain.recording.amendments import is_definition_key
from domain.recording.entries import Entry
from domain.recording.imported_levels import usable_levels

AS_WRITTEN = ReadOptions()


def read_files(
    files: Sequence[FileInput], options: ReadOptions, kinds: Sequence[str] = ()
) -> list[Extract]:
    """Read files into extracts. `kinds` names the kind of each file, if the caller knows it."""
    files = files if kinds else expand_globs(files)
    each = [replace(options, kind=kind) for kind in kinds] or [options] * len(files)
    with progress("reading"):
        extracts = [one for pair in zip(files, each, strict=True) for one in read_file(*pair)]
    options.check_found(named := {name for extract in extracts for name in extract.used_options})
    if extracts:
        extracts[0].notes += options.without_effect(named)
    return extracts


class _DefinitionAmendment(NamedTuple):
    """An amendment of the definition. It has no date, and takes each index's start date."""

    fields: Mapping[str, Any]

    def entries(self, context: ImportContext) -> list[Entry]:
        dated = {"date": context.facts.original.start_date, **self.fields}
        return ManualEntry("amendment", dated).entries(context)


def manual_extract(fact: ManualEntry) -> Extract:
    if (
        fact.kind == "amendment"
        and fact.fields
        and all(is_definition_key(str(k)) for k in fact.fields)
    ):
        return Extract(fact.kind, fact.kind, [_DefinitionAmendment(fact.fields)], [])
    kind = {"instrument": "instruments", "alias": "aliases"}.get(fact.kind, fact.kind)
    return Extract(fact.kind, kind, [fact], [], rows_by_name=fact.names)


def notes_of(extracts: Sequence[Extract]) -> list[Diagnostic]:
    return [each.at(extract.name) for extract in extracts for each in extract.notes]


def entries_of(opened: OpenIndex, extract: Extract, may_skip_all: bool) -> list[Entry]:
    """Return an index's entries. With `may_skip_all`, it skips others' rows without a note."""
    context = ImportContext(opened.index.facts, extract.timezone, opened.has_index, may_skip_all)
    opened.left_out += (each.at(extract.name) for each in extract.left_out)
    with errors_in_file(extract.name):
        entries = [entry for part in extract.parts for entry in part.entries(context)]
    opened.taken |= {(extract.name, name) for name in context.taken}
    omissions = [each.at(extract.name) for each in dict.fromkeys(context.left_out)]
    omissions += [
        warning("look-alike", name, known=known).at(extract.name)
        for name, known in extract.look_alikes(context.register.attributes)
        if name not in context.taken and name not in context.known
    ][:MOST_NAMES_LISTED]
    opened.left_out += omissions
    unknown = [] if may_skip_all else _skipped_row_notes(extract, context, took_any=bool(entries))
    opened.left_out += unknown
    opened.notes += [*(each.at(extract.name) for each in context.notes), *omissions, *unknown]
    if extract.kind == "history":
        entries, level_notes = usable_levels(opened.index.facts.original, entries)
        opened.notes += level_notes
    return entries


def _skipped_row_notes(
    extract: Extract, context: ImportContext, took_any: bool
) -> list[Diagnostic]:
    """Report rows of other indices or unknown instruments. Refuse a file that has no others."""
    unknown = +context.unresolved
    if extract.kind not in ("instruments", "members"):
        for name in extract.rows_by_name.keys() - context.taken - context.known:
            unknown[name] = extract.rows_by_name[name]
    found, is_all = [], not took_any
    if rows := context.other_index_rows:
        found.append(note("rows-of-other-indices", count=rows, is_all=is_all))
    if unknown:
        count, names = unknown.total(), sorted(unknown)
        found.append(note("rows-of-unknown-instruments", count=count, names=names, is_all=is_all))
    if found and is_all:
        raise Refused(found[0].at(extract.name).with_severity(Severity.ERROR))
    return [each.at(extract.name) for each in found]


def rows_no_index_took(
    extracts: Sequence[Extract], taken: set[tuple[str, str]]
) -> list[Diagnostic]:
    notes = []
    for extract in extracts:
        for rows_by in (extract.rows_by_index, extract.rows_by_name):
            if names := sorted(name for name in rows_by if (extract.name, name) not in taken):
                rows = sum(rows_by[name] for name in names)
                notes.append(note("rows-no-index-took", count=rows, names=names).at(extract.name))
    return notes


METHODOLOGY_FILE = "index.toml"

_READABLE = r"(\.(csv|tsv|txt|xlsx|jsonl|ndjson|parquet))?(\.(gz|zip))?"
_DATA_FILE_NAME = re.compile(
    rf"(?!\.|~\$|readme|licen[cs]e).*\.(csv|tsv|txt|xls[xmb]?|ods|jsonl?|ndjson|parquet|toml|gz|zip)"
    rf"|({'|'.join(FILE_KINDS)})\b.*(?<!\.md)"
)


def loadable_files(folder: Path) -> dict[Path, str]:
    """Return the files that `load` reads, each with the kind that its name gives it."""
    return {
        file: kind
        for kind in FILE_KINDS
        for file in sorted(folder.iterdir())
        if re.fullmatch(rf"{kind}(?=\.){_READABLE}", file.name.lower())
    }


def unread_files_note(folder: Path, index_id: str) -> Iterator[Diagnostic]:
    read = {folder / METHODOLOGY_FILE, *loadable_files(folder)}
    others = (file.name for file in sorted(folder.iterdir()) if file not in read)
    if names := [name for name in others if _DATA_FILE_NAME.fullmatch(name.lower())]:
        yield note("files-not-read", files=names, kinds=FILE_KINDS, index=index_id)


def as_manual_entry(fact: str | tuple[str, Mapping[str, Any]]) -> ManualEntry:
    """Parse a fact. An amendment may nest tables and lists, as in TOML or an export's `changes`."""
    if isinstance(fact, str):
        return ManualEntry.from_line(fact)
    kind, given = fact
    if kind != "amendment":
        return ManualEntry(kind, given)
    fields: dict[str, Any] = {}
    for key, value in given.items():
        is_nested = isinstance(value, Mapping | list | tuple)
        tables = value if key == "changes" and isinstance(value, Mapping) else {key: value}
        for path, text in dotted_keys(tables) if is_nested else [(key, value)]:
            if path in fields:
                raise Refused.of("dotted-key-given-twice", path)
            fields[path] = text
    return ManualEntry(kind, fields)


def dotted_keys(keys: Mapping[str, Any], table: str = "") -> Iterator[tuple[str, str]]:
    """Flatten nested keys into the dotted keys and texts that the command line takes."""
    for key, value in keys.items():
        path = f"{table}{key}"
        if value is None or (isinstance(value, str | Mapping) and not value):
            raise Refused.of("key-without-value", path)
        # A name such as "U.S." stays whole only in an inline table.
        if isinstance(value, Mapping) and not any("." in str(name) for name in value):
            yield from dotted_keys(value, f"{path}.")
        else:
            yield path, value if isinstance(value, str) else _inline_toml(value)


def _inline_toml(value: object) -> str:
    """Write a Python value as TOML: a float in its shortest form, and a time stamp as its day."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        pairs = (f"{_inline_toml(str(key))} = {_inline_toml(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, Iterable):
        return f"[{', '.join(map(_inline_toml, value))}]"
    return str(value.date() if isinstance(value, dt.datetime) else value).lower()
