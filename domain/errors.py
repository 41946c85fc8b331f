"""The ways in which the ledger says no. Each message names the cause and what to do."""

from collections.abc import Sequence

MOST_PROBLEMS_LISTED = 20
MOST_NAMES_LISTED = 10


class Refused(Exception):
    """A command was not carried out, and nothing was recorded."""


class Incomplete(Refused):
    """A calculation needs a fact that has not been recorded yet."""


class Contradiction(Refused):
    """Facts that are each well formed cannot all be true."""


class Damaged(Refused):
    """A ledger or an export is not what was written."""


def listing(problems: Sequence[str]) -> str:
    """One problem a line, cut off before the list stops being read."""
    lines = list(problems[:MOST_PROBLEMS_LISTED])
    if len(problems) > len(lines):
        lines.append(f"... and {len(problems) - len(lines)} more")
    return "\n".join(lines)


def some_of(names: Sequence[str]) -> str:
    """For the middle of a sentence."""
    return ", ".join(names[:MOST_NAMES_LISTED]) + ", ..." * (len(names) > MOST_NAMES_LISTED)
