"""Which kind of file a table is. Some columns suggest it, and no other may say otherwise."""

import re
from collections.abc import Mapping

from commands.readers.cells.grid import Grid
from commands.readers.parsing import headers
from commands.readers.parsing.action_names import parse_action_kind
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import is_number
from commands.readers.parsing.phrases import split_words
from commands.readers.read_options import FILE_KINDS, ReadOptions
from commands.readers.tables.annotations.labels import header_topic
from commands.readers.tables.grid_filters import title_date
from domain.errors import Refused

_KIND_IN_NAME = re.compile("|".join(kind for kind in FILE_KINDS if kind != "history"))
_PRICE_FIELDS = {"close", "adjusted", "dividend", "split"}
_DIVIDEND_WORDS = re.compile(r"dividend|^(pay|payment|payable|record)date$")
_EX_DATE = r"\bex( |date|dt|div|tag|da[yg]|$)|\bxd\b|detach|stacco|除[权權息]|権利落"
_HOLDINGS_WORDS = (
    "(?i)member|holding|constitu|compos|weight|rebal|basket|portfolio|gewicht|zusammen"
)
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


def detect_kind(name: str, grid: Grid, options: ReadOptions) -> str:
    """One of `FILE_KINDS`, or `dividends`: a list of payments that needs no column of kinds."""
    given = options.columns
    has = headers.find_fields(grid.header, given, loosely=False)
    has_reference = any(
        headers.fold_header(title) in headers.REFERENCE_NAMES for title in grid.header
    )
    if not has_reference and not has & {*_PRICE_FIELDS, "weight", "shares"}:
        has = headers.find_fields(grid.header, given, loosely=True)
        if not has & {*_PRICE_FIELDS, "weight", "shares", "currency"}:
            has_reference = any(map(headers.reference_name, grid.header))
    if ex_date_column(grid) is not None:
        has.add("ex_date")
    kind = options.kind
    if kind in (None, "prices", "actions") and _lists_dividends(name, grid, has, options):
        return "dividends"
    has_levels = {"level", "variant"} & set(
        map(headers.fold_header, grid.header)
    ) or "level" in given
    if kind == "history" and "instrument" in has and not has_levels:
        raise Refused.of("file-history-has-instruments")
    if kind is None:
        kind = _guess_kind(name, grid, has, has_reference, given)
        _check_columns_fit_kind(name, kind, grid, has, given)
    return kind


def ex_date_column(grid: Grid) -> int | None:
    """One that is so by its own words, such as `exDate` or `Ex/Eff Date`, and holds dates."""
    for i, title in enumerate(grid.header):
        if re.search(_EX_DATE, " ".join(split_words(title)).lower()):
            texts = grid.sample(i)
            if any(map(looks_like_date, texts)) or re.search("date|datum|tag", title.lower()):
                return i
    return None


def split_ratio_columns(header: list[str]) -> dict[str, int]:
    """The columns in which vendors' lists of splits give the shares after and before."""
    words = list(map(headers.fold_header, header))
    for new, old in map(str.split, _SPLIT_SIDES):
        if new in words and old in words:
            return {"new": words.index(new), "old": words.index(old)}
    return {}


def _lists_dividends(name: str, grid: Grid, has: set[str], options: ReadOptions) -> bool:
    if has & {"adjusted", "alias", "pair"} or "ex_date" not in has:
        return False
    if has & {"weight", "shares"} and options.kind != "actions":  # Holdings would have their date.
        is_dated = "date" in has or options.date or title_date(grid)
        if is_dated or re.search(_HOLDINGS_WORDS, _caption(name, grid)):
            return False
    words = [headers.fold_header(title) for title in grid.header]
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
    words = [headers.fold_header(title) for title in grid.header if title]
    kind_in_name = _KIND_IN_NAME.search(name.rpartition("/")[2].lower())
    if "alias" in has:
        return "aliases"
    if {"base", "quote"} <= has or "pair" in has:
        return "fx"
    if {"kind", "ex_date"} <= has and not {"close", "schlusskurs"} & set(words):
        kinds = grid.sample(headers.find_column("kind", grid.header, given) or 0)
        lists_stocks = has_reference or has & {"weight", "shares"}
        if not (lists_stocks and kinds) or "kind" in words or any(map(parse_action_kind, kinds)):
            return "actions"
    is_other = has_reference or has & {*_PRICE_FIELDS, "weight", "shares"} or kind_in_name
    if "ex_date" in has and split_ratio_columns(grid.header) and not is_other:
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
    if not (kind_in_name and kind_in_name[0] == "reference") and (
        has_reference or not has & _PRICE_FIELDS
    ):
        is_weighted = "weight" in has or "indexweight" in words
        if "indexshares" in words or (
            is_weighted and re.search(_HOLDINGS_WORDS, _caption(name, grid))
        ):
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
        return "instruments" if kind_in_name and kind_in_name[0] == "instruments" else "members"
    if kind_in_name:
        return kind_in_name[0]
    if "date" in has and len(words) == len(
        headers.match_columns("instruments", grid.header, given)
    ):
        return "instruments"
    raise Refused.of("file-kind-unclear", columns=grid.header[:12])


def _check_columns_fit_kind(
    name: str, kind: str, grid: Grid, has: set[str], given: Mapping[str, str]
) -> None:
    if kind not in _CONTRADICTING_HEADERS or (kind == "prices" and not has & _PRICE_FIELDS):
        return
    own = headers.match_columns(kind, grid.header, given).values()
    may_be_prices = kind == "members" and _may_be_prices(name, grid, has)
    for i, title in enumerate(grid.header):
        if i in own or not (texts := grid.sample(i)):
            continue
        is_quote = may_be_prices and re.match(
            f"{_CLOSE}|dividend[es]?$", headers.fold_header(title)
        )
        if is_quote or _contradicts_kind(kind, grid, i, texts, has):
            raise Refused.of("column-contradicts-kind", title, kind=kind)


def _caption(name: str, grid: Grid) -> str:
    return " ".join([name.rpartition("/")[2], *map(" ".join, grid.titles)])


def _may_be_prices(name: str, grid: Grid, has: set[str]) -> bool:
    """Only members have weights and index shares, but a list of closes may give shares in issue."""
    if re.search(_HOLDINGS_WORDS, caption := _caption(name, grid)):
        return False
    words = map(headers.fold_header, grid.header)
    has_index_columns = has & {"weight", "selection_date"} or "indexshares" in words
    return not has_index_columns or bool(re.search("(?i)price|clos|quote|kurs|eod", caption))


def _contradicts_kind(kind: str, grid: Grid, column: int, texts: list[str], has: set[str]) -> bool:
    word = headers.fold_header(grid.header[column])
    if word in _CONTRADICTING_HEADERS[kind].split():
        return True
    if word in ("ratio", "new", "old") and kind in ("prices", "instruments"):
        # Beside a `close`, or without a date, a plain number is no term of an action.
        is_closes = any(re.match(_CLOSE, headers.fold_header(title)) for title in grid.header)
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
