"""The new and the old shares of an action, from its ratio and what the file says of that."""

import re
from decimal import Decimal
from fractions import Fraction

from commands.readers.tables.fields import FIRST, SCALE
from commands.readers.tables.table import Table
from commands.readers.words import numbers
from commands.readers.words.action_names import action_named, is_german
from commands.readers.words.headers import IN_PERCENT, folded

_BARE_RATIO = re.compile(r":|/|zu|to", re.IGNORECASE)
_ISSUES = ("rights", "stock-dividend")
"""Their new shares come on top of the old."""
_BESIDE = (*_ISSUES, "spin-off", "merger", "takeover", "buyback")
"""In these, `new` is not the count of the same shares afterwards."""


class Ratios:
    """A column of them. `new` or `old` alone holds ratios that begin with that side."""

    def __init__(self, table: Table, field: str) -> None:
        self._table, self._field, self._title = table, field, table.headers.get(field, field)
        self._texts, self._written = table.texts(field), table.ratios(field)
        self._firsts, self._scales = table.texts(FIRST + field), table.texts(SCALE + field)
        self._has_bare = any(map(_BARE_RATIO.search, filter(None, self._texts.values)))

    def at(self, row: int, kind: str, may_ask: bool = True) -> tuple[str, str] | None:
        """`kind` is as the file spells it. A fault becomes a problem of the row."""
        if (written := self._written.at(row)) is None:
            return None
        try:
            return self._terms(row, written, kind, may_ask)
        except ValueError as error:
            self._table.problems.setdefault(row, str(error))
            return written

    def _terms(
        self, row: int, ratio: tuple[str, str], spelt: str, may_ask: bool
    ) -> tuple[str, str]:
        text, title, kind = str(self._texts.at(row)), self._title, action_named(spelt)
        first = self._field if self._field in ("new", "old") else self._firsts.at(row)
        if numbers.is_number(text):
            if self._field == "old":
                raise ValueError("'new' is missing")
            ratio = self._scaled(row, text, kind) or ratio
        elif numbers.sides_named_in(text):
            return ratio
        elif not _BARE_RATIO.search(text):
            ratio = self._of_idiom(text, ratio) if first in ("old", "before") else ratio
        elif first in ("old", "before"):
            ratio = ratio[1], ratio[0]
        elif not first and may_ask and _may_be_reversed(spelt, title, ratio):
            raise ValueError(
                f"German notices name the old shares first, so '{text}' can be read both ways; "
                f"add --column 'old={title}' if the old come first, or --column 'new={title}'"
            )
        if first in ("before", "after") and kind in (*_ISSUES, "spin-off", "buyback"):
            after, before = map(Decimal, ratio)
            if kind not in _ISSUES or after <= before:
                raise ValueError(
                    f"'{text}' gives no shares before and after a {kind}; add --column "
                    f"'old={title}' if the shares held come first, or --column 'new={title}'"
                )
            return f"{after - before:f}", ratio[1]
        return ratio

    def _of_idiom(self, text: str, ratio: tuple[str, str]) -> tuple[str, str]:
        """`1 for 2` begins with the new shares, in a column that is said to begin with the old."""
        if self._field == "old":  # Among bare ratios, the option is about those.
            return ratio if self._has_bare else (ratio[1], ratio[0])
        if Fraction(ratio[0]) == Fraction(ratio[1]):
            return ratio
        remedy = "name its sides, as in 4 new for 1 old"
        if self._field == "ratio":
            remedy = f"add --column 'old={self._title}' if they do, or --column 'new={self._title}'"
        raise ValueError(f"'{text}' does not usually put the old shares first; {remedy}")

    def _scaled(self, row: int, text: str, kind: str | None) -> tuple[str, str] | None:
        """3 per 10 shares is 3 for 10. A cell with a scale of its own takes no other."""
        number, scale = numbers.read_number(text, self._table.mark), self._scales.at(row)
        if not scale or number.scale or not Fraction(number.text):
            return None
        old = str(Fraction(scale).denominator)
        if kind not in _BESIDE and (old == "100" or IN_PERCENT.search(self._title)):
            raise ValueError(
                f"'{text}' in a hundred may be the shares afterwards or those added; "
                "write the ratio with both sides, as in 3:2"
            )
        return number.text, old


def _may_be_reversed(spelt: str, title: str, ratio: tuple[str, str]) -> bool:
    """A split of 2:1 is one in any language, and a kind that goes one way is checked anyway."""
    first, second = map(Fraction, ratio)
    if first == second or not (is_german(spelt) or folded(title) == "verhaeltnis"):
        return False
    kind = action_named(spelt)
    return kind in _BESIDE or (kind == "split" and first < second)
