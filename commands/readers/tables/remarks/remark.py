"""What a file says about its numbers, in the one form that every place gives it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

from commands.readers.words.phrases import Said

Topic = Literal["currency", "adjustment", "unit", "status", "series", "class", "exchange", "index"]
Place = Literal["header", "title", "column"]


@dataclass(frozen=True)
class Remark:
    origin: str
    """As `--ignore-column` takes it."""
    place: Place
    meanings: Mapping[str, Said]
    """By the text of the cell. A header or a title has one text, which holds for every row."""
    column: str | None = None
    subjects: frozenset[str] = frozenset()
    """The fields that it is about. Without any, it is about whichever it can be."""
    topic: Topic | None = None
    """What its header or label announces, so that a value is amiss if it is not understood."""
    is_plain: bool = True
    """The header or label has no word that could make it about something else."""
    is_of_market: bool = False
    """`UK prices in pence` says nothing of a stock that is not quoted in sterling."""

    def holds(self) -> pl.Expr:
        """Whether it is about the row: a footnote is about those with its mark."""
        if self.column is None:
            return pl.lit(True)
        return pl.col(self.column).cast(pl.String).is_in(list(self.meanings)).fill_null(False)

    def by_row(self, of_text: Callable[[str, Said], str | None]) -> pl.Expr | None:
        """A column of what `of_text` makes of each row, or None if that is nothing at all."""
        made = {text: of_text(text.strip(), said) for text, said in self.meanings.items()}
        found = {text: value for text, value in made.items() if value}
        if not found:
            return None
        if self.column is None:
            return pl.lit(next(iter(found.values())), pl.Categorical)
        texts = pl.col(self.column).cast(pl.String)
        return texts.replace_strict(found, default=None, return_dtype=pl.Categorical)
