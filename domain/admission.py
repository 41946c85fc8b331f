"""Deciding what a submission changes: what is new, known, replaced, or in conflict."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from domain.entries import Entry
from domain.errors import Refused, listing
from domain.facts import Fact, Identity, Withdrawal
from domain.index import Index
from domain.market.quotes import SHEETS, Sheet
from domain.values import FIRST_DAY

Content = Fact | str
"""A fact, or the number in one cell of a sheet."""


@dataclass
class Admission:
    entries: list[Entry] = field(default_factory=list)
    """What is to be recorded, in the order of the business dates."""
    known: int = 0
    notes: list[str] = field(default_factory=list)


class _Claim(NamedTuple):
    content: Content | None
    """None withdraws."""
    entry: Entry
    cell: str | None = None


def admit(index: Index, entries: Iterable[Entry], replace: bool) -> Admission:
    """Refuses with every conflict at once. `replace` lets a new value supersede an old one."""
    judge = _Judge(index, replace)
    sheets: dict[tuple[str, dt.date], list[Entry]] = defaultdict(list)
    claims: dict[Identity, list[_Claim]] = defaultdict(list)
    for entry in entries:
        change, identity = entry.change, entry.change.identity
        if identity.table in SHEETS:
            sheets[identity.table, identity.date or FIRST_DAY].append(entry)
        else:
            claims[identity].append(_Claim(change if isinstance(change, Fact) else None, entry))
    for identity, rivals in claims.items():
        judge.fact(identity, rivals)
    for (table, day), parts in sheets.items():
        judge.sheet(SHEETS[table], day, parts)
    if judge.conflicts:
        raise Refused(f"{listing(judge.conflicts)}{judge.advice}")
    judge.admission.entries.sort(key=lambda entry: entry.change.day or FIRST_DAY)
    return judge.admission


class _Judge:
    def __init__(self, index: Index, replace: bool) -> None:
        self.index, self.replace = index, replace
        self.admission = Admission()
        self.conflicts: list[str] = []
        self.advice = ""

    def fact(self, identity: Identity, claims: list[_Claim]) -> None:
        superseded = self.index.superseded(identity.table, identity.date)
        former: list[Content] = [fact for fact in superseded if fact.identity == identity]
        if winner := self._decide(identity, claims, self.index.facts.find(identity), former):
            self.admission.entries.append(winner.entry)

    def sheet(self, kind: type[Sheet], day: dt.date, parts: list[Entry]) -> None:
        known = self.index.facts.on(kind, day)
        superseded = self.index.superseded(kind.table, day)
        # Whole days that are new, or known to the letter, are nearly all of a large import.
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
            for name, value in fact.cells().items() if isinstance(fact, Sheet) else ():
                former[name].append(value)
        winners = [
            self._decide(
                Identity(kind.table, day, (name,)), claims, current.get(name), former[name]
            )
            for name, claims in _claims_by_cell(parts).items()
        ]
        self.admission.entries += _repacked(kind, day, filter(None, winners))

    def _decide(
        self,
        identity: Identity,
        claims: list[_Claim],
        current: Content | None,
        former: list[Content],
    ) -> _Claim | None:
        claim = self._one_claim(identity, claims, current, former)
        if claim is None:
            return None
        if _same(claim.content, current):
            self.admission.known += 1
            if current is None and not former:
                self._note(claim, f"there is no {identity} to withdraw")
            return None
        if not self.replace and any(_same(claim.content, old) for old in former):
            self._note(claim, f"skipped the {identity}: that value was replaced or withdrawn")
            return None
        if current is not None and not self.replace:
            self._conflict(identity, claim, current)
            return None
        return claim

    def _one_claim(
        self,
        identity: Identity,
        claims: list[_Claim],
        current: Content | None,
        former: list[Content],
    ) -> _Claim | None:
        """A withdrawal voids the rows above it, and a live value outranks a superseded one."""
        if len(claims) == 1 or claims[-1].content is None:
            return claims[-1]
        last_void = max((i for i, claim in enumerate(claims) if claim.content is None), default=-1)
        live = claims[last_void + 1 :]
        first, *rest = [
            claim
            for claim in live
            if _same(claim.content, current) or not any(_same(claim.content, o) for o in former)
        ] or live[-1:]
        for rival in rest:
            if not _same(first.content, rival.content):
                text = (
                    f"the {identity} is given twice: as {_shown(rival.content)} here, and as "
                    f"{_shown(first.content)} in {first.entry.place(first.cell) or 'this command'}"
                )
                self.conflicts.append(rival.entry.complaint(text, rival.cell))
                return None
        return first

    def _conflict(self, identity: Identity, claim: _Claim, current: Content) -> None:
        day, through = claim.entry.change.day, self.index.published_through
        published = through is not None and (day or FIRST_DAY) <= through
        text = f"the {identity} is already recorded as {_shown(current)}"
        text += f", not {_shown(claim.content)}" if claim.content else "; this row withdraws it"
        text += ", and that day is published" if published and day else ""
        self.conflicts.append(claim.entry.complaint(text, claim.cell))
        self.advice = '\nTo change it, add: --replace --reason "..."'
        if published:
            source = claim.entry.source
            self.advice += (
                f"\nIf that changes a published day: indexledger correction propose "
                f'{self.index.id} {source.name if source else "--fact ..."} --reason "..."'
            )

    def _note(self, claim: _Claim, text: str) -> None:
        self.admission.notes.append(claim.entry.complaint(text, claim.cell))


def _claims_by_cell(parts: list[Entry]) -> dict[str, list[_Claim]]:
    claims: dict[str, list[_Claim]] = defaultdict(list)
    for entry in parts:
        if isinstance(entry.change, Sheet):
            for name, value in entry.change.cells().items():
                claims[name].append(_Claim(value, entry, name))
        elif isinstance(entry.change, Withdrawal):
            claims[entry.change.names[0]].append(_Claim(None, entry))
    return claims


def _repacked(kind: type[Sheet], day: dt.date, winners: Iterable[_Claim]) -> list[Entry]:
    """The admitted cells as one sheet for each source, and the withdrawals."""
    entries = []
    cells_by_source: dict[object, tuple[Entry, dict[str, str]]] = {}
    for content, entry, cell in winners:
        if isinstance(content, str) and cell:
            cells_by_source.setdefault(entry.source, (entry, {}))[1][cell] = content
        else:
            entries.append(entry)
    for entry, cells in cells_by_source.values():
        entries.append(Entry(kind.from_cells(day, cells), entry.source))
    return entries


def _same(one: Content | None, other: Content | None) -> bool:
    if isinstance(one, str) and isinstance(other, str):
        return one == other or Decimal(one) == Decimal(other)
    if isinstance(one, Fact) and isinstance(other, Fact):
        return one.same_as(other)
    return one is other


def _shown(content: Content | None) -> str:
    return f"'{content.summary()}'" if isinstance(content, Fact) else str(content)
