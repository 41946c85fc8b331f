"""An annotation, and the table that is built while annotations are applied to it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

from commands.readers.parsing.phrases import UnitHint
from commands.readers.read_options import ReadOptions
from commands.readers.tables.grid_filters import is_among
from commands.readers.tables.table import DeferredCheck, Measure, field_measure, field_subject

Topic = Literal["currency", "adjustment", "unit", "status", "series", "class", "exchange", "index"]
Place = Literal["header", "title", "column"]


@dataclass(frozen=True)
class Annotation:
    origin: str
    """As `--ignore-column` takes it."""
    place: Place
    hints: Mapping[str, UnitHint]
    """By the text of the cell. A header or a title has one text, which holds for every row."""
    column: str | None = None
    subjects: frozenset[str] = frozenset()
    """The fields that it is about. Without any, it is about whichever it can be."""
    topic: Topic | None = None
    """What its header or label announces, so that a value is amiss if it is not understood."""
    is_clear: bool = True
    """The header or label has no word that could make it about something else."""
    is_for_one_market: bool = False
    """`UK prices in pence` says nothing of a stock that is not quoted in sterling."""

    def row_mask(self) -> pl.Expr:
        """Whether it is about the row: a footnote is about those with its mark."""
        if self.column is None:
            return pl.lit(True)
        return pl.col(self.column).cast(pl.String).is_in(list(self.hints)).fill_null(False)

    def map_rows(self, convert: Callable[[str, UnitHint], str | None]) -> pl.Expr | None:
        """A column of what `convert` makes of each row, or None if that is nothing at all."""
        made = {text: convert(text.strip(), hint) for text, hint in self.hints.items()}
        found = {text: value for text, value in made.items() if value}
        if not found:
            return None
        if self.column is None:
            return pl.lit(next(iter(found.values())), pl.Categorical)
        texts = pl.col(self.column).cast(pl.String)
        return texts.replace_strict(found, default=None, return_dtype=pl.Categorical)


Judge = Callable[[str, UnitHint], str | None]


class TableBuilder:
    def __init__(
        self, kind: str, cells: pl.DataFrame, fields: Iterable[str], options: ReadOptions
    ) -> None:
        self.kind, self.cells, self.options, self.fields = kind, cells, options, list(fields)
        self.headers: dict[str, str] = {}
        """The file's own header for each field."""
        self.checks: list[DeferredCheck] = []
        self.notes: list[str] = []
        self.used: set[str] = set()
        """The origins of the remarks that had a bearing."""

    def refuse_where(self, origin: str, reason: pl.Expr, fields: Iterable[str] = ()) -> None:
        """Stops the import at a row that has a reason, and a value in one of the fields."""
        filled = [pl.col(field).cast(pl.String).str.contains("[1-9]") for field in fields]
        where = pl.when(pl.any_horizontal(filled) if filled else True).then(reason)
        self.checks.append(DeferredCheck("problem", self.add_column(origin, where), origin))

    def add_column(self, origin: str, values: pl.Expr) -> str:
        self.used.add(origin)
        name = f"hint:{self.cells.width}"
        self.cells = self.cells.with_columns(values.cast(pl.Categorical).alias(name))
        return name

    def fields_meant(self, annotation: Annotation, *measures: Measure) -> list[str]:
        fields = [field for field in self.fields if field_measure(self.kind, field) in measures]
        if not annotation.subjects:
            return fields
        return [field for field in fields if {field, field_subject(field)} & annotation.subjects]

    def is_chosen(self, annotation: Annotation) -> bool:
        """With `--where` the user has said which series, status, exchange or index is meant."""
        return is_among(annotation.origin, self.options.where)

    def ask(
        self,
        annotation: Annotation,
        fields: list[str] | None,
        judge: Judge,
        option: str | None = None,
    ) -> None:
        """`fields` are those that the doubt is about; None stands for the whole row.

        `option` settles the doubt about a column, where choosing among its rows would not.
        """
        if fields == []:
            return

        def question(text: str, hint: UnitHint) -> str | None:
            if (why := judge(text, hint)) is None:
                return None
            remedy = f"if that does not matter, add --ignore-column '{annotation.origin}'"
            if annotation.place != "column":
                return f"'{annotation.origin}' {why}; {remedy}"
            choice = option or f"choose the rows with --where '{annotation.origin}=VALUE'"
            return f"{annotation.origin} '{text[:60]}' {why}; {choice}, or {remedy}"

        if (reasons := annotation.map_rows(question)) is not None:
            self.refuse_where(annotation.origin, reasons, fields or ())
