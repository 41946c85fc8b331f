"""Where a fault lies. The stages know lines and cells; only this module adds the file's name."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from domain.diagnostics import listing
from domain.errors import Refused

_PLACES = ("line ", "cell ")


@contextmanager
def within(file_name: str) -> Iterator[None]:
    try:
        yield
    except Refused as error:
        first, *rest = (
            f"{file_name}, {line}" if line.startswith(_PLACES) else line
            for line in str(error).split("\n")
        )
        first = first if str(error).startswith(_PLACES) else f"{file_name}: {first}"
        raise Refused("\n".join([first, *rest])) from None


def bad_lines(faults: Iterable[tuple[int, str]]) -> Refused:
    return Refused(listing([f"line {line}: {text}" for line, text in sorted(set(faults))]))
