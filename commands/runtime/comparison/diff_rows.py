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
from projections.review.causes import Cause
from projections.review.diffs import HoldingDifference, LevelDifference
from projections.review.performance import Comparison, History, compare_performance

DIFF_COLUMNS = (*LevelDifference._fields, "status")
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
    causes: Sequence[Cause],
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
        last = min(pair.last, *(side.end() for side in pair.sides))
        theirs = {shown: own for own, shown in pair.names[1].items() if shown in pair.names[0]}
        old_days, new_days = (side.days(pair.first, last) for side in pair.sides)
        rows = diffs.holding_differences(old_days, new_days, theirs)
        return now.rows(HoldingDifference._fields, rows)
    if show == "causes":
        return now.rows(Cause._fields, causes)
    if show == "summary":
        return now.rows(Comparison._fields, compare_performance(*pair.histories))
    return now.rows(DIFF_COLUMNS, _rows_with_status(pair.sides, pair.differences))


def note_differences(now: OpenIndex, pair: SidePair, causes: Sequence[Cause]) -> None:
    now.notes.append(diffs.summarise_differences(pair.differences))
    if pair.differences:
        now.notes += first_few(
            note("cause", origin, kind=kind, day=day, terms=terms)
            for origin, kind, day, terms, _ in causes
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
    """Add a status: `accepted` where a correction decided not to restate, or `retracted`."""
    histories = (side.index.official_history for side in sides if side.is_official)
    left = {level[:3] for history in histories for level in history.left_as_published}
    for each in found:
        status = None
        if any(side.retracts(each.date) for side in sides):
            status = "retracted"
        elif any((each.date, each.variant, level) in left for level in (each.before, each.after)):
            status = "accepted"
        yield (*each, status)
