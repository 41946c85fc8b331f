"""The corrections that account for the gap between an official level and the replay."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence

from domain.errors import Damaged, Refused
from domain.facts import Change, Fact, Identity, Withdrawal
from domain.market.quotes import Sheet
from domain.state.index_state import IndexState
from domain.state.publications import Level
from projections.calculation.replay import Checkpoints, LevelKey, Replay

_Levels = dict[LevelKey, Level]
_Undoing = dict[Identity, Fact | None]
"""The facts and cells that a correction superseded, by identity."""


class CauseTracer:
    """A search for the corrections without whose remaining changes a level would differ."""

    def __init__(self, corrected: IndexState, through: dt.date, checkpoints: Checkpoints) -> None:
        self._index, self._through, self._checkpoints = corrected, through, checkpoints
        self._undoings: dict[str, _Undoing] = {}
        self._trials: list[tuple[_Undoing, _Levels]] = []
        self._traced: dict[tuple[str, ...], dict[str, _Levels | None]] = {}

    def among(self, corrections: Sequence[str], replayed: Level) -> list[str]:
        """Return the causes among the `corrections` that moved the level, given oldest first."""
        if len(chain := tuple(corrections)) < 2:
            return list(chain)
        if chain not in self._traced:
            self._traced[chain] = dict(self._without_each(chain))
        key, traced = (replayed.date, replayed.variant), self._traced[chain]
        nothing = Level(*key, None, None)
        found = [
            n for n, rest in traced.items() if rest is None or rest.get(key, nothing) != replayed
        ]
        return found or list(traced)  # Each of two can be enough without the other.

    def _without_each(self, chain: Sequence[str]) -> Iterator[tuple[str, _Levels | None]]:
        """Yield the levels without each correction still in effect, or None if no replay tells."""
        first: _Undoing = {}
        last_word: dict[Identity, str] = {}
        for name in chain:
            first = self._undoing(name) | first
            last_word |= dict.fromkeys(self._undoing(name), name)
        for name in chain:
            left = {
                identity: fact
                for identity, fact in first.items()
                if last_word[identity] == name and fact != self._index.facts.find(identity)
            }
            if self._took_in_an_upgrade(name):
                yield name, None
            elif left:
                yield name, self._levels_with(left)

    def _undoing(self, name: str) -> _Undoing:
        """Return what it superseded when proposed. A later change would have made it stale."""
        if name not in self._undoings:
            state = self._index.proposal_state(name)
            facts = self._index.as_of(state.proposed_in).facts
            identities = (i for change in state.proposal.changes for i in _identities(change))
            self._undoings[name] = {identity: facts.find(identity) for identity in identities}
        return self._undoings[name]

    def _took_in_an_upgrade(self, name: str) -> bool:
        index, last = self._index, self._index.proposal_state(name).resolved_in
        # Its restatement is the event just before its resolution.
        return bool(last and index.as_of(last - 2).calculator != index.as_of(last).calculator)

    def _levels_with(self, undoing: _Undoing) -> _Levels | None:
        for tried, levels in self._trials:
            if tried == undoing:
                return levels
        changes = (fact or Withdrawal.for_identity(identity) for identity, fact in undoing.items())
        try:
            replay = Replay(self._index.with_changes(changes).facts, self._checkpoints)
            levels = replay.levels_by_key(self._through)
        except Damaged:
            raise
        except Refused:
            return None
        self._trials.append((undoing, levels))
        return levels


def _identities(change: Change) -> Iterable[Identity]:
    if isinstance(change, Sheet):
        return map(change.cell_identity, change.cells())
    return [change.identity]
