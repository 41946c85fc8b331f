"""A command that a message advises. Whoever shows the message decides how it is spelled."""

import shlex
from collections.abc import Callable
from typing import NamedTuple

_ALWAYS_QUOTED = ("ignore-column", "where")


class Placeholder(str):
    """A word that the user must fill in, such as `"..."`. It is shown as it is, never quoted."""


class Quoted(str):
    """A word that is shown between quotes, even where a shell would need none."""


class Advice(NamedTuple):
    """A command to run. Without `command`, options to add to the one that was just run."""

    command: str = ""
    arguments: tuple[str, ...] = ()
    options: tuple[tuple[str, str | None], ...] = ()
    """Each option's name, without dashes, and its value. A flag has no value."""

    def plus(self, *others: "Advice") -> "Advice":
        """Return it with the arguments and options of the others added."""
        every = (self, *others)
        arguments = tuple(word for each in every for word in each.arguments)
        return Advice(self.command, arguments, tuple(o for each in every for o in each.options))


SpellAdvice = Callable[[Advice], str]


def as_command_line(advice: Advice, program: str = "indexledger") -> str:
    """Spell the advice so that it can be pasted into a shell."""
    words = [program, advice.command] if advice.command else []
    words += map(_quote, advice.arguments)
    for name, value in advice.options:
        words.append(f"--{name}")
        if value is not None:
            words.append(_quote(value, always=name in _ALWAYS_QUOTED))
    return " ".join(words)


def as_plain_words(advice: Advice) -> str:
    """Name the command or its options, for a reader who has no shell."""
    options = (f"the option '{name}'" for name, _ in advice.options)
    return f"'{advice.command}'" if advice.command else " and ".join(options)


def _quote(word: str, always: bool = False) -> str:
    if isinstance(word, Placeholder):
        return word
    quoted = shlex.quote(word)
    return f"'{word}'" if (always or isinstance(word, Quoted)) and quoted == word else quoted
