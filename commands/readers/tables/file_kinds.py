"""Finds which kind of file a table is, and which of its columns is which of our fields."""

import re
from collections.abc import Mapping

from commands.readers.cells.grid import Grid, cast_text
from commands.readers.parsing import headers
from commands.readers.parsing.action_names import parse_action_kind
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.headers import fold_header, match_columns
from commands.readers.parsing.numbers import is_number
from commands.readers.parsing.phrases import lower_words
from commands.readers.read_options import DIVIDE, FILE_KINDS, MULTIPLY, ReadOptions
from commands.readers.tables.annotations.labels import header_topic
from commands.readers.tables.annotations.ratios import first_side
from commands.readers.tables.grid_filters import is_among, title_date
from commands.readers.tables.table import FIELD
from domain.errors import Refused

_KIND_IN_NAME = re.compile("|".join(kind for kind in FILE_KINDS if kind != "history"))
_PRICE_FIELDS = {"close", "adjusted", "dividend", "split"}
_DIVIDEND_WORDS = re.compile(r"dividend|^(pay|payment|payable|record)date$")
_EX_DATE = r"\bex( |date|dt|div|tag|da[yg]|$)|\bxd\b|detach|stacco|除[权權息]|権利落"
_HOLDINGS = "(?i)member|holding|constitu|compos|weight|rebal|basket|portfolio|gewicht|zusammen"
_CLOSE = "clos(e|ing)|schluss|pxlast"
_CHANGES = re.compile(r"(?i)add(ed)?|delete|removed?|drop(ped)?|join(er)?|leaver|buy|sell")
# The headers that a file of that kind cannot have: it would drop what they hold.
_CONTRADICTING_HEADERS = {
    "instruments": "amount cashamount dividend dividendamount splitratio alias weight",
    "aliases": "close amount dividend weight",
    "members": "amount cashamount ratio new old open high low",
    "prices": "splitfrom splitto",
}
_SPLIT_SIDES = (
    "splitto splitfrom",
    "tofactor fromfactor",
    "numerator denominator",
    "newrate oldrate",
)
_RATIO = r"(?i)(split[ _])?(ratio|terms|verh(ä|ae)ltnis)[ _]"
_HELD = {"frozen", "halted", "insolvent"}
_AGENTS_HEADERS = {
    "level": "(clos(e|ing))?(index(value|level|close)|level)",
    "divisor": "(clos(e|ing)|current)(index)?divisor",
    "shares": "(numberof|noof|closing|current)(index)?shares|sharesheld|quantity|units",
}


def detect_kind(name: str, grid: Grid, options: ReadOptions) -> str:
    """Return one of `FILE_KINDS`, or `dividends` for payments without a column of kinds."""
    given = options.columns
    has = headers.find_fields(grid.header, given, loosely=False)
    has_reference = not headers.REFERENCE_NAMES.keys().isdisjoint(grid.words)
    if not has_reference and not has & {*_PRICE_FIELDS, "weight", "shares"}:
        has = headers.find_fields(grid.header, given, loosely=True)
        if not has & {*_PRICE_FIELDS, "weight", "shares", "currency"}:
            has_reference = any(map(headers.reference_name, grid.header))
    if ex_date_column(grid) is not None:
        has.add("ex_date")
    kind = options.kind
    if kind in (None, "prices", "actions") and _lists_dividends(name, grid, has, options):
        return "dividends"
    has_levels = {"level", "variant"} & {*grid.words} or "level" in given
    if kind == "history" and "instrument" in has and not has_levels:
        raise Refused.of("file-history-has-instruments")
    if kind is None:
        kind = _guess_kind(name, grid, has, has_reference, given)
        _check_columns_fit_kind(name, kind, grid, has, given)
    return kind


def ex_date_column(grid: Grid) -> int | None:
    """Find a column of dates whose header says so, such as `exDate` or `Ex/Eff Date`."""
    for i, title in enumerate(grid.header):
        if re.search(_EX_DATE, " ".join(lower_words(title))):
            texts = grid.sample(i)
            if any(map(looks_like_date, texts)) or re.search("date|datum|tag", title.lower()):
                return i
    return None


def split_ratio_columns(grid: Grid) -> dict[str, int]:
    words = grid.words
    for new, old in map(str.split, _SPLIT_SIDES):
        if new in words and old in words:
            return {"new": words.index(new), "old": words.index(old)}
    return {}


def _lists_dividends(name: str, grid: Grid, has: set[str], options: ReadOptions) -> bool:
    if has & {"adjusted", "alias", "pair"} or "ex_date" not in has:
        return False
    if has & {"weight", "shares"} and options.kind != "actions":  # Holdings would have their date.
        is_dated = "date" in has or options.date or title_date(grid)
        if is_dated or re.search(_HOLDINGS, _caption(name, grid)):
            return False
    words = grid.words
    if "close" in has or {*words} & headers.REFERENCE_NAMES.keys():
        return False
    if "kind" in has and options.kind != "prices":
        return False
    if has & {"dividend", "split"}:
        return True
    titles = (cell.lower() for row in grid.titles for cell in row)
    is_named = any(map(_DIVIDEND_WORDS.search, [*words, name.lower(), *titles]))
    return "amount" in has and is_named and not has & {"new", "old", "ratio", "other"}


def _guess_kind(
    name: str, grid: Grid, has: set[str], has_reference: bool, given: Mapping[str, str]
) -> str:
    words = [fold_header(title) for title in grid.header if title]
    named: str | None = next(iter(_KIND_IN_NAME.findall(name.rpartition("/")[2].lower())), None)
    if "alias" in has:
        return "aliases"
    if {"base", "quote"} <= has or "pair" in has:
        return "fx"
    if {"kind", "ex_date"} <= has and not {"close", "schlusskurs"} & set(words):
        kinds = grid.sample(headers.find_column("kind", grid.header, given) or 0)
        lists_stocks = has_reference or has & {"weight", "shares"}
        if not (lists_stocks and kinds) or "kind" in words or any(map(parse_action_kind, kinds)):
            return "actions"
    is_other = has_reference or has & {*_PRICE_FIELDS, "weight", "shares"} or named
    if "ex_date" in has and split_ratio_columns(grid) and not is_other:
        return "actions"
    if "instrument" not in has:
        if {"calendar", "session", "holiday"} & set(words) and not has & _PRICE_FIELDS:
            return "holidays"
        if {"currency", "rate"} <= has and not has & _PRICE_FIELDS and "kurs" not in words:
            return "fx"
        if "level" in has and {"variant", "level"} & set(words):
            return "history"
        return "signals" if "name" in has and has & {"value", "cancel"} else "prices"
    if has & {"weight", "shares", "selection_date"} and not has_reference:
        return "members"
    # Holdings may describe their members too, as by the shares outstanding.
    if named != "reference" and (has_reference or not has & _PRICE_FIELDS):
        is_weighted = "weight" in has or "indexweight" in words
        if "indexshares" in words or (is_weighted and re.search(_HOLDINGS, _caption(name, grid))):
            return "members"
        if "indexweight" in words and has_reference:
            raise Refused.of("file-members-or-reference")
        if "indexweight" in words:
            return "members"
    if has & _PRICE_FIELDS and not has_reference:
        return "prices"
    if "date" in has and has_reference and "close" not in has:
        return "reference"
    if "currency" in has and not has & {"close", "volume"}:
        return "instruments"
    index_columns = sum(header_topic(title, "members") == "index" for title in grid.header)
    if len(words) - index_columns == len(has & {"date", "instrument", "name"}):
        return "instruments" if named == "instruments" else "members"
    if named:
        return named
    if "date" in has and len(words) == len(match_columns("instruments", grid.header, given)):
        return "instruments"
    raise Refused.of("file-kind-unclear", columns=grid.header[:12])


def _check_columns_fit_kind(
    name: str, kind: str, grid: Grid, has: set[str], given: Mapping[str, str]
) -> None:
    if kind not in _CONTRADICTING_HEADERS or (kind == "prices" and not has & _PRICE_FIELDS):
        return
    own = match_columns(kind, grid.header, given).values()
    may_be_prices = kind == "members" and _may_be_prices(name, grid, has)
    for i, title in enumerate(grid.header):
        if i in own or not (texts := grid.sample(i)):
            continue
        is_quote = may_be_prices and re.match(f"{_CLOSE}|dividend[es]?$", fold_header(title))
        if is_quote or _contradicts_kind(kind, grid, i, texts, has):
            raise Refused.of("column-contradicts-kind", title, kind=kind)


def _caption(name: str, grid: Grid) -> str:
    return " ".join([name.rpartition("/")[2], *map(" ".join, grid.titles)])


def _may_be_prices(name: str, grid: Grid, has: set[str]) -> bool:
    """Only members have weights and index shares, but a list of closes may give shares in issue."""
    if re.search(_HOLDINGS, caption := _caption(name, grid)):
        return False
    has_index_columns = has & {"weight", "selection_date"} or "indexshares" in grid.words
    return not has_index_columns or bool(re.search("(?i)price|clos|quote|kurs|eod", caption))


def _contradicts_kind(kind: str, grid: Grid, column: int, texts: list[str], has: set[str]) -> bool:
    word = fold_header(grid.header[column])
    if word in _CONTRADICTING_HEADERS[kind].split():
        return True
    if word in ("ratio", "new", "old") and kind in ("prices", "instruments"):
        # Beside a `close`, or without a date, a plain number is not a term of an action.
        is_closes = any(re.match(_CLOSE, each) for each in grid.words)
        is_ratio = any(re.search(r"\d\W*(:|/|for)\W*\d", text) for text in texts)
        return "ex_date" in has and (is_ratio or {"new", "old"} <= has or not is_closes)
    if kind == "members":
        return all(_CHANGES.fullmatch(text) or parse_action_kind(text) for text in texts)
    if kind == "prices":
        return "amount" in has and "dividend" not in has and any(map(parse_action_kind, texts))
    if kind == "instruments":
        # Dated numbers beside a currency are closes or payments under a header that we do not know.
        is_bare = "date" in has and not has & {"country", "exchange", "name", "listing_country"}
        is_figure = all(map(is_number, texts)) and any(re.search(r"\d[.,]\d", t) for t in texts)
        return column == ex_date_column(grid) or (is_bare and is_figure)
    return False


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
        columns = {f: i for f, i in columns.items() if f not in ("instrument", "shares")}
    elif kind == "figures" and "level" not in given:
        columns = {f: i for f, i in columns.items() if not _is_member_close(f, header, i)}
    if "volume" in columns and headers.header_hint(header[columns["volume"]]).currency:
        del columns["volume"]  # It is money, and not a count of shares.
    return columns


def _agent_headers(header: list[str], given: dict[str, str]) -> dict[str, str]:
    """Return the headers that are evident in a calculation agent's file, and in no other."""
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
    """Make every extra column of reference data a field, under our name for it or its own."""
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
        columns |= _ratio_columns(grid, columns)
    # Alone, a ratio's column can be named as the side that comes first in it.
    sides = [given[side] for side in ("new", "old") if side in given]
    if "ratio" in columns and is_among(grid.header[columns["ratio"]], sides):
        del columns["ratio"]


def _ratio_columns(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """Find the two sides of a split, or a header such as `Ratio old:new`."""
    sides = split_ratio_columns(grid)
    if sides and "kind" in columns:  # In a stock dividend, vendors count the old among the new.
        filled = grid.cells.filter(cast_text(sides["new"]) != "")
        kinds = filled[str(columns["kind"])].drop_nulls().unique()
        are_splits = all("split" in (parse_action_kind(kind) or "") for kind in kinds)
        sides = sides if are_splits and "ratio" not in columns else {}
    found = [i for i, t in enumerate(grid.header) if re.match(_RATIO, t) and first_side(t)]
    return sides or ({"ratio": found[0]} if len(found) == 1 and "ratio" not in columns else {})


def _holdings_columns(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """Find the columns that tell weights and shares apart, and the state of a member."""
    wanted = ["price", "fx"] if {"weight", "shares"} <= columns.keys() else []
    found = {word: i for i, word in enumerate(grid.words)}
    if "indexweight" in found and not {"weight", "shares"} & columns.keys():
        return {"weight": found["indexweight"]}
    if "held" in found and set(grid.sample(found["held"])) <= _HELD:
        wanted.append("held")
    return {field: found[field] for field in wanted if field in found}


def _changes_members(grid: Grid, columns: dict[str, int]) -> bool:
    kinds = grid.distinct(columns["kind"]) if "kind" in columns else ()
    return any(parse_action_kind(kind) in ("addition", "share-change") for kind in kinds)


def _field_name(title: str) -> str:
    name = re.sub(r"\W+", "_", re.sub(r"\(.*?\)", "", title).casefold()).strip("_")
    return headers.REFERENCE_NAMES.get(headers.fold_header(title), name or title)
