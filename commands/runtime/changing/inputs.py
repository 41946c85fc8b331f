"""What a command is given to record, read once and then offered to each index."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from commands.readers.facts.naming import Naming
from commands.readers.files import Extract, read_file
from commands.readers.options import Given, ReadOptions
from commands.readers.places import within
from commands.readers.typed import Typed
from commands.runtime.arguments import expanded
from commands.runtime.connection import OpenIndex
from commands.runtime.progress import progress
from domain import history
from domain.errors import MOST_NAMES_LISTED, Refused, some_of
from domain.recording.amending import is_defining
from domain.recording.entries import Entry

AS_WRITTEN = ReadOptions()


def read_files(
    files: Sequence[Given], options: ReadOptions, kinds: Sequence[str] = ()
) -> list[Extract]:
    """`kinds` names the kind of each file, where the caller knows it."""
    files = files if kinds else expanded(files)
    each = [replace(options, kind=kind) for kind in kinds] or [options] * len(files)
    with progress("reading"):
        extracts = [one for pair in zip(files, each, strict=True) for one in read_file(*pair)]
    options.check_found(named := {name for extract in extracts for name in extract.named})
    for option in options.without_effect(named) if extracts else ():
        extracts[0].notes.append(f"{option} has no effect, since no file needs it")
    return extracts


class _MendOfTheStart(NamedTuple):
    """It needs no date, as each index has its own."""

    fields: Mapping[str, Any]

    def entries(self, naming: Naming) -> list[Entry]:
        dated = {"date": naming.facts.original.start_date, **self.fields}
        return Typed("amendment", dated).entries(naming)


def typed_extract(fact: Typed) -> Extract:
    if fact.kind == "amendment" and fact.fields and all(is_defining(str(k)) for k in fact.fields):
        return Extract(fact.kind, fact.kind, [_MendOfTheStart(fact.fields)], [])
    kind = {"instrument": "instruments", "alias": "aliases"}.get(fact.kind, fact.kind)
    return Extract(fact.kind, kind, [fact], [], rows_by_name=fact.names)


def notes_of(extracts: Sequence[Extract]) -> list[str]:
    return [f"{extract.name}: {note}" for extract in extracts for note in extract.notes]


def entries_of(opened: OpenIndex, extract: Extract, may_skip_all: bool) -> list[Entry]:
    """`may_skip_all` among many indices, where each takes its own rows without a word."""
    naming = Naming(opened.index.facts, extract.timezone, opened.has_index, may_skip_all)
    left_out = [note for note in extract.notes if note.startswith("left out")]
    opened.left_out += (f"{extract.name}: {note}" for note in left_out)
    with within(extract.name):
        entries = [entry for part in extract.parts for entry in part.entries(naming)]
    opened.taken |= {(extract.name, name) for name in naming.taken}
    omissions = [f"{extract.name}: {text}" for text in dict.fromkeys(naming.left_out)]
    omissions += [
        f"warning: {extract.name}: '{name}' is left out, but looks like {known}; "
        "if it is, add it as an alias"
        for name, known in extract.look_alikes(naming.register.attributes)
        if name not in naming.taken and name not in naming.known
    ][:MOST_NAMES_LISTED]
    opened.left_out += omissions
    unknown = [] if may_skip_all else _rows_of_others(extract, naming, took_any=bool(entries))
    opened.left_out += unknown
    opened.notes += [*(f"{extract.name}: {note}" for note in naming.notes), *omissions, *unknown]
    if extract.kind == "history":
        entries, said = history.showable(opened.index.facts.original, entries)
        opened.notes += said
    return entries


def _rows_of_others(extract: Extract, naming: Naming, took_any: bool) -> list[str]:
    """Those of other indices and of unknown instruments. A file of nothing else is refused."""
    unknown = +naming.lapsed
    if extract.kind not in ("instruments", "members"):
        for name in extract.rows_by_name.keys() - naming.taken - naming.known:
            unknown[name] = extract.rows_by_name[name]
    remedies = {}
    if rows := naming.of_other_indices:
        remedies[f"{rows} rows of other indices"] = "Import it into those, or use a pattern"
    if unknown:
        what = f"{unknown.total()} rows of unknown instruments ({some_of(sorted(unknown))})"
        remedies[what] = "Import the instruments, or aliases, first"
    for what, remedy in () if took_any else remedies.items():
        raise Refused(f"{extract.name}: left out {what}, and that is all. {remedy}")
    return [f"{extract.name}: left out {what}" for what in remedies]


def taken_by_none(extracts: Sequence[Extract], taken: set[tuple[str, str]]) -> list[str]:
    """What the files hold that no index of a pattern took."""
    notes = []
    for extract in extracts:
        for rows_by in (extract.rows_by_index, extract.rows_by_name):
            if names := sorted(name for name in rows_by if (extract.name, name) not in taken):
                rows = sum(rows_by[name] for name in names)
                notes.append(f"{extract.name}: no index took the {rows} rows of {some_of(names)}")
    return notes
