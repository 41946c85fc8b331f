"""A table while its remarks are ruled on: each is applied, claimed, or made a question."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import polars as pl

from commands.readers.options import ReadOptions
from commands.readers.tables.choices import is_among
from commands.readers.tables.fields import Measure, measure_of, subject_of
from commands.readers.tables.remarks.remark import Remark
from commands.readers.words.phrases import Said

Judge = Callable[[str, Said], str | None]


class Claim(NamedTuple):
    """A column whose values only an index can judge, and only for the rows that it takes."""

    topic: Literal["currency", "exchange", "index", "cancellation", "doubt"]
    column: str
    origin: str | None
    field: str | None = None
    is_firm: bool = True
    """One that is not firm may be about something else: it can raise a question, and no more."""
    is_column: bool = True
    is_of_market: bool = False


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
