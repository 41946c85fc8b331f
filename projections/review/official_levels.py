"""The levels that count: imported before the start, official once published, else calculated."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from domain.diagnostics import Diagnostic, problem
from domain.facts import Identity
from domain.governance.voting import open_proposals, propose_advice, vote_advice
from domain.market.quotes import ImportedLevel
from domain.state.index_state import IndexState
from domain.state.official_history import OfficialLevel
from domain.state.publications import Level
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.replay import Checkpoints, Replay


class ShownLevel(NamedTuple):
    level: Level
    status: str


def last_data_day(index: IndexState) -> dt.date | None:
    """Return the day on which history ends so far, or None before the first close."""
    ends = [day for day in (index.facts.newest_close, index.published_through) if day]
    return min(max(ends), index.facts.terminated_on or LAST_DAY) if ends else None


def last_day(index: IndexState) -> dt.date:
    """Return the last day with data, or the start day if that is later."""
    return max(last_data_day(index) or FIRST_DAY, index.facts.original.start_date)


def shown_levels(
    index: IndexState,
    replay: Replay,
    since: dt.date = FIRST_DAY,
    through: dt.date = LAST_DAY,
    as_first_published: bool = False,
) -> tuple[list[ShownLevel], list[Diagnostic]]:
    imported = imported_levels(index, since, through, as_first_published)
    shown = [ShownLevel(level, "imported") for level in imported]
    official = index.official_history.levels(since, through)
    shown += filter(
        None, (_as_shown(index, each, as_first_published) for each in official.values())
    )
    since, through = max(since, index.first_unpublished), min(through, last_day(index))
    warnings: list[Diagnostic] = []
    if max(since, index.facts.original.start_date) <= through:
        levels, warnings = replay.calculate(through, since)
        retracted = {
            (level.date, level.variant) for level, status in shown if status == "retracted"
        }
        unpublished = (level for level in levels if (level.date, level.variant) not in retracted)
        shown += (ShownLevel(level, _status(index, level, "unpublished")) for level in unpublished)
    return sorted(shown, key=lambda each: each.level.date), warnings


def _as_shown(
    index: IndexState, official: OfficialLevel, as_first_published: bool
) -> ShownLevel | None:
    level = official.first if as_first_published else official.current
    if level is None or level.level is None:
        return None
    if official.is_retracted:
        return ShownLevel(level, "retracted")
    is_restated = not as_first_published and official.is_restated
    return ShownLevel(level, _status(index, level, "published", is_restated))


def official_days(
    index: IndexState, checkpoints: Checkpoints, first: dt.date, last: dt.date
) -> Iterator[CalculatedDay]:
    """Yield the published days with the holdings that made their official levels."""
    for basis in index.official_history.bases(first, last):
        replay = Replay(index.as_of(basis.revision).facts, checkpoints, basis.calculator)
        yield from replay.days(basis.first, basis.last, with_steps=False)


def official_levels_after(index: IndexState, day: dt.date) -> list[Level]:
    """Return the levels that a retraction of the later days takes back, oldest first."""
    levels = (each.current for each in index.official(day + ONE_DAY).values())
    return sorted((each for each in levels if each.level is not None), key=lambda each: each.date)


def levels_that_count(index: IndexState, day: CalculatedDay) -> list[Level]:
    """Return a day's official levels, or the calculated ones if it is not published."""
    if day.date >= index.first_unpublished:
        return day.levels
    official = (entry.current for entry in index.official(day.date, day.date).values())
    return [level for level in official if level.level is not None]


def level_status(index: IndexState, level: Level) -> str:
    """Return the status of a level that is dated on or after the start."""
    official = index.official(level.date, level.date).get((level.date, level.variant))
    if official is None:
        return _status(index, level, "unpublished")
    return _status(index, level, "published", official.is_restated)


def level_differences(
    index: IndexState, replay: Replay, through: dt.date
) -> list[tuple[Level | None, Level]]:
    """Pair each official level up to that day with the replay's, where the two differ."""
    official = {key: entry.current for key, entry in index.official(last=through).items()}
    replayed = replay.levels_by_key(through)
    found = []
    for key in sorted(dict.fromkeys([*official, *replayed]), key=lambda key: key[0]):
        nothing = Level(*key, None, None)
        if official.get(key, nothing) != replayed.get(key, nothing):
            found.append((official.get(key), replayed.get(key, nothing)))
    return found


def _status(index: IndexState, level: Level, usual: str, restated: bool = False) -> str:
    if restated:
        return "restated"
    return "back-tested" if index.facts.original.is_backtested(level.date) else usual


def original_imported_levels(index: IndexState) -> dict[Identity, ImportedLevel]:
    return {was.identity: was for _, was in reversed(index.dispatches.corrected_imports)}


def imported_levels(
    index: IndexState,
    since: dt.date = FIRST_DAY,
    through: dt.date = LAST_DAY,
    as_first_published: bool = False,
) -> list[Level]:
    rules = index.facts.original
    if since >= rules.start_date:
        return []
    order = {variant.id: position for position, variant in enumerate(rules.variants)}
    given = index.facts.all(ImportedLevel, since, min(through, rules.start_date - ONE_DAY))
    if as_first_published:
        firsts = {each.identity: each for each in given} | original_imported_levels(index)
        given = [each for each in firsts.values() if since <= each.date <= through]
    levels = [Level(i.date, i.variant, i.level, None) for i in given if i.variant in order]
    return sorted(levels, key=lambda level: (level.date, order[level.variant]))


def levels_changed_by_upgrade(index: IndexState, replay: Replay) -> list[Level]:
    """Return the levels' new values. Any level that this calculator has stated settles them all."""
    through = index.published_through
    if through is None or index.calculator == replay.calculator:
        return []
    settled = index.official_history.left_as_published
    return [new for _, new in level_differences(index, replay, through) if new not in settled]


def upgrade_problems(index: IndexState, replay: Replay, today: dt.date) -> Iterator[Diagnostic]:
    if levels := levels_changed_by_upgrade(index, replay):
        corrections = (each for each in open_proposals(index) if each.purpose == "correction")
        waiting = [each for each in corrections if not each.items and not each.retract_after]
        advice = vote_advice(index, waiting[-1]) if waiting else propose_advice(index, "correction")
        yield problem(
            "upgrade",
            calculator=replay.calculator,
            earlier_calculator=index.calculator,
            count=len(levels),
            first=levels[0].date,
            must_restate=index.controls.must_restate(today),
            is_proposed=bool(waiting),
            command=advice,
        )
