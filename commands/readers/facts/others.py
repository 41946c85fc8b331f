"""Files that name no instrument of the index: holidays, and imported levels."""

import datetime as dt
import re
from collections import defaultdict
from typing import NamedTuple

from commands.readers.facts.fields import history_change
from commands.readers.facts.naming import ImportContext
from commands.readers.facts.records import Records
from commands.readers.facts.rows import Record, records_of
from commands.readers.tables.table import Table
from commands.readers.words.dates import local_date
from domain.errors import Refused
from domain.facts import Change, Source
from domain.recording.calendar_updates import holiday_list_changes
from domain.recording.entries import Entry

Sessions = dict[str | None, dict[dt.date, str]]
"""By calendar, or under None if the file names none."""

_SESSIONS = ("closed", "half", "full")
_SHUT = re.compile(r"(?i)holiday|shut|geschlossen|feiertag|no trading")
_SHORT = re.compile(r"(?i)half[ -]?day|early[ -]clos|clos\w+ early|shortened|partial|verkürzt")
_CLOSING_TIME = re.compile(r"[0-9]:[0-9]{2}")


class History(Records):
    """The levels of the index's previous calculation agent."""

    needs = ("date",)
    is_whole = is_for_one_index = True

    def change(self, row: Record, naming: ImportContext) -> Change:
        change = history_change(row.fields, row.cancel, naming)
        variants = {variant.id: variant for variant in naming.facts.original.variants}
        variant = variants.get(row.fields.get("variant") or next(iter(variants)))
        if variant and variant.underlying:
            variant = variants[variant.underlying]
        if variant and variant.currency and not row.cancel:
            self.unit(row, "level", variant.currency, stated=variant.currency)
        return change


class Holidays(NamedTuple):
    source: Source
    sessions: Sessions

    def entries(self, naming: ImportContext) -> list[Entry]:
        if None in self.sessions:
            raise Refused("add a calendar column, or use: indexledger calendar INDEX NAME FILE")
        return [
            Entry(change, self.source)
            for name, days in self.sessions.items()
            for change in holiday_list_changes(naming.facts, str(name), days)
        ]


def _session(fields: dict[str, str]) -> str:
    """Exchanges list their short days among the holidays, and say so in a word or by a time."""
    if (text := fields.get("session")) is None:
        return "half" if _SHORT.search(fields.get("holiday", "")) else "closed"
    if _SHORT.search(text) or _CLOSING_TIME.search(text):
        return "half"
    return "closed" if _SHUT.fullmatch(text) else text.lower()


def sessions_of(table: Table, timezone: str | None) -> Sessions:
    sessions: Sessions = defaultdict(dict)
    for row, _, fields, _ in records_of(table):
        name, session = fields.get("calendar"), _session(fields)
        if "date" not in fields or session not in _SESSIONS:
            fault = f"session '{session}' is none of {', '.join(_SESSIONS)}"
            table.problems.setdefault(row, fault if "date" in fields else "the date is missing")
            continue
        day = local_date(fields["date"], timezone)
        days = sessions[name.upper() if name and len(name) == 4 else name]
        if days.setdefault(day, session) != session:
            table.problems.setdefault(row, f"{day} is both {days[day]} and {session}")
    table.refuse_bad_rows()
    return dict(sessions)
