"""The one form of every message: a code and values, which become words only when shown."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import StrEnum
from functools import partial
from numbers import Integral
from typing import Any

from domain.messages import fill_template, wording_of
from domain.messages.advice import Advice, SpellAdvice, as_command_line, as_plain_words

MOST_PROBLEMS_LISTED = 20
MOST_NAMES_LISTED = 10


class Severity(StrEnum):
    """How much a diagnostic matters, from the most severe down."""

    ERROR = "error"
    NEEDS_ACCEPTANCE = "needs-acceptance"
    """It stops a publication until the data is fixed, or someone accepts it with a reason."""
    WARNING = "warning"
    NOTE = "note"


@dataclass(frozen=True)
class Diagnostic:
    """A message as data. Its code and the names of its values are stable; its wording is not."""

    code: str
    severity: Severity
    subject: str | None = None
    """What it is about, such as an instrument, a key or a proposal."""
    date: dt.date | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    """Text, numbers, dates, advice and other diagnostics, or tuples of them."""
    file: str | None = None
    line: int | None = None
    indices: tuple[str, ...] = ()
    """The indices that it is about, where a command worked on several."""

    def __hash__(self) -> int:
        return hash((self.code, self.subject, self.date, self.line, *self.values.values()))

    def __str__(self) -> str:
        return self.as_note()

    @property
    def text(self) -> str:
        """The statement alone, without its place or any advice."""
        return self.describe(None)

    @property
    def advice(self) -> list[Advice]:
        """The commands and options that it names."""
        found: list[Advice] = []

        def collect(advice: Advice) -> str:
            found.append(advice)
            return ""

        self.describe(collect)
        return found

    def describe(self, spell: SpellAdvice | None = as_command_line) -> str:
        """Return the statement and its advice. If `spell` is None, the advice is left out."""
        wording = wording_of(self.code)
        text = self.fill(wording.text, spell)
        if advice := spell and self.fill(wording.advice, spell):
            return f"{text}{'.' if advice[0].isupper() else ';'} {advice}" if text else advice
        return text

    def render(self, spell: SpellAdvice | None = as_command_line) -> str:
        """Return the description, after the file, the line and the date that it is about."""
        text = self.describe(spell)
        if self.date and (self.severity is Severity.NEEDS_ACCEPTANCE or str(self.date) not in text):
            text = f"{self.date}: {text}"
        place = ", ".join(filter(None, (self.file, f"line {self.line}" if self.line else None)))
        return f"{place}: {text}" if place else text

    def as_note(self, spell: SpellAdvice | None = as_command_line) -> str:
        """Return the line that the command line prints for it."""
        text = self.render(spell)
        if self.severity in (Severity.WARNING, Severity.NEEDS_ACCEPTANCE):
            text = f"warning: {text}"
        if len(self.indices) > 1:
            return f"{len(self.indices)} indices ({some_of(self.indices)}): {text}"
        if self.indices:
            return (
                f"{self.indices[0]}{' failed' if self.severity is Severity.ERROR else ''}: {text}"
            )
        return text

    def fill(self, template: str, spell: SpellAdvice | None = None) -> str:
        """Put its subject, date and values into a template."""
        values = {"subject": self.subject, "date": self.date, **self.values}
        return fill_template(template, values, partial(_show, spell), spell or as_plain_words)

    def at(self, file: str | None = None, line: int | None = None) -> "Diagnostic":
        """Return it with a file or a line. A place that it has already stays."""
        return replace(self, file=self.file or file, line=self.line or line)

    def with_severity(self, severity: Severity) -> "Diagnostic":
        return replace(self, severity=severity)


def _maker(severity: Severity) -> Callable[..., Diagnostic]:
    def make(
        code: str, subject: str | None = None, date: dt.date | None = None, /, **values: object
    ) -> Diagnostic:
        plain = {name: _as_value(value) for name, value in values.items()}
        return Diagnostic(code, severity, subject, date, plain)

    return make


# Each takes the code, then the subject and the date if there are any, and the values by name.
problem = _maker(Severity.ERROR)
data_warning = _maker(Severity.NEEDS_ACCEPTANCE)
warning = _maker(Severity.WARNING)
note = _maker(Severity.NOTE)


def first_few(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Cut a list off before it stops being read, and say how many are left out."""
    every = list(diagnostics)
    if (more := len(every) - MOST_PROBLEMS_LISTED) > 0:
        return [*every[:MOST_PROBLEMS_LISTED], note("more-left-out", count=more)]
    return every


def some_of(names: Sequence[str]) -> str:
    """Join the first few names, for the middle of a sentence."""
    shown = ", ".join(names[:MOST_NAMES_LISTED])
    return f"{shown}, ..." if len(names) > MOST_NAMES_LISTED else shown


def _as_value(value: object) -> object:
    if value is None or isinstance(value, str | int | Decimal | dt.date | Advice | Diagnostic):
        return value
    if isinstance(value, Integral):  # Numpy's counts are no `int`.
        return int(value)
    if isinstance(value, list) or type(value) is tuple:
        return tuple(map(_as_value, value))
    return getattr(value, "diagnostics", None) or str(value)  # A refusal stays data too.


def _show(spell: SpellAdvice | None, value: Any, style: str | None) -> str:
    if isinstance(value, Advice):
        return (spell or as_plain_words)(value)
    if isinstance(value, Diagnostic):
        return value.render(None if style == "text" else spell)
    if isinstance(value, tuple):
        if value and isinstance(value[0], Diagnostic) and style in (None, "text"):
            return "; ".join(_show(spell, each, style) for each in value)
        texts = [_show(spell, each, None) for each in value]
        return some_of(texts) if style is None else (", " if style == "all" else style).join(texts)
    if isinstance(value, Decimal):
        return format(value, f"{style or ''}f")
    return str(value).lower() if isinstance(value, bool) else str(value)
