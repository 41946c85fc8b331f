"""An annotation, and the table that is built while annotations are applied to it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

from commands.readers.parsing.phrases import Said
from commands.readers.read_options import ReadOptions
from commands.readers.tables.grid_filters import is_among
from commands.readers.tables.table import Claim, Measure, measure_of, subject_of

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


Judge = Callable[[str, Said], str | None]


class Rulings:
    def __init__(
        self, kind: str, cells: pl.DataFrame, fields: Iterable[str], options: ReadOptions
    ) -> None:
        self.kind, self.cells, self.options, self.fields = kind, cells, options, list(fields)
        self.headers: dict[str, str] = {}
        """The file's own header for each field."""
        self.claims: list[Claim] = []
        self.notes: list[str] = []
        self.heeded: set[str] = set()
        """The origins of the remarks that had a bearing."""

    def doubt(self, origin: str, reason: pl.Expr, fields: Iterable[str] = ()) -> None:
        """Stops the import at a row that has a reason, and a value in one of the fields."""
        filled = [pl.col(field).cast(pl.String).str.contains("[1-9]") for field in fields]
        where = pl.when(pl.any_horizontal(filled) if filled else True).then(reason)
        self.claims.append(Claim("doubt", self.added(origin, where), origin))

    def added(self, origin: str, values: pl.Expr) -> str:
        self.heeded.add(origin)
        name = f"said:{self.cells.width}"
        self.cells = self.cells.with_columns(values.cast(pl.Categorical).alias(name))
        return name

    def about(self, remark: Remark, *measures: Measure) -> list[str]:
        fields = [field for field in self.fields if measure_of(self.kind, field) in measures]
        if not remark.subjects:
            return fields
        return [field for field in fields if {field, subject_of(field)} & remark.subjects]

    def is_chosen(self, remark: Remark) -> bool:
        """With `--where` the user has said which series, status, exchange or index is meant."""
        return is_among(remark.origin, self.options.where)

    def ask(
        self, remark: Remark, fields: list[str] | None, judge: Judge, option: str | None = None
    ) -> None:
        """`fields` are those that the doubt is about; None stands for the whole row.

        `option` settles the doubt about a column, where choosing among its rows would not.
        """
        if fields == []:
            return

        def question(text: str, said: Said) -> str | None:
            if (why := judge(text, said)) is None:
                return None
            remedy = f"if that does not matter, add --ignore-column '{remark.origin}'"
            if remark.place != "column":
                return f"'{remark.origin}' {why}; {remedy}"
            choice = option or f"choose the rows with --where '{remark.origin}=VALUE'"
            return f"{remark.origin} '{text[:60]}' {why}; {choice}, or {remedy}"

        if (reasons := remark.by_row(question)) is not None:
            self.doubt(remark.origin, reasons, fields or ())
