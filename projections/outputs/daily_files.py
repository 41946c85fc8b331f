"""What index users receive for a day. The same revision always gives the same bytes."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterator, Sequence

from domain.exact import ZERO, to_decimal
from domain.governance.publications import Level
from domain.index import Index
from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.values import ONE_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.calculator import Day
from projections.calculation.replay import Replay
from projections.calculation.targets import recorded_target
from projections.outputs.holdings import SHOWN_PLACES, Holding, holdings_of, next_open
from projections.outputs.tabular import Table, csv_text
from projections.review.official import shown_levels

ACTION_COLUMNS = (
    *("ex_date", "instrument", "kind", "amount", "currency", "new", "old", "price", "other"),
    *("tax", "basis", "treatment", "ref"),
)


def daily_files(index: Index, replay: Replay, day: Day) -> dict[str, bytes]:
    """By file name. The manifest comes last, and names the others with their digests."""
    following, stamp = next_open(replay, day.date), (index.version, index.head)
    levels, _ = shown_levels(index, replay, day.date, day.date)
    announced = index.facts.all(Composition, day.date + ONE_DAY)
    tables: dict[str, Table] = {
        "levels": [
            (*Level._fields, "status", "version", "head"),
            *((*level, status, *stamp) for level, status in levels),
        ],
        "closing": _constituents(index, day.date, list(holdings_of(day.closing))),
        "opening": _constituents(
            index,
            (following or day).date,
            list(holdings_of(following.opening if following else {})),
        ),
        "proforma": [
            ("adjustment_day", "selection_day", "instrument", "name", "weight", "shares"),
            *(row for composition in announced for row in _pro_forma(index, composition)),
        ],
        "actions": [ACTION_COLUMNS, *_coming_actions(index, day, announced)],
    }
    prefix = f"{index.id}_{day.date}"
    files = {f"{prefix}_{name}.csv": csv_text(rows).encode() for name, rows in tables.items()}
    manifest = {
        "index": index.id,
        "date": str(day.date),
        "version": index.version,
        "head": index.head,
        "calculator": CALCULATOR_VERSION,
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    return files | {f"{prefix}_manifest.json": json.dumps(manifest, indent=2).encode() + b"\n"}


def _constituents(index: Index, date: dt.date, holdings: list[Holding]) -> Table:
    rows: Table = [("date", *Holding._fields, "name", "isin")]
    register = index.facts.register
    for holding in holdings:
        known = register.on(holding.instrument, date) if holding.instrument in register else None
        rows.append((date, *holding, known and known.name, known and known.isin))
    return rows


def _pro_forma(index: Index, composition: Composition) -> Iterator[Sequence[object]]:
    """The announced target. Shares from weights are known only at the adjustment day's close."""
    target = recorded_target(index.facts, composition)
    days = composition.date, composition.selection_date
    for name, amount in sorted(target.amounts.items()):
        shown = to_decimal(amount, SHOWN_PLACES)
        company = index.facts.register.on(name, composition.date).name
        yield (*days, name, company, *((None, shown) if target.in_shares else (shown, None)))
    if not target.in_shares and (cash := 1 - sum(target.amounts.values(), ZERO)):
        yield (*days, "CASH", None, to_decimal(cash, SHOWN_PLACES), None)


def _coming_actions(
    index: Index, day: Day, announced: list[Composition]
) -> Iterator[Sequence[object]]:
    concerned = {name for portfolio in day.adjusted.values() for name in portfolio.members}
    concerned.update(name for composition in announced for name in composition.members)
    for action in index.facts.all(Action, day.date + ONE_DAY):
        if action.instrument in concerned:
            yield [getattr(action, column, None) for column in ACTION_COLUMNS]
