"""Defines an annotation, and the table that is built while annotations are applied to it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from commands.readers.cells.grid import LINE, Grid, cast_text, is_nonzero
from commands.readers.parsing.phrases import UnitHint
from commands.readers.read_options import ReadOptions
from commands.readers.tables.grid_filters import is_among
from commands.readers.tables.table import DeferredCheck, Measure, field_measure, field_subject
from domain.diagnostics import Diagnostic, note, problem

Topic = Literal["currency", "adjustment", "unit", "status", "series", "class", "exchange", "index"]
Place = Literal["header", "title", "column"]


HintTest = Callable[[str, UnitHint], object]


@dataclass(frozen=True)
class Annotation:
    origin: str
    """The origin is the header, bracket or title, as `--ignore-column` takes it."""
    place: Place
    hints: Mapping[str, UnitHint]
    """Hints are kept by the cell's text. A header or a title has one, which holds for every row."""
    column: str | None = None
    subjects: frozenset[str] = frozenset()
    """It is about these fields, or without any, about whichever it can be."""
    topic: Topic | None = None
    """The label announces a topic, so that a value is suspect if it is not understood."""
    is_clear: bool = True
    """The header or label has no word that could make it about something else."""
    is_for_one_market: bool = False
    """`UK prices in pence` says nothing of a stock that is not quoted in sterling."""

    @property
    def hint(self) -> UnitHint:
        return next(iter(self.hints.values()), UnitHint())

    def row_mask(self) -> pl.Expr:
        """Return the rows that it is about. A footnote is about those with its mark."""
        if self.column is None:
            return pl.lit(True)
        return cast_text(self.column).is_in(list(self.hints)).fill_null(False)

    def map_rows(self, convert: Callable[[str, UnitHint], str | None]) -> pl.Expr | None:
        """Return a column of what `convert` makes of each row, or None if that is all empty."""
        made = {text: convert(text.strip(), hint) for text, hint in self.hints.items()}
        found = {text: value for text, value in made.items() if value}
        if not found:
            return None
        if self.column is None:
            return pl.lit(next(iter(found.values())), pl.Categorical)
        texts = cast_text(self.column)
        return texts.replace_strict(found, default=None, return_dtype=pl.Categorical)

    def rows_where(self, test: HintTest) -> pl.Expr | None:
        passed = self.map_rows(lambda text, hint: "true" if test(text, hint) else None)
        return None if passed is None else passed.is_not_null()


class TableBuilder:
    def __init__(
        self,
        kind: str,
        cells: pl.DataFrame,
        grid: Grid,
        columns: dict[str, int],
        options: ReadOptions,
    ) -> None:
        self.kind, self.cells, self.grid, self.options = kind, cells, grid, options
        self.columns = columns
        """It maps each field that has a header to its position in the grid."""
        self.headers = {field: grid.header[i] for field, i in columns.items()}
        self.fields = [name for name in cells.columns if name != LINE and not name.isdecimal()]
        self.stems: dict[str, str] = {}
        self.checks: list[DeferredCheck] = []
        self.notes: list[Diagnostic] = []
        self.used: set[str] = set()
        """The annotations with these origins had an effect."""

    def set_column(self, name: str, values: pl.Expr) -> str:
        self.cells = self.cells.with_columns(values.alias(name))
        return name

    def evaluate(self, total: pl.Expr) -> Any:
        return self.cells.select(total).item()

    def refuse_where(self, mask: pl.Expr, reason: Diagnostic, fields: Iterable[str] = ()) -> None:
        """Stop the import at a row of the mask. With `fields`, one of them must have a value."""
        self._defer_problem(pl.when(mask).then(pl.lit("true")), reason, fields, is_column=False)

    def add_column(self, origin: str, values: pl.Expr) -> str:
        self.used.add(origin)
        return self.set_column(f"hint:{self.cells.width}", values.cast(pl.Categorical))

    def fields_meant(self, annotation: Annotation, *measures: Measure) -> list[str]:
        fields = [field for field in self.fields if field_measure(self.kind, field) in measures]
        if not annotation.subjects:
            return fields
        return [field for field in fields if {field, field_subject(field)} & annotation.subjects]

    def is_chosen(self, annotation: Annotation) -> bool:
        """Tell whether the user chose the series, status, exchange or index with `--where`."""
        return is_among(annotation.origin, self.options.where)

    def ask(
        self,
        annotation: Annotation,
        fields: list[str] | None,
        code: str,
        test: HintTest,
        **values: object,
    ) -> None:
        """Stop the import where the annotation passes the test, and advise how to settle it.

        `fields` are those that are in doubt; None stands for the whole row.
        """
        origin, is_column = annotation.origin, annotation.place == "column"

        def cell(text: str, hint: UnitHint) -> str | None:
            return (text[:60] if is_column else "true") if test(text, hint) else None

        if fields != [] and (cells := annotation.map_rows(cell)) is not None:
            remedy = note("annotation-remedy", origin, is_column=is_column)
            reason = problem(code, origin, cell=None, remedy=remedy, **values)
            self._defer_problem(cells, reason, fields or (), is_column)

    def _defer_problem(
        self, values: pl.Expr, reason: Diagnostic, fields: Iterable[str], is_column: bool
    ) -> None:
        if filled := [is_nonzero(field) for field in fields]:
            values = pl.when(pl.any_horizontal(filled)).then(values)
        column = self.add_column(str(reason.subject), values)
        check = DeferredCheck("problem", column, None, is_column=is_column, problem=reason)
        self.checks.append(check)
