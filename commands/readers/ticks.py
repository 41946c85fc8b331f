"""Reads ticks as CSV or JSON Lines, a line at a time, so that it never waits for more input."""

import csv
import datetime as dt
import io
import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from commands.readers.facts.deferred_checks import quote_factor
from commands.readers.file_bytes import detect_encoding
from commands.readers.limits import LONGEST_LINE_BYTES
from commands.readers.parsing.headers import find_column
from commands.readers.parsing.numbers import ABSENT, detect_decimal_mark, multiply, read_number
from commands.readers.parsing.phrases import parse_hint
from commands.readers.tables.table import DeferredCheck
from domain.errors import Refused
from domain.market.instruments import Instrument
from domain.market.quotes import POSITIVE_NUMBER

_SYNONYMS = {"timestamp": "time", "datetime": "time", "close": "price", "ticker": "instrument"}


class Tick(NamedTuple):
    time: dt.datetime
    name: str
    value: str
    is_rate: bool
    currency: str | None = None

    def convert_to_quote_unit(self, instrument: Instrument) -> "Tick":
        """A price in another unit is converted or refused, just as a close is."""
        if self.currency is None:
            return self
        stated = DeferredCheck("currency", "currency", None), self.currency
        factor = quote_factor("price", [stated], instrument)
        return self._replace(value=multiply(self.value, factor), currency=None)


def read_lines(stream: Any) -> Iterator[str]:
    text = io.TextIOWrapper(stream, detect_encoding(stream.peek(40)) or "utf-8", "replace")
    return iter(lambda: text.readline(LONGEST_LINE_BYTES), "")


class TickReader:
    def __init__(self, local: dt.tzinfo) -> None:
        """A time without a zone is in `local`."""
        self._local, self._header, self._separator = local, list[str](), ","
        self._mark: str | None = "."

    def read(self, line: str) -> Tick | None:
        """Return the tick, or None for an empty line and for the header."""
        if not (line := line.strip("\ufeff\r\n ")).strip(",;\t"):
            return None
        if not self._header and not line.startswith("{"):
            self._read_header(line)
            return None
        cells = ((key, str(value).strip()) for key, value in self._split_line(line) if value)
        fields = {_field_name(key): value for key, value in cells if value}
        if len(fields.get("time", "")) <= len("2024-03-05"):
            raise Refused.of("tick-time-missing")
        time = dt.datetime.fromisoformat(fields["time"])
        time = (time if time.tzinfo else time.replace(tzinfo=self._local)).astimezone(dt.UTC)
        if {"base", "quote"} <= fields.keys():
            fields["pair"] = f"{fields['base']}/{fields['quote']}"
        name, value = ("pair", "rate") if "pair" in fields else ("instrument", "price")
        if name not in fields or value not in fields:
            raise Refused.of("tick-incomplete")
        currency = _parse_currency(fields.get("currency", "")) if name == "instrument" else None
        return Tick(time, fields[name], self._parse_number(fields[value]), name == "pair", currency)

    def _read_header(self, line: str) -> None:
        separator = max(",;\t", key=line.count)
        header = [name.strip(' "') for name in line.split(separator)]
        if "time" not in map(_field_name, header):
            raise Refused.of("tick-header-missing")
        self._header, self._separator = header, separator
        self._mark = "." if separator == "," else None

    def _split_line(self, line: str) -> list[tuple[str, Any]]:
        try:
            if not self._header:
                return list(json.loads(line, parse_float=str, parse_int=str).items())
            cells = next(csv.reader([line], delimiter=self._separator))
        except (ValueError, RecursionError, csv.Error):
            raise Refused.of("tick-unreadable") from None
        if any(cells[len(self._header) :]):
            raise Refused.of("tick-too-many-cells")
        return list(zip(self._header, cells, strict=False))

    def _parse_number(self, text: str) -> str:
        """Parse a price. The first number that shows its decimal mark settles it for all ticks."""
        self._mark = self._mark or detect_decimal_mark(text)
        try:
            number = read_number(text, self._mark)
        except Refused as error:
            # The advice is left out, since it names an option that only files have.
            raise Refused.of("tick-number-invalid", error=error) from None
        if number.currency or number.scale or not re.fullmatch(POSITIVE_NUMBER, number.text):
            raise Refused.of("tick-not-positive", text)
        return number.text


@lru_cache(maxsize=256)
def _field_name(header: str) -> str:
    if find_column("currency", [header], {}) is not None:
        return "currency"
    return _SYNONYMS.get(header.lower(), header.lower())


def _parse_currency(text: str) -> str | None:
    if text.lower() in ABSENT:
        return None
    if (currency := parse_hint(text, terse=True).currency) is None:
        raise Refused.of("tick-currency-invalid", text[:60])
    return currency
