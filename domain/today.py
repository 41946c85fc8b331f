"""Which day it is for an index."""

import datetime as dt
from contextlib import suppress
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from domain.factbook import Factbook
from domain.market.instruments import Instrument

_FARTHEST_WEST = dt.timezone(-dt.timedelta(hours=12))


def has_come(facts: Factbook, day: dt.date, now: dt.datetime) -> bool:
    """Whether that day has begun in any of the index's markets.

    UTC stands in for a market that is not known: no exchange closes before its day begins there.
    """
    if day <= now.astimezone(_FARTHEST_WEST).date():
        return True
    return any(day <= now.astimezone(zone).date() for zone in _zones(facts, day))


def _zones(facts: Factbook, day: dt.date) -> list[dt.tzinfo]:
    rules = facts.rules(day)
    exchanges = {instrument.exchange for instrument in facts.all(Instrument)}
    names = {(exchange and facts.calendar(exchange).timezone) or "UTC" for exchange in exchanges}
    own = {facts.calendar(rules.calendar).timezone, rules.intraday.timezone} - {None, "UTC"}
    zones: list[dt.tzinfo] = []
    for name in names | own:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            zones.append(dt.UTC if name == "UTC" else ZoneInfo(str(name)))
    return zones or [dt.UTC]
