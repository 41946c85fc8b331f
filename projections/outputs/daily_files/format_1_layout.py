"""The daily files of revisions that were recorded in format 1. Their bytes must never change."""

import datetime as dt
from collections.abc import Iterator, Sequence

from domain.exact import ZERO, to_decimal
from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.state.index_state import IndexState
from domain.values import ONE_DAY
from projections.calculation.calculated_days import CalculatedDay, Portfolios
from projections.calculation.compatibility import flags_of_calculator
from projections.calculation.replay import Replay
from projections.calculation.steps.targets import recorded_target
from projections.outputs.daily_files.manifest import files_with_manifest
from projections.outputs.holdings import SHOWN_PLACES, holdings_of, next_open
from projections.outputs.tabular import TableRows
from projections.review.official_levels import shown_levels

FORMAT_1_CALCULATOR = 1
_CONSTITUENT_COLUMNS = (
    *("date", "variant", "instrument", "shares", "price", "currency", "fx", "weight"),
    *("name", "isin"),
)
ACTION_COLUMNS = (
    *("ex_date", "instrument", "kind", "amount", "currency", "new", "old", "price", "other"),
    *("tax", "basis", "treatment", "ref"),
)


def format_1_files(index: IndexState, replay: Replay, day: CalculatedDay) -> dict[str, bytes]:
    """Return a day's files. `replay` and `day` must be those of `FORMAT_1_CALCULATOR`."""
    date, revision = day.date, (index.version, index.head)
    following = next_open(replay, date)
    opening = following.opening if following else {}
    levels, _ = shown_levels(index, replay, date, date)
    announced = index.facts.all(Composition, date + ONE_DAY)
    tables: dict[str, TableRows] = {
        "levels": [
            ("date", "variant", "level", "divisor", "status", "version", "head"),
            *((*level, status, *revision) for level, status in levels),
        ],
        "closing": _constituent_table(index, date, day.closing),
        "opening": _constituent_table(index, (following or day).date, opening),
        "proforma": [
            ("adjustment_day", "selection_day", "instrument", "name", "weight", "shares"),
            *(row for composition in announced for row in _pro_forma_rows(index, composition)),
        ],
        "actions": [ACTION_COLUMNS, *_coming_action_rows(index, day, announced)],
    }
    return files_with_manifest(index.id, date, revision, FORMAT_1_CALCULATOR, tables)


def _constituent_table(index: IndexState, date: dt.date, portfolios: Portfolios) -> TableRows:
    rows: TableRows = [_CONSTITUENT_COLUMNS]
    register = index.facts.register
    for holding in holdings_of(portfolios):
        known = register.on(holding.instrument, date) if holding.instrument in register else None
        rows.append((date, *holding, known and known.name, known and known.isin))
    return rows


def _pro_forma_rows(index: IndexState, composition: Composition) -> Iterator[Sequence[object]]:
    target = recorded_target(
        index.facts, composition, flags=flags_of_calculator(FORMAT_1_CALCULATOR)
    )
    days = composition.date, composition.selection_date
    for name, amount in sorted(target.amounts.items()):
        shown = to_decimal(amount, SHOWN_PLACES)
        company = index.facts.register.on(name, composition.date).name
        yield (*days, name, company, *((None, shown) if target.in_shares else (shown, None)))
    if not target.in_shares and (cash := 1 - sum(target.amounts.values(), ZERO)):
        yield (*days, "CASH", None, to_decimal(cash, SHOWN_PLACES), None)


def _coming_action_rows(
    index: IndexState, day: CalculatedDay, announced: list[Composition]
) -> Iterator[Sequence[object]]:
    concerned = {name for portfolio in day.adjusted.values() for name in portfolio.members}
    concerned.update(name for composition in announced for name in composition.members)
    for action in index.facts.all(Action, day.date + ONE_DAY):
        if action.instrument in concerned:
            yield [getattr(action, column, None) for column in ACTION_COLUMNS]
