"""What an instrument is called on a day."""

import datetime as dt
import re
from collections import defaultdict
from typing import NamedTuple

from domain.factbook import Factbook
from domain.market.instruments import Alias

_ISIN_OR_FIGI = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")


class Label(NamedTuple):
    name: str | None = None
    isin: str | None = None
    currency: str | None = None
    ticker: str | None = None


class Labels:
    def __init__(self, facts: Factbook) -> None:
        self._register = facts.register
        self._tickers = defaultdict[str, list[Alias]](list)
        for alias, _ in sorted(facts.recorded(Alias), key=lambda recorded: recorded.version):
            if not _ISIN_OR_FIGI.fullmatch(alias.alias):
                self._tickers[alias.instrument].append(alias)

    def of(self, instrument: str, day: dt.date) -> Label:
        """Of several aliases in force, the ticker is the youngest, and then the first recorded."""
        if instrument not in self._register:
            return Label()
        known = self._register.on(instrument, day)
        in_force = (a for a in self._tickers.get(instrument, ()) if a.span[0] <= day <= a.span[1])
        ticker = max(in_force, key=lambda alias: alias.span[0], default=None)
        return Label(known.name, known.isin, known.currency, ticker.alias if ticker else None)
