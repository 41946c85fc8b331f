"""The notice of a correction: each level that it restates or retracts, and why."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.facts import Body
from domain.market.quotes import ImportedLevel
from domain.state.index_state import IndexState
from domain.state.proposals import ProposalState
from domain.state.publications import Level, OfficialLevel, Restatement, Retraction
from domain.values import ONE_DAY
from projections.calculation.replay import Checkpoints, LevelKey, Replay
from projections.review.causes import CauseTracer
from projections.review.diffs import level_difference

NOTICE_COLUMNS = (
    *("index", "date", "variant", "old", "new", "change_bp"),
    *("treatment", "period", "correction", "cause"),
)


def notice_rows(
    before: IndexState, state: ProposalState, recorded: Iterable[Body], checkpoints: Checkpoints
) -> list[Sequence[Any]]:
    """Return the notice. `recorded` is what the correction added to `before` when it carried."""
    imported = _imported_changes(before, state)
    parts = [
        ("restated", [(old, new, cause) for old, new, cause in imported if new.level]),
        ("retracted", [(old, new, cause) for old, new, cause in imported if not new.level]),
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
    count = len(_imported_changes(before, state))
    done = [note("imported-levels-corrected", count=count)] if count else []
    for body in recorded:
        if isinstance(body, Retraction):
            done.append(note("days-retracted", after=body.date))
        elif isinstance(body, Restatement) and (body.levels or not count):
            done.append(note("levels-restated", count=len(body.levels), is_official=body.official))
    return done


def _imported_changes(before: IndexState, state: ProposalState) -> list[tuple[Level, Level, str]]:
    """Return the imported levels that change. No replay gives them, so no restatement has them."""
    if not before.has_published:
        return []
    found = []
    for change in state.proposal.changes:
        old = before.facts.find(change.identity) if change.table == ImportedLevel.table else None
        if isinstance(old, ImportedLevel):
            was = Level(old.date, old.variant, old.level, None)
            level = change.level if isinstance(change, ImportedLevel) else None
            found.append((was, was._replace(level=level), state.reason))
    return sorted(found, key=lambda each: each[0].date)


def _retracted_changes(
    before: IndexState, state: ProposalState, retraction: Retraction
) -> Iterator[tuple[Level, Level, str]]:
    official = before.official(retraction.date + ONE_DAY)
    for key in sorted(official, key=lambda key: key[0]):
        if official[key].current.level is not None:
            yield official[key].current, Level(*key, None, None), state.reason


def _restated_changes(
    before: IndexState, state: ProposalState, restatement: Restatement, checkpoints: Checkpoints
) -> Iterator[tuple[Level, Level, str]]:
    """Yield each level with its causes: a correction that let it stand, an upgrade, or this one."""
    official, calculator = before.official(), restatement.calculator
    is_upgrade = restatement.levels and before.calculator != calculator
    upgraded = _uncorrected_levels(before, restatement, checkpoints) if is_upgrade else None
    own, corrected = state.proposal.proposal, before.with_changes(state.proposal.changes)
    tracer = CauseTracer(corrected, restatement.date, checkpoints)
    for new in restatement.levels:
        key = new.date, new.variant
        nothing = Level(*key, None, None)
        known = official.get(key) or OfficialLevel(None, nothing)
        earlier = known.accepted or known.current
        uncorrected = earlier if upgraded is None else upgraded.get(key, nothing)
        suspects = known.accepted_by if new == uncorrected else [*known.accepted_by, own]
        names = tracer.find_causes(suspects, new)
        causes = [state.reason] if own in names or not state.proposal.items else []
        if uncorrected != earlier:
            causes.append(f"the upgrade from calculator {before.calculator} to {calculator}")
        causes += (f"{before.proposal_state(n).reason} ({n})" for n in names if n != own)
        yield known.current, new, "; ".join(causes) or state.reason


def _uncorrected_levels(
    before: IndexState, restatement: Restatement, checkpoints: Checkpoints
) -> dict[LevelKey, Level]:
    try:
        replay = Replay(before.facts, checkpoints, restatement.calculator)
        return replay.levels_by_key(restatement.date)
    except Refused:
        return {}
