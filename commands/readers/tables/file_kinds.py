"""Which kind of file a table is. Some columns suggest it, and no other may say otherwise."""

import re
from collections.abc import Mapping

from commands.readers.cells.grid import Grid
from commands.readers.parsing import headers
from commands.readers.parsing.action_names import action_named
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import is_number
from commands.readers.parsing.phrases import words_of
from commands.readers.read_options import FILE_KINDS, ReadOptions
from commands.readers.tables.annotations.labels import topic_of
from commands.readers.tables.grid_filters import date_in_titles
from domain.errors import Refused

_KIND_IN_NAME = re.compile("|".join(kind for kind in FILE_KINDS if kind != "history"))
_OF_PRICES = {"close", "adjusted", "dividend", "split"}
_OF_DIVIDENDS = re.compile(r"dividend|^(pay|payment|payable|record)date$")
_EX_DATE = r"\bex( |date|dt|div|tag|da[yg]|$)|\bxd\b|detach|stacco|除[权權息]|権利落"
_OF_HOLDINGS = "(?i)member|holding|constitu|compos|weight|rebal|basket|portfolio|gewicht|zusammen"
_CLOSE = "clos(e|ing)|schluss|pxlast"
_CHANGES = re.compile(r"(?i)add(ed)?|delete|removed?|drop(ped)?|join(er)?|leaver|buy|sell")
# The headers that a file of that kind cannot have: it would drop what they hold.
_FOREIGN = {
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


def kind_of(name: str, grid: Grid, options: ReadOptions) -> str:
    """One of `FILE_KINDS`, or `dividends`: a list of payments that needs no column of kinds."""
    given = options.columns
    has = headers.fields_among(grid.header, given, loosely=False)
    describes = any(headers.folded(title) in headers.REFERENCE_NAMES for title in grid.header)
    if not describes and not has & {*_OF_PRICES, "weight", "shares"}:
        has = headers.fields_among(grid.header, given, loosely=True)
        if not has & {*_OF_PRICES, "weight", "shares", "currency"}:
            describes = any(map(headers.reference_name, grid.header))
    if ex_date_column(grid) is not None:
        has.add("ex_date")
    kind = options.kind
    if kind in (None, "prices", "actions") and _lists_dividends(name, grid, has, options):
        return "dividends"
    is_of_levels = {"level", "variant"} & set(map(headers.folded, grid.header)) or "level" in given
    if kind == "history" and "instrument" in has and not is_of_levels:
        raise Refused(
            "a history holds an index's own levels, and this has a column of instruments; "
            "rename a file of closes to prices, or add --column level=HEADER"
        )
    if kind is None:
        kind = _suggested(name, grid, has, describes, given)
        _check_nothing_says_otherwise(name, kind, grid, has, given)
    return kind


def ex_date_column(grid: Grid) -> int | None:
    """One that is so by its own words, such as `exDate` or `Ex/Eff Date`, and holds dates."""
    for i, title in enumerate(grid.header):
        if re.search(_EX_DATE, " ".join(words_of(title)).lower()):
            texts = grid.sample(i)
            if any(map(looks_like_date, texts)) or re.search("date|datum|tag", title.lower()):
                return i
    return None


def split_sides(header: list[str]) -> dict[str, int]:
    """The columns in which vendors' lists of splits give the shares after and before."""
    words = list(map(headers.folded, header))
    for new, old in map(str.split, _SPLIT_SIDES):
        if new in words and old in words:
            return {"new": words.index(new), "old": words.index(old)}
    return {}


def _lists_dividends(name: str, grid: Grid, has: set[str], options: ReadOptions) -> bool:
    if has & {"adjusted", "alias", "pair"} or "ex_date" not in has:
        return False
    if has & {"weight", "shares"} and options.kind != "actions":  # Holdings would have their date.
        is_dated = "date" in has or options.date or date_in_titles(grid)
        if is_dated or re.search(_OF_HOLDINGS, _caption(name, grid)):
            return False
    words = [headers.folded(title) for title in grid.header]
    if "close" in has or {*words} & headers.REFERENCE_NAMES.keys():
        return False
    if "kind" in has and options.kind != "prices":
        return False
    if has & {"dividend", "split"}:
        return True
    titles = (cell.lower() for row in grid.titles for cell in row)
    is_named = any(map(_OF_DIVIDENDS.search, [*words, name.lower(), *titles]))
    return "amount" in has and is_named and not has & {"new", "old", "ratio", "other"}


def _suggested(
    name: str, grid: Grid, has: set[str], describes: bool, given: Mapping[str, str]
) -> str:
    words = [headers.folded(title) for title in grid.header if title]
    hint = _KIND_IN_NAME.search(name.rpartition("/")[2].lower())
    if "alias" in has:
        return "aliases"
    if {"base", "quote"} <= has or "pair" in has:
        return "fx"
    if {"kind", "ex_date"} <= has and not {"close", "schlusskurs"} & set(words):
        kinds = grid.sample(headers.position("kind", grid.header, given) or 0)
        is_of_stocks = describes or has & {"weight", "shares"}
        if not (is_of_stocks and kinds) or "kind" in words or any(map(action_named, kinds)):
            return "actions"
    is_other = describes or has & {*_OF_PRICES, "weight", "shares"} or hint
    if "ex_date" in has and split_sides(grid.header) and not is_other:
        return "actions"
    if "instrument" not in has:
        if {"calendar", "session", "holiday"} & set(words) and not has & _OF_PRICES:
            return "holidays"
        if {"currency", "rate"} <= has and not has & _OF_PRICES and "kurs" not in words:
            return "fx"
        if "level" in has and {"variant", "level"} & set(words):
            return "history"
        return "signals" if "name" in has and has & {"value", "cancel"} else "prices"
    if has & {"weight", "shares", "selection_date"} and not describes:
        return "members"
    # Holdings may describe their members too, as by the shares outstanding.
    if not (hint and hint[0] == "reference") and (describes or not has & _OF_PRICES):
        is_weighted = "weight" in has or "indexweight" in words
        if "indexshares" in words or (
            is_weighted and re.search(_OF_HOLDINGS, _caption(name, grid))
        ):
            return "members"
        if "indexweight" in words and describes:
            raise Refused("these may be members or reference data; say which with --kind")
        if "indexweight" in words:
            return "members"
    if has & _OF_PRICES and not describes:
        return "prices"
    if "date" in has and describes and "close" not in has:
        return "reference"
    if "currency" in has and not has & {"close", "volume"}:
        return "instruments"
    of_index = sum(topic_of(title, "members") == "index" for title in grid.header)
    if len(words) - of_index == len(has & {"date", "instrument", "name"}):
        return "instruments" if hint and hint[0] == "instruments" else "members"
    if hint:
        return hint[0]
    if "date" in has and len(words) == len(headers.columns_of("instruments", grid.header, given)):
        return "instruments"
    raise Refused(
        f"the columns {', '.join(grid.header[:12])} do not settle what kind of file this is; "
        "name it with --kind, and unusual headers with --column, as in --column close=Zamkniecie"
    )


def _check_nothing_says_otherwise(
    name: str, kind: str, grid: Grid, has: set[str], given: Mapping[str, str]
) -> None:
    if kind not in _FOREIGN or (kind == "prices" and not has & _OF_PRICES):
        return
    own = headers.columns_of(kind, grid.header, given).values()
    may_be_prices = kind == "members" and _may_be_prices(name, grid, has)
    for i, title in enumerate(grid.header):
        if i in own or not (texts := grid.sample(i)):
            continue
        is_quote = may_be_prices and re.match(f"{_CLOSE}|dividend[es]?$", headers.folded(title))
        if is_quote or _is_foreign(kind, grid, i, texts, has):
            raise Refused(
                f"this looks like a file of {kind}, but such a file has no column like '{title}'; "
                f"say what it is with --kind, or add --ignore-column '{title}'"
            )


def _caption(name: str, grid: Grid) -> str:
    return " ".join([name.rpartition("/")[2], *map(" ".join, grid.titles)])


def _may_be_prices(name: str, grid: Grid, has: set[str]) -> bool:
    """Only members have weights and index shares, but a list of closes may give shares in issue."""
    if re.search(_OF_HOLDINGS, caption := _caption(name, grid)):
        return False
    words = map(headers.folded, grid.header)
    is_of_index = has & {"weight", "selection_date"} or "indexshares" in words
    return not is_of_index or bool(re.search("(?i)price|clos|quote|kurs|eod", caption))


def _is_foreign(kind: str, grid: Grid, column: int, texts: list[str], has: set[str]) -> bool:
    word = headers.folded(grid.header[column])
    if word in _FOREIGN[kind].split():
        return True
    if word in ("ratio", "new", "old") and kind in ("prices", "instruments"):
        # Beside a `close`, or without a date, a plain number is no term of an action.
        is_closes = any(re.match(_CLOSE, headers.folded(title)) for title in grid.header)
        is_ratio = any(re.search(r"\d\W*(:|/|for)\W*\d", text) for text in texts)
        return "ex_date" in has and (is_ratio or {"new", "old"} <= has or not is_closes)
    if kind == "members":
        return all(_CHANGES.fullmatch(text) or action_named(text) for text in texts)
    if kind == "prices":
        return "amount" in has and "dividend" not in has and any(map(action_named, texts))
    if kind == "instruments":
        # Dated numbers beside a currency are closes or payments under a header that we do not know.
        is_bare = "date" in has and not has & {"country", "exchange", "name", "listing_country"}
        is_figure = all(map(is_number, texts)) and any(re.search(r"\d[.,]\d", t) for t in texts)
        return column == ex_date_column(grid) or (is_bare and is_figure)
    return False
