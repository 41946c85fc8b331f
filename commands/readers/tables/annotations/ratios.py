"""Reads the ratio of an action: which side a file puts first, and what a lone number counts."""

import re
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import polars as pl

from commands.readers.cells.grid import cast_text
from commands.readers.parsing import numbers
from commands.readers.parsing.action_names import is_german, parse_action_kind
from commands.readers.parsing.headers import IN_PERCENT, fold_header
from commands.readers.parsing.vocabulary import RatioSide, word_lookup
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from commands.readers.tables.annotations.units import set_scale, warn_of_unknown_bracket
from commands.readers.tables.table import FIRST, SCALE, Table, ratio_field, row_problem
from domain.diagnostics import note, problem
from domain.errors import Refused

Sides = tuple[str, str]

_NEUTRAL = re.compile(r"(?i)\w ?(:|/|-?for-?) ?\w|factor|multiple|multiplier|split|ratio|terms")
_LONE_NUMBER = r"^\s*[\d.,]+(e0)?\s*$"
_NO_SPLIT = r"^\s*[01]([.,]0*)?(e0)?\s*$"
_SIDES: dict[str, RatioSide] = word_lookup(
    {
        "new": "new neu neue received receive issued offered bonus additional rights child "
        "acquirer nouvelle nouvelles nuevas nuove",
        "old": "old alt alte held hold existing owned current parent target ancienne anciennes "
        "antiguas vecchie",
        "after": "after post resulting nach nachher apres après despues después dopo",
        "before": "before pre prior original vor vorher avant antes prima",
    }
)
_PAIRED = re.compile(r"(?i)[:/→>]|\b(?:for|per|to|zu|für|je|pour|por)\b|(?<=\w)[-_](?=\w)")
_LETTERS = r"\b([a-z]) ?(?::|/|[- ]for[- ]) ?([a-z])\b"
_NUMERALS = "one two three four five six seven eight nine ten".split()
_INITIALS = ({"n", "o"}, {"n", "h"})
_BARE_RATIO = re.compile(r":|/|zu|to", re.IGNORECASE)
_ISSUES = ("rights", "stock-dividend")
_ADDITIVE_KINDS = (*_ISSUES, "spin-off", "merger", "takeover", "buyback")
"""In these kinds, `new` is not the count of the same shares afterwards."""


def apply_ratio(table: TableBuilder, annotation: Annotation) -> None:
    field = "split" if "split" in table.fields else ratio_field(table.fields)
    if field is None or annotation.topic not in (None, "unit"):
        return
    if not annotation.subjects and field != "split":
        _question_lone_numbers(table, annotation, field)
    if annotation.subjects.isdisjoint(["ratio", field]):
        return
    text, hint = next(iter(annotation.hints.items()))
    if annotation.place == "column" or (_NEUTRAL.fullmatch(text) and not hint.first):
        return
    header = table.headers[field] if field == "ratio" else None
    if hint.first and field in ("ratio", "split"):  # Otherwise --column has named the side.
        if annotation.is_clear:
            _set_first_side(table, annotation, field)
        elif hint.first in ("old", "before") and FIRST + field not in table.cells.columns:
            table.ask(annotation, [field], "ratio-may-be-reversed", lambda *_: True, header=header)
    if hint.scale and hint.scale.numerator == 1 and annotation.is_clear:
        set_scale(table, annotation, field, {text.strip(): str(hint.scale)})
    elif hint.scale or (hint.count and not hint.first):
        table.ask(annotation, [field], "scale-unclear", lambda *_: True)
    elif annotation.place == "header" and not hint.first and field in ("ratio", "split"):
        if has_two_sides(text):
            table.ask(annotation, [field], "ratio-order-unclear", lambda *_: True, header=header)
        else:
            warn_of_unknown_bracket(table, annotation)


def _set_first_side(table: TableBuilder, annotation: Annotation, field: str) -> None:
    origin, first = annotation.origin, annotation.hint.first
    firsts: pl.Expr = pl.when(annotation.row_mask()).then(pl.lit(first))
    name = FIRST + field
    if name in table.cells.columns:
        table.refuse_where(pl.col(name) != firsts, problem("ratio-order-conflict", origin), [field])
        firsts = pl.coalesce(firsts, name)
    table.set_column(name, firsts)
    table.notes.append(note("ratio-order", origin, side=first, is_age=first in ("new", "old")))
    if first in ("old", "before"):
        texts = cast_text(field)
        is_lone = texts.str.contains(_LONE_NUMBER) & ~texts.str.contains(_NO_SPLIT)
        table.refuse_where(is_lone & annotation.row_mask(), problem("ratio-one-number", origin))


def _question_lone_numbers(table: TableBuilder, annotation: Annotation, field: str) -> None:
    """Question `per 10 shares` over a table, which may be about its ratios or its amounts."""
    is_scaled = annotation.rows_where(lambda _, hint: (hint.scale or 1) < 1 and not hint.in_percent)
    if is_scaled is not None:
        is_lone = cast_text(field).str.contains(_LONE_NUMBER)
        table.refuse_where(is_scaled & is_lone, problem("ratio-may-be-scaled", annotation.origin))


def first_side(text: str) -> RatioSide | None:
    """Return the first side in `old shares : new shares`, `Before/After` or `from:to`."""
    if found := re.search(r"(?i)\b(from\W+to|to\W+from)\b", text):
        return "before" if found[1].lower().startswith("from") else "after"
    if (found := re.search(_LETTERS, text.lower())) and {*found.groups()} in _INITIALS:
        return "new" if found[1] == "n" else "old"
    words = re.findall(r"[^\W\d_]+", text.lower())
    # In `Bonus ratio (held:new)` the last two are the sides.
    sides = [_SIDES[word] for word in words if word in _SIDES]
    changes = [pair for pair in pairwise(sides) if _is_later(pair[0]) != _is_later(pair[1])]
    if not changes:
        return None
    first, second = changes[-1]
    if "after" in (first, second):
        return "after" if first == "after" else "before"
    return "new" if first == "new" else "old"


def first_side_in_line(line: str) -> RatioSide | None:
    """Return the first side in a title, where the two sides must stand together."""
    side = rf"\b(?:{'|'.join(_SIDES)}|from|to)\b"
    filling = r"(?:[ -](?:shares?|aktien?|split|every|each|number|of|held|[a-z]|\d+)\b)*"
    mentions_ratio = re.search(r"(?i)\b(ratios?|terms)\b|verh(ä|ae)ltnis", line)
    between = "[:/]|for|per|to|zu|für" if mentions_ratio else "[:/]"
    found = re.search(rf"(?i){side}{filling} ?(?:{between}){filling} ?{side}{filling}", line)
    if found and (mentions_ratio or "split" in line.lower() or found[0] == line.strip("#* .()")):
        return first_side(found[0])
    stands = r"(?: (?:is|are|comes?|\w+ed|given|shown))*"
    leads = re.search(rf"(?i)({side}){filling}{stands} first\b", line)
    if leads and (mentions_ratio or re.search("(?i)shares?", leads[0])):
        return _SIDES.get(leads[1].lower())
    return _first_side_by_example(line.lower())


def hints_at_old_first(line: str) -> bool:
    """Tell whether a line names the old shares before the new, in words that settle nothing."""
    mentions_ratio = re.search(r"(?i)\bratios?\b|verh(ä|ae)ltnis", line)
    names_shares = re.search(r"(?i)\b(shares?|aktien?)\b", line)
    return bool(mentions_ratio and names_shares) and first_side(line) in ("old", "before")


def _first_side_by_example(line: str) -> RatioSide | None:
    for number, word in enumerate(_NUMERALS, 1):
        line = re.sub(rf"\b{word}\b", str(number), line)
    example = re.search(r"\b(\d+) ?[:/] ?(\d+)\b", line)
    counted = re.findall(r"\b(\d+) (?:shares? )?(\w+)", line)
    sides = {number: _SIDES[word] for number, word in counted if word in _SIDES}
    if example and {*map(sides.get, example.groups())} == {"old", "new"}:
        return sides[example[1]]
    return None


def first_side_by_letters(line: str, header: list[str]) -> RatioSide | None:
    """Return the first side where `x = old shares, y = new shares` explains an `x:y`."""
    meanings = dict(re.findall(r"\b([a-z]) ?= ?(.+?)(?=[,;]| [a-z] ?=|$)", line.lower()))
    for first, second in re.findall(_LETTERS, " ".join([line, *header]).lower()):
        if first in meanings and second in meanings:
            return first_side(f"{meanings[first]} : {meanings[second]}")
    return None


def has_two_sides(text: str) -> bool:
    sides = _PAIRED.split(text)
    return len(sides) == 2 and all(re.search(r"[^\W\d_]{2}", side) for side in sides)


def _is_later(side: RatioSide) -> bool:
    return side in ("new", "after")


class RatioColumn:
    def __init__(self, table: Table, field: str) -> None:
        self._table, self._field, self._title = table, field, table.headers.get(field, field)
        self._texts, self._written = table.texts(field), table.parse(field, self._read)
        self._firsts, self._scales = table.texts(FIRST + field), table.texts(SCALE + field)
        self._has_bare = any(map(_BARE_RATIO.search, filter(None, self._texts.values)))

    def at(self, row: int, kind: str, may_ask: bool = True) -> Sides | None:
        """Return the row's new and old shares, given its kind as the file spells it."""
        if (written := self._written.at(row)) is None:
            return None
        try:
            return self._terms(row, written, kind, may_ask)
        except Refused as error:
            self._table.problems.setdefault(row, row_problem(error))
            return written

    def _read(self, text: str) -> Sides | None:
        return None if numbers.is_absent(text) else numbers.read_ratio(text, self._table.mark)

    def _terms(self, row: int, ratio: Sides, spelling: str, may_ask: bool) -> Sides:
        text, title, kind = str(self._texts.at(row)), self._title, parse_action_kind(spelling)
        first = self._field if self._field in ("new", "old") else self._firsts.at(row)
        if numbers.is_number(text):
            if self._field == "old":
                raise Refused.of("missing-key", "new")
            ratio = self._scaled_ratio(row, text, kind) or ratio
        elif numbers.parse_worded_ratio(text):
            return ratio
        elif not _BARE_RATIO.search(text):
            ratio = self._order_worded_ratio(text, ratio) if first in ("old", "before") else ratio
        elif first in ("old", "before"):
            ratio = ratio[1], ratio[0]
        elif not first and may_ask and _may_be_reversed(spelling, title, ratio):
            raise Refused.of("ratio-german", title, cell=text)
        if first in ("before", "after") and kind in (*_ISSUES, "spin-off", "buyback"):
            after, before = map(Decimal, ratio)
            if kind not in _ISSUES or after <= before:
                raise Refused.of("ratio-not-before-and-after", title, cell=text, kind=kind)
            return f"{after - before:f}", ratio[1]
        return ratio

    def _order_worded_ratio(self, text: str, ratio: Sides) -> Sides:
        """Order `1 for 2`, which begins with the new shares, where the old should come first."""
        if self._field == "old":  # Among bare ratios, the option is about those.
            return ratio if self._has_bare else (ratio[1], ratio[0])
        if Fraction(ratio[0]) == Fraction(ratio[1]):
            return ratio
        raise Refused.of("ratio-worded", self._title, cell=text, has_option=self._field == "ratio")

    def _scaled_ratio(self, row: int, text: str, kind: str | None) -> Sides | None:
        """Read 3 per 10 shares as 3 for 10. A cell with a scale of its own takes no other."""
        number, scale = numbers.read_number(text, self._table.mark), self._scales.at(row)
        if not scale or number.scale or not Fraction(number.text):
            return None
        old = str(Fraction(scale).denominator)
        if kind not in _ADDITIVE_KINDS and (old == "100" or IN_PERCENT.search(self._title)):
            raise Refused.of("ratio-in-percent", self._title, cell=text)
        return number.text, old


def _may_be_reversed(spelling: str, title: str, ratio: Sides) -> bool:
    """Tell whether a German ratio is in doubt. A split of 2:1 is one in any language."""
    first, second = map(Fraction, ratio)
    if first == second or not (is_german(spelling) or fold_header(title) == "verhaeltnis"):
        return False
    kind = parse_action_kind(spelling)
    return kind in _ADDITIVE_KINDS or (kind == "split" and first < second)
