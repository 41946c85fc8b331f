"""Checks on a methodology that apply to new input only. What is stored stays valid without them."""

import datetime as dt
from collections.abc import Iterable

from commands.readers import limits
from commands.readers.parsing.dates import zone
from domain.errors import Refused
from domain.factbook import Factbook
from domain.rules.declarations import Amendment
from domain.rules.methodology import Methodology
from domain.state.index_state import IndexState


def check_amendment_count(recorded: Iterable[Amendment], given: Iterable[Amendment]) -> None:
    """Refuse too many amendments before they are applied, which is what takes long."""
    held = {amendment.date: amendment for amendment in recorded}
    new = [each for each in given if held.get(each.date) != each]
    added = {amendment.date for amendment in new} - held.keys()
    count = max(len(new), len(held) + len(added) if added else 0)
    if count > limits.MOST_AMENDMENTS:
        raise Refused.of("too-many-amendments", count=count, most=limits.MOST_AMENDMENTS)


def check_variant_count(rules: Methodology, held: int = 0) -> None:
    if (count := len(rules.variants)) > max(limits.MOST_VARIANTS, held):
        raise Refused.of("too-many-variants", count=count, most=limits.MOST_VARIANTS)


def check_new_rules(before: IndexState, after: IndexState) -> None:
    """Refuse more variants than the limit, and a time zone that does not exist."""
    held = len(before.facts.original.variants) if before.version else 0
    check_variant_count(after.facts.original, held)
    known = _stated_zones(before.facts) if before.version else {}
    for day, name in _stated_zones(after.facts).items():
        if known.get(day) != name:
            try:
                zone(name)
            except Refused as error:
                raise Refused.of("intraday-zone-unknown", name, day, cause=error) from None


def _stated_zones(facts: Factbook) -> dict[dt.date | None, str]:
    """Return the zone of the definition, and by date that of each amendment which sets one."""
    zones: dict[dt.date | None, str] = {None: facts.original.intraday.timezone}
    for amendment in facts.all(Amendment):
        hours = amendment.changes.get("intraday")
        if isinstance(hours, dict) and isinstance(name := hours.get("timezone"), str):
            zones[amendment.date] = name
    return zones
