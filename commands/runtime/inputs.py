"""What a command is given to record, read once and then offered to each index."""

from collections.abc import Sequence
from dataclasses import replace

from commands.readers.facts.naming import Naming
from commands.readers.files import Extract, read_file
from commands.readers.options import Given, ReadOptions
from commands.readers.places import within
from commands.readers.typed import Typed
from commands.runtime.connection import OpenIndex
from commands.runtime.progress import progress
from domain.entries import Entry
from domain.errors import Refused, some_of

AS_WRITTEN = ReadOptions()


def read_files(
    files: Sequence[Given], options: ReadOptions, kinds: Sequence[str] = ()
) -> list[Extract]:
    """`kinds` names the kind of each file, where the caller knows it."""
    each = [replace(options, kind=kind) for kind in kinds] or [options] * len(files)
    with progress("reading"):
        return [extract for pair in zip(files, each, strict=True) for extract in read_file(*pair)]


def taken_by_none(extracts: Sequence[Extract], taken: set[tuple[str, str]]) -> list[str]:
    """What the files hold that no index of a pattern took."""
    return []


def typed_extract(fact: Typed) -> Extract:
    kind = {"instrument": "instruments", "alias": "aliases"}.get(fact.kind, fact.kind)
    return Extract(fact.kind, kind, [fact], [])


def notes_of(extracts: Sequence[Extract]) -> list[str]:
    return [f"{extract.name}: {note}" for extract in extracts for note in extract.notes[:10]]


def entries_of(opened: OpenIndex, extract: Extract, may_skip_all: bool) -> list[Entry]:
    naming = Naming(opened.index.facts, extract.timezone)
    with within(extract.name):
        entries = [entry for part in extract.parts for entry in part.entries(naming)]
    opened.notes += (
        f"warning: {extract.name}: '{name}' is left out, but looks like {known}; "
        "if it is, add it as an alias"
        for name, known in naming.near_misses()
    )
    if naming.left_out and not may_skip_all:
        rows, names = naming.left_out.total(), some_of(sorted(naming.left_out))
        text = f"{extract.name}: left out {rows} rows of unknown instruments ({names})"
        if not entries:
            raise Refused(f"{text}, and that is all. Import the instruments, or aliases, first")
        opened.notes.append(text)
    return entries
