"""The notice of a correction: each level that it restates or retracts, and why."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from domain.diagnostics import Diagnostic, note
from domain.facts import Body, Change
from domain.market.quotes import ImportedLevel
from domain.state.index_state import IndexState
from domain.state.official_history import Basis
from domain.state.proposals import Proposal, ProposalState
from domain.state.publications import Level, LevelKey, Restatement, Retraction
from projections.calculation.replay import Checkpoints
from projections.review.causes import (
    CauseSearch,
    corrections_since,
    net_changes,
    suspects_of,
    upgrade_accepted_by,
)
from projections.review.diffs import level_difference
from projections.review.official_levels import official_levels_after

NOTICE_COLUMNS = (
    *("index", "date", "variant", "old", "new", "change_bp"),
    *("treatment", "period", "correction", "cause"),
)


def notice_rows(
    before: IndexState, state: ProposalState, recorded: Iterable[Body], checkpoints: Checkpoints
) -> list[Sequence[Any]]:
    """Return the notice. `recorded` is what the correction added to `before` when it carried."""
    imported = imported_level_changes(before, state.proposal)
    parts = [
        ("restated", [(old, new, state.reason) for old, new in imported if new.level]),
        ("retracted", [(old, new, state.reason) for old, new in imported if not new.level]),
    ]
    for body in recorded:
        if isinstance(body, Restatement):
            treatment = "restated" if body.official else "published level stands"
            parts.append((treatment, list(_restated_changes(before, state, body, checkpoints))))
        elif isinstance(body, Retraction):
            parts.append(("retracted", list(_retracted_changes(before, state, body))))
    rows: list[Sequence[Any]] = []
    for treatment, changes in parts:
        for old, new, cause in changes:
            period = f"{changes[0][1].date} to {changes[-1][1].date}"
            change = level_difference(new.date, new.variant, old.level, new.level)[:5]
            rows.append((before.id, *change, treatment, period, state.proposal.proposal, cause))
    return sorted(rows, key=lambda row: row[1])


def notice_summary(
    before: IndexState, state: ProposalState, recorded: Iterable[Body]
) -> list[Diagnostic]:
    count = len(imported_level_changes(before, state.proposal))
    done = [note("imported-levels-corrected", count=count)] if count else []
    for body in recorded:
        if isinstance(body, Retraction):
            done.append(note("days-retracted", after=body.date))
        elif isinstance(body, Restatement) and (body.levels or not count):
            done.append(note("levels-restated", count=len(body.levels), is_official=body.official))
    return done


def imported_level_changes(before: IndexState, proposal: Proposal) -> list[tuple[Level, Level]]:
    """Return the imported levels that change. No replay gives them, so no restatement has them."""
    if not before.has_published:
        return []
    found = []
    for change in proposal.changes:
        old = before.facts.find(change.identity) if change.table == ImportedLevel.table else None
        if isinstance(old, ImportedLevel):
            was = Level(old.date, old.variant, old.level, None)
            level = change.level if isinstance(change, ImportedLevel) else None
            found.append((was, was._replace(level=level)))
    return sorted(found, key=lambda each: each[0].date)


def _retracted_changes(
    before: IndexState, state: ProposalState, retraction: Retraction
) -> Iterator[tuple[Level, Level, str]]:
    for old in official_levels_after(before, retraction.date):
        yield old, Level(old.date, old.variant, None, None), state.reason


def _restated_changes(
    before: IndexState, state: ProposalState, restatement: Restatement, checkpoints: Checkpoints
) -> Iterator[tuple[Level, Level, str]]:
    """Yield each level with its causes: this correction, an upgrade, or one that let it stand."""
    history, own = before.official_history, state.proposal.proposal
    for basis in history.bases():
        levels = [each for each in restatement.levels if basis.first <= each.date <= basis.last]
        if not levels:
            continue
        keys = {(each.date, each.variant) for each in levels}
        search = CauseSearch(keys, checkpoints, restatement.calculator)
        upgraded = search.moved_by_upgrade(before, basis)
        moved_by = _levels_moved_by_corrections(before, state, basis, search, keys, bool(upgraded))
        if upgraded and (settling := upgrade_accepted_by(before, basis)):
            name = settling.proposal.proposal
            moved_by = {name: {*upgraded, *moved_by.pop(name, ())}} | moved_by
        for new in levels:
            key = new.date, new.variant
            names = [name for name, moved in moved_by.items() if key in moved]
            causes = [state.reason] if own in names or not state.proposal.items else []
            if key in upgraded:
                calculators = f"{basis.calculator} to {restatement.calculator}"
                causes.append(f"the upgrade from calculator {calculators}")
            causes += (f"{before.proposal_state(n).reason} ({n})" for n in names if n != own)
            old = known.current if (known := history.level(key)) else Level(*key, None, None)
            yield old, new, "; ".join(causes) or state.reason


def _levels_moved_by_corrections(
    before: IndexState,
    state: ProposalState,
    basis: Basis,
    search: CauseSearch,
    keys: Collection[LevelKey],
    is_upgraded: bool,
) -> dict[str, Collection[LevelKey]]:
    """Return what each correction since the basis moves, with this one last."""
    earlier = [one for each in corrections_since(before, basis) for one in suspects_of(each)]
    undone = net_changes(before.facts, before.as_of(basis.revision).facts, earlier)
    if not undone and not is_upgraded:
        return {state.proposal.proposal: keys}
    start = before.with_changes(change for each in undone for change in each.changes)
    corrected = before.with_changes(state.proposal.changes)
    by_name = defaultdict[str, list[Change]](list)
    for each in net_changes(start.facts, corrected.facts, [*earlier, *suspects_of(state)]):
        by_name[each.suspect.event] += each.changes
    names, movers = list(by_name), search.movers(start, list(by_name.values()))
    return {names[position]: mover.keys for mover in movers for position in mover.positions}
