"""The files in which a set tells of corrected levels, and of levels that were left standing."""

import datetime as dt
from collections.abc import Iterable, Iterator
from operator import attrgetter

from domain.market.quotes import ImportedLevel
from domain.rules.schedule import business_day_until
from domain.state.index_state import IndexState
from domain.state.official_history import ChangedLevels
from domain.state.publications import Level
from domain.values import ONE_DAY
from projections.outputs.daily_files.fund_figures import DayFigures
from projections.outputs.tabular import TableRows
from projections.review.official_levels import original_imported_levels

_RESTATED_COLUMNS = (*Level._fields, "first_published")
_UNRESTATED_COLUMNS = (*Level._fields, "constituents_level", "constituents_divisor", "remark")
_REMARK = "the published level stands; the constituents are corrected, and do not give it"


def correction_tables(
    index: IndexState, figures: DayFigures, revision_format: int
) -> dict[str, TableRows]:
    """Return the tables that have rows. A revision of format 2 keeps the files that it had."""
    date, is_format_2 = figures.day.date, revision_format == 2
    restated = [*_corrected_import_rows(index, date), *_restated_rows(index, date, is_format_2)]
    tables: dict[str, TableRows] = {}
    if restated:
        tables["restated"] = [_RESTATED_COLUMNS, *restated]
    if not is_format_2 and (unrestated := list(_unrestated_rows(figures))):
        tables["unrestated"] = [_UNRESTATED_COLUMNS, *unrestated]
    return tables


def _unrestated_rows(figures: DayFigures) -> Iterator[tuple[object, ...]]:
    """Yield each level of the set that its constituents do not give."""
    sent = {each.variant: (each.level, each.divisor) for each in figures.levels}
    given = {each.variant: (each.level, each.divisor) for each in figures.day.levels}
    for variant in sent | given:
        official, calculated = (side.get(variant, (None, None)) for side in (sent, given))
        if official != calculated:
            yield figures.day.date, variant, *official, *calculated, _REMARK


def _corrected_import_rows(index: IndexState, date: dt.date) -> Iterator[tuple[object, ...]]:
    corrections = index.dispatches.corrected_imports
    unsent = {was.identity for day, was in corrections if not _was_already_sent(index, day, date)}
    originals = original_imported_levels(index).values()
    for first in sorted(originals, key=attrgetter("date", "variant")):
        if first.identity in unsent:
            now = index.facts.find(first.identity)
            level = now.level if isinstance(now, ImportedLevel) else None
            yield first.date, first.variant, level, None, first.level


def _restated_rows(
    index: IndexState, date: dt.date, is_format_2: bool
) -> Iterator[tuple[object, ...]]:
    """Yield the levels that were restated, or retracted and not published again as they were."""
    history = index.official_history
    restated = {key for each in _to_report(index, history.restatements, date) for key in each.keys}
    for retraction in _to_report(index, () if is_format_2 else history.retractions, date):
        for key in retraction.keys:
            if (entry := history.level(key)) and entry.current != entry.before(retraction.version):
                restated.add(key)
    if not restated:
        return
    official = index.official if is_format_2 else history.levels
    entries = official(min(restated)[0], max(restated)[0])
    for key, entry in sorted(entries.items(), key=lambda pair: pair[0][0]):
        if key in restated:
            yield (*entry.current, entry.first and entry.first.level)


def _to_report(
    index: IndexState, changes: Iterable[ChangedLevels], date: dt.date
) -> Iterator[ChangedLevels]:
    """Yield the changes that go out that day: from their first day to the day after their last."""
    for each in changes:
        if not _was_already_sent(index, each.through, date) and min(each.keys)[0] <= date:
            yield each


def _was_already_sent(index: IndexState, through: dt.date, date: dt.date) -> bool:
    """Say whether a day's files between those two days have carried the correction already."""
    is_open = index.facts.is_calculation_day
    return through < date and through < business_day_until(date - ONE_DAY, is_open)
