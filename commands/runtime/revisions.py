"""A revision names what was known: a version, an instant, or now."""

import datetime as dt
import re
from bisect import bisect_right

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.state.events import timestamp
from eventstore.database import Head
from eventstore.store import Store

Revision = str | int | dt.date | None


class NotYetCreated(Refused):
    """The index did not exist at that revision."""


def resolve_revision(
    store: Store,
    index_id: str,
    head: Head,
    revision: Revision,
    now: dt.datetime,
    notes: list[Diagnostic],
) -> Head:
    """Return the head after the last whole command that the revision includes."""
    text = f"v{revision}" if isinstance(revision, int) else str(revision or "now").strip()
    if text == "now":
        return head
    if re.fullmatch(r"v[0-9]{1,18}", text):
        version = int(text[1:])
        if version > head.version:
            raise Refused.of("no-such-version", index_id, revision=text, version=head.version)
        if version:
            first, last = store.event_at(index_id, version).command
            if version != last:
                notes.append(note("revision-inside-command", revision=text, version=first - 1))
                version = first - 1
    else:

        def recorded_at(version: int) -> str:
            return store.event_at(index_id, version).recorded_at

        instant = _parse_instant(text)
        if instant > timestamp(now) and instant >= recorded_at(head.version):
            notes.append(note("revision-in-future", revision=text, version=head.version))
            return head
        version = bisect_right(range(1, head.version + 1), instant, key=recorded_at)
    if version == 0:
        raise NotYetCreated.of("not-yet-created", index_id, revision=text)
    return store.head_at(index_id, version)


def _parse_instant(text: str) -> str:
    try:
        instant = dt.datetime.fromisoformat(text + "T23:59:59.999999" if len(text) == 10 else text)
        if text[4] == "-":
            return timestamp(instant if instant.tzinfo else instant.replace(tzinfo=dt.UTC))
    except (ValueError, OverflowError):
        pass
    raise Refused.of("invalid-revision", revision=text)
