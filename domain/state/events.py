"""An event: what it says, its place in the stream, and who recorded it when and why."""

import datetime as dt
from typing import Literal, NamedTuple

from domain.fact_kinds import subclasses_by_kind
from domain.facts import Body, Source
from domain.rules.methodology import Methodology
from domain.state import acceptances, proposals, publications  # noqa: F401

FORMAT_VERSION = 3
"""An event is judged by the rules of the format in which it was recorded."""


class Creation(Body):
    """An index's first event. It holds every key, so a later default cannot change an old index."""

    kind: Literal["creation"] = "creation"
    methodology: Methodology

    def summary(self) -> str:
        return self.methodology.name


TOPICS = subclasses_by_kind(Body)


class Stamp(NamedTuple):
    user: str
    reason: str | None = None
    source: Source | None = None
    proposal: str | None = None
    """The correction or decision through which the event came in."""


class Event(NamedTuple):
    originator_id: str
    originator_version: int
    stamp: Stamp
    body: Body
    recorded_at: str = ""
    """The time in UTC. This and the following fields are known once the event is stored."""
    command: tuple[int, int] = (0, 0)
    """The first and the last version of its command."""
    digest: str = ""
    format: int = FORMAT_VERSION


def storable_text(text: str) -> str:
    """Replace the bytes that are not Unicode, which text from the operating system can hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def storable_source(source: Source | None) -> Source | None:
    if source is None or (name := storable_text(source.name)) == source.name:
        return source
    return Source(name=name, sha256=source.sha256)


def timestamp(instant: dt.datetime) -> str:
    """Format an instant in UTC to the microsecond, so that the text sorts as time does."""
    return instant.astimezone(dt.UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")
