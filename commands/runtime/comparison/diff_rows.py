"""What a comparison shows of its two sides: rows, notes and a page."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from commands.runtime.arguments import File, output_path
from commands.runtime.comparison.diff_sides import Names, Side
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.rows import Rows
from domain.diagnostics import Diagnostic, first_few, note
from domain.errors import Refused
from domain.state.publications import Level
from eventstore.files import write_atomically
from projections.review import diffs
from projections.review.diffs import CandidateCause, HoldingDifference, LevelDifference
from projections.review.performance import Comparison, History, compare_performance

DIFF_COLUMNS = (*LevelDifference._fields, "status")
CAUSE_COLUMNS = ("event", "kind", "date", "summary", "reason")
VIEWS = ("levels", "shares", "causes", "summary")


@dataclass
class SidePair:
    """Two sides over a period. Nothing is calculated before it is asked for."""

    sides: Sequence[Side]
    names: Sequence[Names]
    first: dt.date
    last: dt.date

    @cached_property
    def levels(self) -> list[list[Level]]:
        both = zip(self.sides, self.names, strict=True)
        return [side.levels(names, self.first, self.last) for side, names in both]

    @cached_property
    def differences(self) -> list[LevelDifference]:
        return diffs.compare_levels(*self.levels) if self.first <= self.last else []

    @cached_property
    def histories(self) -> list[History]:
        return list(map(Side.history, self.sides, self.names, self.levels))


def check_view(show: str) -> None:
    if show not in VIEWS:
        raise Refused.of("unknown-view", show, views=VIEWS)


def comparison_rows(
    connection: Connection,
    now: OpenIndex,
    pair: SidePair,
    causes: Sequence[CandidateCause],
    show: str,
    out: File | None,
) -> Rows:
    if out:
        from projections.outputs.report.diff_page import diff_page
        from projections.outputs.report.performance_blocks import ChartedIndex

        both = zip(pair.sides, pair.histories, pair.names, strict=True)
        before, after = (
            ChartedIndex(side.index, side.name, history, names) for side, history, names in both
        )
        page = diff_page(now.index, before, after, pair.differences, causes)
        write_atomically(output_path(connection, out), [page.encode()])
    if show == "shares":
        replays = (side.replay() for side in pair.sides)
        last = min(pair.last, *(side.end() for side in pair.sides))
        theirs = {shown: own for own, shown in pair.names[1].items() if shown in pair.names[0]}
        rows = diffs.holding_differences(next(replays), next(replays), theirs, pair.first, last)
        return now.rows(HoldingDifference._fields, rows)
    if show == "causes":
        return now.rows(CAUSE_COLUMNS, map(CandidateCause.row, causes))
    if show == "summary":
        return now.rows(Comparison._fields, compare_performance(*pair.histories))
    return now.rows(DIFF_COLUMNS, _rows_with_status(pair.sides, pair.differences))


def note_differences(now: OpenIndex, pair: SidePair, causes: Sequence[CandidateCause]) -> None:
    now.notes.append(diffs.summarise_differences(pair.differences))
    if pair.differences:
        rows = map(CandidateCause.row, causes)
        now.notes += first_few(
            note("cause", origin, kind=kind, day=day, terms=terms)
            for origin, kind, day, terms, _ in rows
        )


def note_figures(now: OpenIndex, pair: SidePair, show: str) -> None:
    """Add the performance figures as notes, unless they are shown as the rows."""
    if show == "summary":
        return
    for variant, rows in groupby(compare_performance(*pair.histories), lambda row: row.variant):
        figures = [_figure_note(row) for row in rows if "annual" not in row.measure]
        now.notes.append(note("performance", variant, figures=figures))


def _figure_note(row: Comparison) -> Diagnostic:
    percents = [figure for figure in (row.before, row.after) if figure is not None]
    return note("figure", row.measure, percents=percents)


def _rows_with_status(
    sides: Sequence[Side], found: list[LevelDifference]
) -> Iterator[tuple[object, ...]]:
    """Add a status, which is `accepted` where a correction decided not to restate."""
    against = [side.base.index for side in sides if side.is_official]
    official = against[0].official(found[0].date, found[-1].date) if against and found else {}
    for each in found:
        entry = official.get((each.date, each.variant))
        accepted = entry and entry.accepted and entry.accepted.level in (each.before, each.after)
        yield (*each, "accepted" if accepted else None)
