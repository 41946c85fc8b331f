"""Which of the changes between two states of an index make their levels differ.

The changes are made one after another, and one is a cause if a differing level moves with it. To
save replays they are tried in halves, and a half that moves nothing is not looked into.
"""

import datetime as dt
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.errors import Damaged, Refused
from domain.fact_kinds import instruments_of
from domain.factbook import Factbook
from domain.facts import Change, Fact, Identity, Withdrawal
from domain.market.actions import Action
from domain.market.quotes import SHEETS, Sheet, unpack_names
from domain.reach import first_day_touched
from domain.rules.compositions import Composition
from domain.state.index_state import IndexState
from domain.state.official_history import Basis
from domain.state.proposals import ProposalState
from domain.state.publications import Level, LevelKey
from domain.values import FIRST_DAY, LAST_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.replay import Checkpoints, Replay

_MOST_DAYS_REPLAYED = 30_000
_FEWEST_REPLAYS, _MOST_REPLAYS = 16, 400
_MOST_CELLS_TRIED_ALONE = 4

Levels = dict[LevelKey, Level]


class Cause(NamedTuple):
    event: str
    """The event's version, or the correction that brought or proposes the change."""
    kind: str
    date: dt.date | None
    summary: str
    reason: str | None


class Suspect(NamedTuple):
    event: str
    change: Change
    reason: str | None

    def as_cause(self) -> Cause:
        change = self.change
        return Cause(self.event, change.kind, change.day, change.summary(), self.reason)


class NetChange(NamedTuple):
    """The part of a suspect that no later one has undone, and the changes that bring it about."""

    suspect: Suspect
    changes: Sequence[Change]


class Mover(NamedTuple):
    positions: range
    """One group of changes, or several if the search had to stop before it could part them."""
    keys: Collection[LevelKey]


def suspects_of(state: ProposalState) -> list[Suspect]:
    name = state.proposal.proposal
    return [Suspect(name, change, state.reason) for change in state.proposal.changes]


def corrections_since(index: IndexState, basis: Basis) -> list[ProposalState]:
    """Return the corrections that have carried since the basis, oldest first."""
    carried = (each for each in index.proposals.values() if each.outcome == "carried")
    later = (each for each in carried if (each.resolved_in or 0) > basis.revision)
    settling = (each for each in later if each.proposal.settles_levels)
    return sorted(settling, key=lambda each: each.resolved_in or 0)


def upgrade_accepted_by(index: IndexState, basis: Basis) -> ProposalState | None:
    """Return the first correction that let the basis stand under a newer calculator."""
    for state in corrections_since(index, basis):
        if index.as_of(state.resolved_in or 0).calculator != basis.calculator:
            return state
    return None


def net_changes(start: Factbook, end: Factbook, suspects: Sequence[Suspect]) -> list[NetChange]:
    """Return what leads from `start` to `end`. Each fact goes to the last suspect that names it."""
    found: list[NetChange] = []
    seen = defaultdict[Identity, set[str]](set)
    for suspect in reversed(suspects):
        identity = suspect.change.identity
        if identity.table in SHEETS:
            found += _net_cells(start, end, suspect, seen[identity._replace(names=())])
        elif identity not in seen:
            seen[identity] = set()
            if (new := end.find(identity)) != start.find(identity):
                found.append(NetChange(suspect, [new or Withdrawal.for_identity(identity)]))
    return found[::-1]


def _net_cells(start: Factbook, end: Factbook, suspect: Suspect, seen: set[str]) -> list[NetChange]:
    given = suspect.change
    table, day = given.identity.table, given.identity.date or FIRST_DAY
    names = unpack_names(given.names) if isinstance(given, Sheet) else given.identity.names
    sheets = (facts.on(SHEETS[table], day) for facts in (start, end))
    old, new = (sheet.cells() if sheet else {} for sheet in sheets)
    differing = [name for name in names if name not in seen and old.get(name) != new.get(name)]
    seen.update(names)

    def net_change(cells: list[str]) -> NetChange:
        changes: list[Change] = [
            Withdrawal(table=table, date=day, names=(name,)) for name in cells if name not in new
        ]
        if kept := {name: new[name] for name in cells if name in new}:
            changes.append(SHEETS[table].from_cells(day, kept))
        if not isinstance(given, Sheet):
            return NetChange(suspect, changes)
        stated = given.cells()
        part = given.from_cells(day, {name: stated[name] for name in cells})
        return NetChange(suspect._replace(change=part), changes)

    if len(differing) > _MOST_CELLS_TRIED_ALONE:
        return [net_change(differing)]
    return [net_change([name]) for name in reversed(differing)]


class CauseSearch:
    """A search for what moves the levels with these keys."""

    def __init__(
        self,
        keys: Collection[LevelKey],
        checkpoints: Checkpoints,
        calculator: int = CALCULATOR_VERSION,
    ) -> None:
        self._keys, self._checkpoints, self._calculator = keys, checkpoints, calculator
        self._first, self._last = min(keys)[0], max(keys)[0]
        self.notes: list[Diagnostic] = []

    def moved_by_upgrade(self, index: IndexState, basis: Basis) -> Collection[LevelKey]:
        """Return the official levels that this calculator does not get from their own facts."""
        if basis.calculator == self._calculator:
            return ()
        official = index.official(self._first, self._last).items()
        stated = {key: each.current for key, each in official if each.current.level is not None}
        return self._moved(stated, self._levels(index.as_of(basis.revision)))

    def causes(
        self, start: IndexState, end: IndexState, suspects: Sequence[Suspect], must_differ: bool
    ) -> list[Cause]:
        """Return the causes. `must_differ` says that the two states are known to differ."""
        net = net_changes(start.facts, end.facts, suspects)
        dated = [(first_day_touched(start.facts, each.changes), each) for each in net]
        dated.sort(key=lambda pair: pair[0])
        tried = [each for day, each in dated if day <= self._last]
        if len(tried) == 1 and must_differ:
            return [tried[0].suspect.as_cause()]
        # A new instrument moves nothing by itself, and the other changes may need it.
        start = start.with_changes(c for day, n in dated if day == LAST_DAY for c in n.changes)
        found: list[Suspect] = []
        for positions, _ in self.movers(start, [each.changes for each in tried]):
            together = [tried[position].suspect for position in positions]
            if len(together) > 1:
                together = list(_concerning_members(start, end, together))
                self.notes = [note("causes-tried-together")]
            found += together
        return [each.as_cause() for each in found]

    def movers(self, start: IndexState, groups: Sequence[Sequence[Change]]) -> list[Mover]:
        """Return the groups of changes that move a level when they are made in this order."""

        @cache
        def levels_after(count: int) -> Levels | None:
            return self._levels(start.with_changes(c for group in groups[:count] for c in group))

        touched = first_day_touched(start.facts, (change for group in groups for change in group))
        first = max(min(touched, self._first), start.facts.original.start_date)
        affordable = _MOST_DAYS_REPLAYED // (max((self._last - first).days, 0) + 1)
        most_replays = min(max(affordable, _FEWEST_REPLAYS), _MOST_REPLAYS)
        found, waiting = list[Mover](), deque([range(len(groups))] if groups else [])
        while waiting:
            positions = waiting.popleft()
            keys = self._moved(levels_after(positions.start), levels_after(positions.stop))
            if keys and len(positions) > 1 and levels_after.cache_info().currsize < most_replays:
                half = len(positions) // 2
                levels_after(positions[half])
                waiting += positions[:half], positions[half:]
            elif keys:
                found.append(Mover(positions, keys))
        return sorted(found, key=lambda mover: mover.positions.start)

    def _levels(self, index: IndexState) -> Levels | None:
        """Return those of the levels that the index has, or None if it cannot be calculated."""
        try:
            replay = Replay(index.facts, self._checkpoints, self._calculator)
            every = replay.levels_by_key(self._last, self._first)
        except Damaged:
            raise
        except Refused:
            return None
        return {key: each for key, each in every.items() if key in self._keys}

    def _moved(self, old: Levels | None, new: Levels | None) -> Collection[LevelKey]:
        if old is None or new is None:
            return () if old is new else self._keys
        return {key for key in self._keys if old.get(key) != new.get(key)}


def _concerning_members(
    start: IndexState, end: IndexState, suspects: Sequence[Suspect]
) -> Iterator[Suspect]:
    """Leave out the changes that are only about instruments that neither side can hold."""
    since = first_day_touched(start.facts, (each.change for each in suspects))
    held = {name for side in (start, end) for name in _names_held(side.facts, since)}
    for suspect in suspects:
        if not (named := instruments_of(suspect.change)) or held.intersection(named):
            yield suspect


def _names_held(facts: Factbook, since: dt.date) -> Iterable[str]:
    in_force = next(facts.newest_first(Composition, since), None)
    first = in_force.date if in_force else FIRST_DAY
    entering: list[Fact] = [*facts.all(Composition, first)]
    entering += (a for a in facts.all(Action, first) if a.kind == "addition" or a.instruments[1:])
    return (name for fact in entering for name in instruments_of(fact))
