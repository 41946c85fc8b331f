"""A day's files: drafted before anything is recorded, and stamped with the revision afterwards."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from domain.market.currencies import MINOR_UNITS, minor_units_in
from domain.state.events import FORMAT_VERSION
from domain.state.index_state import IndexState
from domain.state.publications import Level
from projections.calculation.coming_rebalances import coming_phases
from projections.calculation.compatibility import calculator_of_format
from projections.calculation.replay import Replay
from projections.outputs.daily_files.corrections import correction_tables
from projections.outputs.daily_files.fund_figures import (
    CarriedDecrement,
    DayFigures,
    Labels,
    NextOpen,
    Reinvestment,
    daily_figures,
)
from projections.outputs.daily_files.manifest import VersionAndHead, file_names, files_with_manifest
from projections.outputs.daily_files.upcoming import coming_action_rows, pro_forma_rows
from projections.outputs.holdings import Holding
from projections.outputs.tabular import TableRows
from projections.review.official_levels import level_status

_CONSTITUENT_COLUMNS = ("date", *Holding._fields, "name", "isin")


class DraftSet(NamedTuple):
    """The parts of a day's files that take a calculation, and so all that can fail."""

    figures: DayFigures
    digest: str
    tables: dict[str, TableRows]

    @property
    def date(self) -> dt.date:
        return self.figures.day.date

    @property
    def opens(self) -> dt.date | None:
        return self.figures.next_open.date if self.figures.next_open else None


def draft_sets(
    index: IndexState, replay: Replay, first: dt.date, last: dt.date
) -> Iterator[DraftSet]:
    facts, labels = index.facts, Labels(index.facts)
    for figures in daily_figures(index, replay, first, last):
        day, opening = figures.day, figures.next_open
        phases = coming_phases(facts, day) if opening else []
        tables: dict[str, TableRows] = {
            "closing": [
                (*_CONSTITUENT_COLUMNS, "held", "ticker"),
                *(
                    _constituent_row(labels, day.date, each, day.member_states)
                    for each in figures.closing
                ),
            ],
            "opening": _opening_table(labels, opening),
            "proforma": pro_forma_rows(facts, labels, phases),
            "actions": coming_action_rows(facts, labels, figures, phases),
        }
        yield DraftSet(figures, figures.digest(), tables | _variant_tables(index, opening))


def file_names_of(index: IndexState, draft: DraftSet) -> list[str]:
    tables = ["levels", *draft.tables, *correction_tables(index, draft.figures, FORMAT_VERSION)]
    return file_names(index.id, draft.date, tables)


def render_set(
    index: IndexState,
    draft: DraftSet,
    revision: VersionAndHead,
    replaces: VersionAndHead | None,
    revision_format: int = FORMAT_VERSION,
) -> dict[str, bytes]:
    levels: TableRows = [(*Level._fields, "status", "version", "head")]
    levels += [(*level, level_status(index, level), *revision) for level in draft.figures.levels]
    corrections = correction_tables(index, draft.figures, revision_format)
    return files_with_manifest(
        index.id,
        draft.date,
        revision,
        calculator_of_format(revision_format),
        {"levels": levels, **draft.tables, **corrections},
        replaces=replaces and {"version": replaces[0], "head": replaces[1]},
        next=_next_day_manifest(index, draft.figures.next_open),
    )


def _constituent_row(
    labels: Labels, date: dt.date, holding: Holding, held: Mapping[str, str], *divisor: object
) -> tuple[object, ...]:
    label, state = labels.of(holding.instrument, date), held.get(holding.instrument)
    return (date, *holding, label.name, label.isin, *divisor, state, label.ticker)


def _opening_table(labels: Labels, opening: NextOpen | None) -> TableRows:
    rows: TableRows = [(*_CONSTITUENT_COLUMNS, "divisor", "held", "ticker")]
    if opening:
        for each in opening.holdings:
            divisor = opening.divisors[each.variant]
            rows.append(
                _constituent_row(labels, opening.date, each, opening.member_states, divisor)
            )
    return rows


def _variant_tables(index: IndexState, opening: NextOpen | None) -> dict[str, TableRows]:
    """Return the tables of decrements and reinvestments, if the index has such variants."""
    tables: dict[str, TableRows] = {}
    if opening and opening.decrements:
        tables["decrements"] = [("date", *CarriedDecrement._fields)]
        tables["decrements"] += ((opening.date, *row) for row in opening.decrements)
    if opening and any(v.reinvest == "close" for v in index.facts.rules(opening.date).variants):
        tables["reinvest"] = [("date", *Reinvestment._fields)]
        tables["reinvest"] += ((opening.date, *row) for row in opening.reinvestments)
    return tables


def _next_day_manifest(index: IndexState, opening: NextOpen | None) -> dict[str, object] | None:
    if opening is None:
        return None
    rules = index.facts.rules(opening.date)
    units = {h.currency for h in opening.holdings} | {r.currency for r in opening.reinvestments}
    minor = {unit: MINOR_UNITS[unit] for unit in sorted(units) if unit in MINOR_UNITS}
    return {
        "date": opening.date,
        "currencies": {variant.id: variant.currency for variant in rules.baskets},
        "rounding": opening.rounding,
        "shut": opening.shut,
        "determined": opening.determined,
        "minor_units": {unit: (major, minor_units_in(major)) for unit, major in minor.items()},
    }
