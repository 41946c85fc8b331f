"""The ways in which the ledger refuses a command."""

import datetime as dt
from typing import Self

from domain.diagnostics import Diagnostic, Severity, problem
from domain.messages.advice import SpellAdvice, as_command_line


class Refused(Exception):
    """A command was not carried out, and nothing was recorded."""

    def __init__(self, *causes: Diagnostic | object) -> None:
        """Take diagnostics, or the plain text of a caller's own refusal."""
        self.diagnostics = tuple(
            each if isinstance(each, Diagnostic) else problem("refused", text=each)
            for each in causes
        )
        super().__init__(self.render())

    @classmethod
    def of(
        cls, code: str, subject: str | None = None, date: dt.date | None = None, /, **values: object
    ) -> Self:
        """Make a refusal with a single cause."""
        return cls(problem(code, subject, date, **values))

    @property
    def code(self) -> str:
        """The code of its first error."""
        errors = (each.code for each in self.diagnostics if each.severity is Severity.ERROR)
        return next(errors, "refused")

    def render(self, spell: SpellAdvice | None = as_command_line) -> str:
        """Return a line for each cause. Warnings that came with it keep their prefix."""
        lines = (
            each.as_note(spell) if each.severity is Severity.WARNING else each.render(spell)
            for each in self.diagnostics
        )
        return "\n".join(filter(None, lines))


class Incomplete(Refused):
    """A calculation needs a fact that has not been recorded yet."""


class Contradiction(Refused):
    """Facts that are each well formed cannot all be true."""


class Damaged(Refused):
    """A ledger or an export is not what was written."""
