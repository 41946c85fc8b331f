"""What makes two sides of one index differ: changes of facts, an upgrade, or a retraction."""

from collections.abc import Iterator, Sequence

from commands.runtime.comparison.diff_sides import Side
from commands.runtime.connection import Connection
from domain.diagnostics import Diagnostic
from domain.facts import Change
from domain.state.index_state import IndexState
from domain.state.official_history import Basis
from projections.calculation import CALCULATOR_VERSION
from projections.review.causes import Cause, CauseSearch, Suspect, upgrade_accepted_by
from projections.review.diffs import LevelDifference


def recorded_between(
    connection: Connection, index_id: str, first: int, last: int, by_proposal: bool = False
) -> Iterator[Suspect]:
    """Yield the changes after one version up to another, named by version or `by_proposal`."""
    if last <= first:
        return
    store = connection.store()
    for event in store.events(index_id, *(store.head_at(index_id, v) for v in (last, first))):
        if isinstance(event.body, Change):
            name = (by_proposal and event.stamp.proposal) or f"v{event.originator_version}"
            yield Suspect(name, event.body, event.stamp.reason)


def causes_of_changes(
    start: Side,
    end: Side,
    suspects: Sequence[Suspect],
    found: Sequence[LevelDifference],
    notes: list[Diagnostic],
) -> list[Cause]:
    """Return the causes between two sides that are both replayed."""
    if not found:
        return []
    search = CauseSearch({(each.date, each.variant) for each in found}, start.base.cache)
    causes = search.causes(start.index, end.index, suspects, must_differ=True)
    notes += search.notes
    return causes


def causes_against_official(
    connection: Connection, official: Side, other: Side, found: Sequence[LevelDifference]
) -> list[Cause]:
    """Return why `other` differs from the official levels, each traced from what made it."""
    causes: list[Cause] = []
    kept = [each for each in found if not other.retracts(each.date)]
    for basis in official.index.official_history.bases():
        keys = {(d.date, d.variant) for d in kept if basis.first <= d.date <= basis.last}
        if not keys:
            continue
        search, then = CauseSearch(keys, other.base.cache), official.index.as_of(basis.revision)
        if is_upgraded := bool(search.moved_by_upgrade(official.index, basis)):
            causes.append(_upgrade_cause(official.index, basis))
        versions = basis.revision, other.base.index.version
        recorded = recorded_between(connection, then.id, min(versions), max(versions), True)
        suspects = [*recorded, *other.proposed]
        start, end = (then, other.index) if versions[0] <= versions[1] else (other.index, then)
        causes += search.causes(start, end, suspects, must_differ=not is_upgraded)
        official.base.notes += search.notes
    if len(kept) < len(found) and other.retraction:
        causes.append(other.retraction)
    return list(dict.fromkeys(causes))


def _upgrade_cause(index: IndexState, basis: Basis) -> Cause:
    summary = f"from calculator {basis.calculator} to {CALCULATOR_VERSION}"
    if state := upgrade_accepted_by(index, basis):
        return Cause(state.proposal.proposal, "upgrade", None, summary, state.reason)
    return Cause("this release", "upgrade", None, summary, None)
