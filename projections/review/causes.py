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
_Superseded = dict[Identity, Fact | None]
"""The facts and cells that a correction superseded, by identity."""


class CauseTracer:
    """A search for the corrections without whose remaining changes a level would differ."""

    def __init__(self, corrected: IndexState, through: dt.date, checkpoints: Checkpoints) -> None:
        self._index, self._through, self._checkpoints = corrected, through, checkpoints
        self._superseded_by: dict[str, _Superseded] = {}
        self._trials: list[tuple[_Superseded, _Levels]] = []
        self._traced: dict[tuple[str, ...], dict[str, _Levels | None]] = {}

    def find_causes(self, corrections: Sequence[str], replayed: Level) -> list[str]:
        """Return the causes among the `corrections` that moved the level, given oldest first."""
        if len(chain := tuple(corrections)) < 2:
            return list(chain)
        if chain not in self._traced:
            self._traced[chain] = dict(self._levels_without_each(chain))
        key, traced = (replayed.date, replayed.variant), self._traced[chain]
        nothing = Level(*key, None, None)
        found = [
            n for n, rest in traced.items() if rest is None or rest.get(key, nothing) != replayed
        ]
        return found or list(traced)  # Each of two can be enough without the other.

    def _levels_without_each(self, chain: Sequence[str]) -> Iterator[tuple[str, _Levels | None]]:
        """Yield the levels without each correction still in effect, or None if no replay tells."""
        first: _Superseded = {}
        last_changed_by: dict[Identity, str] = {}
        for name in chain:
            first = self._superseded_facts(name) | first
            last_changed_by |= dict.fromkeys(self._superseded_facts(name), name)
        for name in chain:
            left = {
                identity: fact
                for identity, fact in first.items()
                if last_changed_by[identity] == name and fact != self._index.facts.find(identity)
            }
            if self._includes_upgrade(name):
                yield name, None
            elif left:
                yield name, self._levels_with_facts(left)

    def _superseded_facts(self, name: str) -> _Superseded:
        """Return what it superseded when proposed. A later change would have made it stale."""
        if name not in self._superseded_by:
            state = self._index.proposal_state(name)
            facts = self._index.as_of(state.proposed_in).facts
            identities = (i for change in state.proposal.changes for i in _identities(change))
            self._superseded_by[name] = {identity: facts.find(identity) for identity in identities}
        return self._superseded_by[name]

    def _includes_upgrade(self, name: str) -> bool:
        index, last = self._index, self._index.proposal_state(name).resolved_in
        # Its restatement is the event just before its resolution.
        return bool(last and index.as_of(last - 2).calculator != index.as_of(last).calculator)

    def _levels_with_facts(self, superseded: _Superseded) -> _Levels | None:
        for tried, levels in self._trials:
            if tried == superseded:
                return levels
        changes = (fact or Withdrawal.for_identity(key) for key, fact in superseded.items())
        try:
            replay = Replay(self._index.with_changes(changes).facts, self._checkpoints)
            levels = replay.levels_by_key(self._through)
        except Damaged:
            raise
        except Refused:
            return None
        self._trials.append((superseded, levels))
        return levels


def _identities(change: Change) -> Iterable[Identity]:
    if isinstance(change, Sheet):
        return map(change.cell_identity, change.cells())
    return [change.identity]
