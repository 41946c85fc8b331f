"""Assertions on the codes and values of diagnostics, which hold whatever the wording."""

from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import pytest

from domain.diagnostics import Diagnostic, Severity
from domain.errors import Refused
from domain.messages import catalog_files, parse_catalog_file
from domain.messages.advice import as_command_line

CATALOG = {code: w for text in catalog_files() for code, w in parse_catalog_file(text).items()}
NO_EFFECT = (
    *("unused-key", "unused-amendment-key", "unused-fact", "unused-closure", "unused-calendar"),
    *("unused-reference-data", "unused-fields", "unused-volumes", "unused-signals"),
    *("calendar-overridden", "action-skipped", "read-options-unused", "restated-anyway"),
)
"""The codes that report input without an effect."""


class Expected(NamedTuple):
    """A pattern that a diagnostic matches if it has one of the codes, and all of the values."""

    codes: tuple
    values: dict

    def matches(self, found):
        return found.code in self.codes and all(
            _is_match(found.values[name] if name in found.values else getattr(found, name), value)
            for name, value in self.values.items()
        )


def message(code, subject=None, /, **values):
    """Return the pattern of a diagnostic with that code, or with any of a tuple of codes.

    `values` may also name its `date`, `file`, `line` and `indices`. A number or a date may be given
    as text, and a nested diagnostic as a code or as another pattern.
    """
    if isinstance(code, Expected):
        return message(code.codes, subject, **code.values, **values)
    codes = (code,) if isinstance(code, str) else code
    unknown = set(codes) - CATALOG.keys()
    assert codes and not unknown, f"the catalog has no {unknown}"
    return Expected(codes, values if subject is None else values | {"subject": subject})


class Messages(tuple):
    """A tuple of diagnostics that can be searched, down to their nested causes."""

    def find(self, code, subject=None, /, **values):
        """Return those that match. The arguments are those of `message`, or its result."""
        return Messages(filter(message(code, subject, **values).matches, _with_causes(self)))

    def has(self, code, subject=None, /, **values):
        return bool(self.find(code, subject, **values))

    @property
    def all_codes(self):
        return [each.code for each in _with_causes(self)]

    @property
    def warnings(self):
        severities = (Severity.WARNING, Severity.NEEDS_ACCEPTANCE)
        return Messages(each for each in self if each.severity in severities)

    @property
    def advice(self):
        return [advice for each in self for advice in each.advice]

    def advises(self, words):
        """Return whether an advised command or option has these words in a row."""
        return any(f" {words} " in f" {as_command_line(each)} " for each in self.advice)


@contextmanager
def raises_refusal(code, subject=None, /, **values):
    """Expect the block to raise a `Refused` that has such a diagnostic."""
    with pytest.raises(Refused) as raised:
        yield
    assert Messages(raised.value.diagnostics).has(code, subject, **values), raised.value.diagnostics


@contextmanager
def recording_texts():
    """Yield a list that collects each diagnostic that is put into words, paired with those words.

    Some reach the user only as text, such as those in the cells of `status` and `check`.
    """
    texts, describe, depth = [], Diagnostic.describe, 0

    def record(diagnostic, *args, **kwargs):
        nonlocal depth
        depth += 1
        try:
            text = describe(diagnostic, *args, **kwargs)
        finally:
            depth -= 1
        if text and not depth:
            texts.append((diagnostic, text))
        return text

    with mock.patch.object(Diagnostic, "describe", record):
        yield texts


def messages_in(output, texts):
    """Return the diagnostics, of those that `recording_texts` collected, that the output shows."""
    shown = {text: diagnostic for diagnostic, text in texts if text in output}
    # A refusal is put into words when it is made, and may be shown only as another's cause.
    whole = (text for text in shown if not any(text in other for other in shown.keys() - {text}))
    return Messages(dict.fromkeys(map(shown.get, whole)))


def _with_causes(value):
    if isinstance(value, Diagnostic):
        yield value
        yield from _with_causes(tuple(value.values.values()))
    elif isinstance(value, tuple):
        for each in value:
            yield from _with_causes(each)


def _is_match(found, expected):
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(_is_match, found, expected))
    if expected is not None and any(_with_causes(found)):
        return Messages([found]).has(expected)
    return found == expected or str(found) == str(expected)
