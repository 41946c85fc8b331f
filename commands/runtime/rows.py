"""What every command returns."""

from collections.abc import Iterable, Sequence
from typing import Any


class Rows(list[dict[str, Any]]):
    """A list of dicts, as `pandas.DataFrame(rows)` takes it.

    Numbers are `Decimal` and days are `datetime.date`.
    """

    def __init__(
        self,
        columns: Sequence[str] = (),
        rows: Iterable[Sequence[Any]] = (),
        notes: Iterable[str] = (),
        ok: bool = True,
    ) -> None:
        super().__init__(dict(zip(columns, row, strict=True)) for row in rows)
        self.columns = tuple(columns)
        self.notes = list(notes)
        """What the command line prints to standard error."""
        self.ok = ok
        """False if a check failed, or one of several indices did."""
