"""Deciding what a submission changes: what is new, known, replaced, or in conflict."""

import datetime as dt
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from domain.diagnostics import Diagnostic, first_few, note, problem
from domain.errors import Refused
from domain.facts import Change, Fact, Identity, Withdrawal
from domain.governance.prohibitions import check_may_redefine
from domain.governance.voting import propose_advice
from domain.market.quotes import SHEETS, Sheet
from domain.recording.amendments import (
    includes_keys_of,
    merge_amendments,
    move_first_composition,
    overwritten_keys,
    split_amendments,
)
from domain.recording.differences import (
    Content,
    flat_keys_of,
    format_fact_value,
    key_differences,
    replaced_keys,
    superseding_notes,
)
from domain.recording.entries import NO_ARGUMENTS, Entry, InputArguments
from domain.rules.declarations import Amendment, Redefinition
from domain.state.index_state import IndexState
from domain.values import FIRST_DAY


@dataclass
class Admission:
    entries: list[Entry] = field(default_factory=list)
    """The entries to record, in the order of their business dates."""
    known: int = 0
    notes: list[Diagnostic] = field(default_factory=list)
    superseded: list[Diagnostic] = field(default_factory=list)
    """A note for each key that loses its value."""
    revived: list[Diagnostic] = field(default_factory=list)
    """A note for each value that comes back after it was replaced or withdrawn."""


class _InputRow(NamedTuple):
    content: Content | None
    """The given value, or None for a withdrawal."""
    entry: Entry
    cell: str | None = None


def admit(
    index: IndexState,
    entries: Iterable[Entry],
    replace: bool,
    arguments: InputArguments = NO_ARGUMENTS,
    merge: bool = True,
) -> Admission:
    """Return what is to be recorded, or refuse with every conflict at once.

    `replace` lets a new value supersede an old one. Without `merge` an amendment is taken as it
    is given, which is required once votes have been cast on it.
    """
    check_not_retired(index)
    builder = _AdmissionBuilder(index, replace, merge)
    sheets: dict[tuple[str, dt.date], list[Entry]] = defaultdict(list)
    rows: dict[Identity, list[_InputRow]] = defaultdict(list)
    for entry in split_amendments(index, entries, replace) if merge else entries:
        change, identity = entry.change, entry.change.identity
        if identity.table in SHEETS:
            sheets[identity.table, identity.date or FIRST_DAY].append(entry)
        else:
            rows[identity].append(_InputRow(change if isinstance(change, Fact) else None, entry))
    for identity, group in rows.items():
        if identity.table == Redefinition.table:
            builder.add_redefinition(group[-1], rows)
        else:
            builder.add_fact(identity, group)
    for (table, day), parts in sheets.items():
        builder.add_sheet(SHEETS[table], day, parts)
    if builder.conflicts:
        advice = _conflict_advice(index, builder.replaceable, arguments)
        raise Refused(*first_few(builder.conflicts), *advice)
    builder.admission.entries.sort(key=lambda entry: entry.change.day or FIRST_DAY)
    return builder.admission


def is_former_value(index: IndexState, change: Change) -> bool:
    """Return whether all that the change gives has been replaced or withdrawn."""
    table, day, _ = change.identity
    if not isinstance(change, Fact) or not (former := index.superseded(table, day)):
        return False
    if not isinstance(change, Sheet):
        return any(old.identity == change.identity and change.same_as(old) for old in former)
    cells = {
        (n, Decimal(v)) for old in former if isinstance(old, Sheet) for n, v in old.cells().items()
    }
    return all((name, Decimal(value)) in cells for name, value in change.cells().items())


def check_not_retired(index: IndexState) -> None:
    if index.facts.is_retired:
        raise Refused.of("index-retired", index.id)


def _conflict_advice(
    index: IndexState, replaceable: list[Entry], arguments: InputArguments
) -> list[Diagnostic]:
    found = [note("replace-to-change")] if replaceable else []
    since = index.first_unpublished
    if published := [each for each in replaceable if (each.change.day or FIRST_DAY) < since]:
        command = propose_advice(index, "correction", arguments.as_advice(published))
        found.append(note("correct-if-published", command=command))
    return found


class _AdmissionBuilder:
    def __init__(self, index: IndexState, replace: bool, merge: bool) -> None:
        self.index, self.replace, self.merge = index, replace, merge
        self.admission = Admission()
        self.conflicts: list[Diagnostic] = []
        self.replaceable: list[Entry] = []
        """The entries that conflict with what is recorded, and that replacing would admit."""

    def add_fact(self, identity: Identity, rows: list[_InputRow]) -> None:
        superseded = self.index.superseded(identity.table, identity.date)
        former: list[Content] = [fact for fact in superseded if fact.identity == identity]
        current = self.index.facts.find(identity)
        if self.merge and identity.table == Amendment.table and rows[-1].content:
            self._add_amendment(rows, current, former)
        elif admitted := self._decide(identity, rows, current, former):
            self.admission.entries.append(admitted.entry)

    def add_redefinition(self, row: _InputRow, identities: Container[Identity]) -> None:
        """Add a redefinition, and move the first composition unless the submission covers it."""
        index, admission = self.index, self.admission
        if not isinstance(row.content, Redefinition):
            raise Refused.of("definition-not-withdrawable")
        methodology = row.content.methodology
        changed = key_differences(flat_keys_of(index.facts.original), flat_keys_of(methodology))
        if not changed:
            admission.known += 1
            return
        check_may_redefine(index.id, index.published_through)
        lines = [note("definition-changed", each.key, change=each.as_note()) for each in changed]
        moved = move_first_composition(index.facts, methodology)
        if moved and moved[0].change.identity in identities:
            moved = []
        moved = [each for each in moved if each.change.identity not in identities]
        if moved:
            start = methodology.start_date if moved[1:] else None
            lines.append(note("start-composition-moved", fact=moved[0].change.identity, to=start))
        admission.entries += [row.entry, *moved]
        (admission.superseded if self.replace else admission.notes).extend(lines)

    def _add_amendment(
        self, rows: list[_InputRow], current: Fact | None, former: list[Content]
    ) -> None:
        """Merge the given keys, one by one, into the amendment that the date has already."""
        facts, withdrawal_at = self.index.facts, _last_withdrawal(rows)
        row, *more = rows[withdrawal_at + 1 :]
        given = row.content
        assert isinstance(given, Amendment) and isinstance(current, Amendment | None)
        identity = given.identity
        for other in more:
            assert isinstance(other.content, Amendment)
            both = merge_amendments(facts, given, other.content)
            for lost in overwritten_keys(given, both):
                twice = problem(
                    "key-given-twice", lost.key, fact=identity, first=lost.old, second=lost.new
                )
                self.conflicts.append(other.entry.locate(twice))
            given = both
        whole = merge_amendments(facts, current, given) if current and withdrawal_at < 0 else given
        dropped = overwritten_keys(current, whole) if current else []
        superseded = [old for old in former if isinstance(old, Amendment)]
        if current and not dropped and includes_keys_of(current, whole):
            self.admission.known += 1
        elif not self._may_revive(row) and any(includes_keys_of(old, given) for old in superseded):
            self._add_note("superseded-value-skipped", identity, row)
        elif current and dropped and not self.replace:
            self._add_conflict(identity, row._replace(content=given), current)
        else:
            self.admission.superseded += replaced_keys(identity, dropped)
            change = whole if whole.changes or not current else Withdrawal.for_identity(identity)
            self.admission.entries.append(Entry(change, row.entry.source, row.entry.lines))
            if current and not dropped:
                self._add_note("amendment-extended", identity, row)

    def add_sheet(self, kind: type[Sheet], day: dt.date, parts: list[Entry]) -> None:
        known = self.index.facts.on(kind, day)
        superseded = self.index.superseded(kind.table, day)
        # Whole days that are new, or already known exactly, are nearly all of a large import.
        if len(parts) == 1 and isinstance(only := parts[0].change, Sheet):
            if known is None and not superseded:
                self.admission.entries.append(parts[0])
                return
            if only == known:
                self.admission.known += only.values.count(",") + 1
                return
        current = known.cells() if known else {}
        former: dict[str, list[Content]] = defaultdict(list)
        for fact in superseded:
            if isinstance(fact, Sheet):
                for name, value in fact.cells().items():
                    former[name].append(value)
        admitted = [
            self._decide(Identity(kind.table, day, (name,)), rows, current.get(name), former[name])
            for name, rows in _group_by_cell(parts).items()
        ]
        self.admission.entries += _repack_cells(kind, day, filter(None, admitted))

    def _decide(
        self,
        identity: Identity,
        rows: list[_InputRow],
        current: Content | None,
        former: list[Content],
    ) -> _InputRow | None:
        row = self._pick_one(identity, rows, current, former)
        if row is None:
            return None
        if _is_same_content(row.content, current):
            self.admission.known += 1
            if current is None and not former:
                self._add_note("nothing-to-withdraw", identity, row)
            return None
        if any(_is_same_content(row.content, old) for old in former):
            if not self._may_revive(row):
                self._add_note("superseded-value-skipped", identity, row)
                return None
            found = note("value-revived", identity.subject, identity.date, fact=identity)
            self.admission.revived.append(found)
        if current is not None:
            if not self.replace:
                self._add_conflict(identity, row, current)
                return None
            self.admission.superseded += superseding_notes(identity, current, row.content)
        return row

    def _pick_one(
        self,
        identity: Identity,
        rows: list[_InputRow],
        current: Content | None,
        former: list[Content],
    ) -> _InputRow | None:
        """Pick a row. A withdrawal voids those above it, and superseded values come last."""
        if len(rows) == 1 or rows[-1].content is None:
            return rows[-1]
        live = rows[_last_withdrawal(rows) + 1 :]
        first, *rest = [
            row
            for row in live
            if _is_same_content(row.content, current)
            or not any(_is_same_content(row.content, o) for o in former)
        ] or live[-1:]
        for other in rest:
            if not _is_same_content(first.content, other.content):
                twice = problem(
                    "fact-given-twice",
                    identity.subject,
                    identity.date,
                    fact=identity,
                    given=format_fact_value(other.content),
                    first=format_fact_value(first.content),
                    first_file=first.entry.source and first.entry.source.name,
                    first_line=first.entry.line(first.cell),
                )
                self.conflicts.append(other.entry.locate(twice, other.cell))
                return None
        return first

    def _may_revive(self, row: _InputRow) -> bool:
        return self.replace and row.entry.may_revive

    def _add_conflict(self, identity: Identity, row: _InputRow, current: Content) -> None:
        day = row.entry.change.day
        conflict = problem(
            "conflict",
            identity.subject,
            identity.date,
            fact=identity,
            recorded=format_fact_value(current),
            given=format_fact_value(row.content),
            is_published=bool(day and day < self.index.first_unpublished),
        )
        self.conflicts.append(row.entry.locate(conflict, row.cell))
        self.replaceable.append(row.entry)

    def _add_note(self, code: str, identity: Identity, row: _InputRow) -> None:
        found = note(code, identity.subject, identity.date, fact=identity)
        self.admission.notes.append(row.entry.locate(found, row.cell))


def _last_withdrawal(rows: list[_InputRow]) -> int:
    return max((i for i, row in enumerate(rows) if row.content is None), default=-1)


def _group_by_cell(parts: list[Entry]) -> dict[str, list[_InputRow]]:
    rows: dict[str, list[_InputRow]] = defaultdict(list)
    for entry in parts:
        if isinstance(entry.change, Sheet):
            for name, value in entry.change.cells().items():
                rows[name].append(_InputRow(value, entry, name))
        elif isinstance(entry.change, Withdrawal):
            rows[entry.change.names[0]].append(_InputRow(None, entry))
    return rows


def _repack_cells(kind: type[Sheet], day: dt.date, admitted: Iterable[_InputRow]) -> list[Entry]:
    """Return the withdrawals, and the admitted cells as one sheet for each source."""
    entries = []
    cells_by_source: dict[object, tuple[Entry, dict[str, str]]] = {}
    for content, entry, cell in admitted:
        if isinstance(content, str) and cell:
            cells_by_source.setdefault(entry.source, (entry, {}))[1][cell] = content
        else:
            entries.append(entry)
    for entry, cells in cells_by_source.values():
        entries.append(Entry(kind.from_cells(day, cells), entry.source))
    return entries


def _is_same_content(one: Content | None, other: Content | None) -> bool:
    if isinstance(one, str) and isinstance(other, str):
        return one == other or Decimal(one) == Decimal(other)
    if isinstance(one, Fact) and isinstance(other, Fact):
        return one.same_as(other)
    return one is other
