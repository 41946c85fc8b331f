"""Which column of a grid is which of our fields."""

import re

import polars as pl

from commands.readers.cells.grid import Grid
from commands.readers.parsing import headers
from commands.readers.parsing.action_names import parse_action_kind
from commands.readers.read_options import ReadOptions
from commands.readers.tables.annotations.ratios import first_side
from commands.readers.tables.file_kinds import ex_date_column, split_ratio_columns
from commands.readers.tables.grid_filters import is_among
from commands.readers.tables.table import DIVIDE, FIELD, MULTIPLY
from domain.errors import Refused

_RATIO = r"(?i)(split[ _])?(ratio|terms|verh(ä|ae)ltnis)[ _]"
_HELD = {"frozen", "halted", "insolvent"}
_AGENTS_HEADERS = {
    "level": "(clos(e|ing))?(index(value|level|close)|level)",
    "divisor": "(clos(e|ing)|current)(index)?divisor",
    "shares": "(numberof|noof|closing|current)(index)?shares|sharesheld|quantity|units",
}


def assign_columns(kind: str, grid: Grid, options: ReadOptions) -> dict[str, int]:
    header, given = grid.header, dict(options.columns)
    if kind == "dividends" and "date" in given:
        given.setdefault("ex_date", given["date"])
    if kind == "figures":
        given = _agent_headers(header, given) | given
    columns = headers.match_columns(kind, header, given)
    if kind in ("prices", "dividends", "actions"):
        _add_action_columns(kind, columns, grid, given)
        if kind == "actions" and not _changes_members(grid, columns):  # They are someone's holding.
            columns = {f: i for f, i in columns.items() if f not in ("shares", "weight")}
    elif kind == "members":
        columns |= _holdings_columns(grid, columns)
    elif kind == "figures" and not {"instrument", "shares"} <= columns.keys():
        columns = {
            field: i for field, i in columns.items() if field not in ("instrument", "shares")
        }
    elif kind == "figures" and "level" not in given:
        columns = {f: i for f, i in columns.items() if not _is_member_close(f, header, i)}
    if "volume" in columns and headers.header_hint(header[columns["volume"]]).currency:
        del columns["volume"]  # It is money, and no count of shares.
    return columns


def _agent_headers(header: list[str], given: dict[str, str]) -> dict[str, str]:
    """Headers that are evident in an agent's file of figures, and would not be in any other."""
    free = [title for title in header if not is_among(title, given.values())]
    found, has_members = {}, headers.find_column("instrument", header, {}) is not None
    for field, pattern in _AGENTS_HEADERS.items():
        titles = [title for title in free if re.fullmatch(pattern, headers.fold_header(title))]
        ours = headers.find_column(field, header, {})
        is_open = ours is None or (has_members and _is_member_close(field, header, ours))
        if len(titles) == 1 and is_open:
            found[field] = titles[0]
    return found


def _is_member_close(field: str, header: list[str], column: int) -> bool:
    """In a file of holdings, a `Close` or a `Price` is not the level."""
    return field == "level" and "level" not in header[column].lower()


def reference_fields(grid: Grid, columns: dict[str, int], options: ReadOptions) -> dict[str, int]:
    """Every further column of reference data is a field, under our name for it or its own."""
    renamed = {title.casefold(): field for field, title in options.columns.items()}
    renamed = {title: field for title, field in renamed.items() if field not in (MULTIPLY, DIVIDE)}
    fields: dict[str, int] = {}
    for i, title in enumerate(grid.header):
        if title and i not in columns.values():
            field = FIELD + (renamed.get(title.casefold()) or _field_name(title))
            if fields.setdefault(field, i) != i:
                raise Refused.of("column-repeated", title)
    # A methodology may know such a column by either name, so it is read under both.
    ours = {i: headers.reference_name(grid.header[i]) for i in fields.values()}
    for i, name in ours.items():
        if name and [*ours.values()].count(name) == 1 and grid.header[i].casefold() not in renamed:
            fields.setdefault(FIELD + name, i)
    return fields


def _add_action_columns(
    kind: str, columns: dict[str, int], grid: Grid, given: dict[str, str]
) -> None:
    ex_date = ex_date_column(grid)
    if "ex_date" in given:
        ex_date = headers.find_column("ex_date", grid.header, given)
    if ex_date is not None and columns.get("dividend") == ex_date:
        del columns["dividend"]  # `Ex-Dividend` may head amounts, or dates.
    if "dividend" not in columns and (kind == "dividends" or (kind == "prices" and ex_date)):
        amount = headers.find_column("amount", grid.header, given)
        columns |= {} if amount is None else {"dividend": amount}
    if ex_date is not None and (kind != "prices" or {"dividend", "split"} & columns.keys()):
        columns["ex_date"] = ex_date
    if kind == "actions" and not {"new", "old"} & columns.keys():
        columns |= _split_columns(grid, columns) or _ordered_ratio_column(grid, columns)
    # Alone, a ratio's column can be named as the side that comes first in it.
    if "ratio" in columns and is_among(grid.header[columns["ratio"]], _ratio_side_headers(given)):
        del columns["ratio"]


def _split_columns(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """Only a split's: for a stock dividend, vendors count the old shares among the new."""
    sides = split_ratio_columns(grid.header)
    if "kind" not in columns or not sides:
        return sides
    filled = grid.cells.filter(pl.col(str(sides["new"])).cast(pl.String) != "")
    kinds = filled[str(columns["kind"])].drop_nulls().unique()
    are_splits = all("split" in (parse_action_kind(kind) or "") for kind in kinds)
    return sides if are_splits and "ratio" not in columns else {}


def _ordered_ratio_column(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """`Ratio old:new`, without a bracket."""
    found = [
        i for i, title in enumerate(grid.header) if re.match(_RATIO, title) and first_side(title)
    ]
    return {"ratio": found[0]} if len(found) == 1 and "ratio" not in columns else {}


def _ratio_side_headers(given: dict[str, str]) -> list[str]:
    return [given[side] for side in ("new", "old") if side in given]


def _holdings_columns(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """What tells weights and shares apart where both are given, and the state of a member."""
    wanted = ("price", "fx") if {"weight", "shares"} <= columns.keys() else ()
    found = {headers.fold_header(title): i for i, title in enumerate(grid.header)}
    if "indexweight" in found and not {"weight", "shares"} & columns.keys():
        return {"weight": found["indexweight"]}
    if "held" in found and set(grid.sample(found["held"])) <= _HELD:
        return {field: found[field] for field in (*wanted, "held") if field in found}
    return {field: found[field] for field in wanted if field in found}


def _changes_members(grid: Grid, columns: dict[str, int]) -> bool:
    kinds = grid.distinct(columns["kind"]) if "kind" in columns else ()
    return any(parse_action_kind(kind) in ("addition", "share-change") for kind in kinds)


def _field_name(title: str) -> str:
    name = re.sub(r"\W+", "_", re.sub(r"\(.*?\)", "", title).casefold()).strip("_")
    return headers.REFERENCE_NAMES.get(headers.fold_header(title), name or title)
