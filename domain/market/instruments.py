"""Instruments: their dated attributes, their aliases, and their reference data."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import combinations
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, model_validator

from domain.diagnostics import Diagnostic, problem
from domain.facts import ADMINISTRATIVE, STATIC, Fact, Identity
from domain.market.currencies import QuoteUnit
from domain.market.quotes import SIGNED_NUMBER
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, Country, Day, Mic, Name

_ISIN_SHAPE = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")


def _check_isin(code: str) -> str:
    from stdnum import isin  # Slow to import, and most indices give no ISIN.

    if not isin.is_valid(code) or isin.compact(code) != code:
        raise ValueError("is not an ISIN, or its check digit is wrong")
    return code


def _check_alias(name: str) -> str:
    """Require a name that has the shape of an ISIN to be a valid ISIN or FIGI."""
    if not _ISIN_SHAPE.fullmatch(name):
        return name
    from stdnum import figi

    return name if figi.is_valid(name) else _check_isin(name)


Isin = Annotated[str, AfterValidator(_check_isin)]
Attribute = Literal["currency", "country", "exchange", "listing_country", "name", "isin"]
ATTRIBUTES: tuple[Attribute, ...] = get_args(Attribute)


class Instrument(Fact):
    """An instrument's attributes from `date` on, or from the beginning."""

    table: ClassVar[str] = "instrument"
    partition = STATIC
    kind: Literal["instrument"] = "instrument"
    instrument: Name
    date: Day | None = None
    currency: QuoteUnit
    country: Country | None = None
    exchange: Mic | None = None
    listing_country: Country | None = None
    name: str | None = None
    isin: Isin | None = None
    kept: tuple[Attribute, ...] | None = None
    """The attributes that a dated change inherits, even if they are corrected later."""

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.instrument,))

    def inherit_from(self, earlier: "Instrument") -> Self:
        return self.model_copy(update={name: getattr(earlier, name) for name in self.kept or ()})

    def same_as(self, other: Fact) -> bool:
        """Compare the stated attributes, and also `kept` if both changes have it."""
        if not isinstance(other, Instrument) or self.identity != other.identity:
            return False
        if self.kept is None or other.kept is None:
            return self._stated_attributes() == other._stated_attributes()
        return (self._stated_attributes(), self.kept) == (other._stated_attributes(), other.kept)

    def _stated_attributes(self) -> dict[str, str]:
        unstated = {"kind", "date", "kept", *(self.kept or ())}
        return self.model_dump(exclude=unstated, exclude_none=True)

    def summary(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self._stated_attributes().items())


class Alias(Fact):
    """Another name of an instrument, from `date` to `until`, both included."""

    table: ClassVar[str] = "alias"
    partition = ADMINISTRATIVE
    kind: Literal["alias"] = "alias"
    alias: Annotated[Name, AfterValidator(_check_alias)]
    instrument: Name
    date: Day | None = None
    until: Day | None = None

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.alias, self.instrument))

    @property
    def span(self) -> tuple[dt.date, dt.date]:
        return self.date or FIRST_DAY, self.until or LAST_DAY

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.span[0] > self.span[1]:
            raise ValueError("the alias ends before it starts")
        return self


def with_later_entries(
    earlier: Sequence[Instrument], later: Iterable[Instrument]
) -> list[Instrument]:
    """Return an instrument's entries, with what each later one keeps filled in."""
    entries = list(earlier)
    for entry in later:
        entries.append(entry.inherit_from(entries[-1]) if entry.kept and entries else entry)
    return entries


class InstrumentRegister:
    def __init__(
        self, attributes: Mapping[str, Sequence[Instrument]], aliases: Iterable[Alias]
    ) -> None:
        self.attributes = {name: attributes[name] for name in sorted(attributes)}
        """Each instrument's entries, oldest first, with what they keep filled in."""
        self.aliases: dict[str, list[Alias]] = {}
        for alias in aliases:
            self.aliases.setdefault(alias.alias, []).append(alias)

    @cached_property
    def isins(self) -> dict[str, list[Alias]]:
        isins = defaultdict(list)
        for alias in self._isin_aliases():
            isins[alias.alias].append(alias)
        return isins

    def __contains__(self, instrument: object) -> bool:
        return instrument in self.attributes

    def on(self, instrument: str, day: dt.date) -> Instrument:
        """Return the attributes in force that day. The earliest reach back to the beginning."""
        entries = self.attributes[instrument]
        for entry in reversed(entries):
            if entry.date is None or entry.date <= day:
                return entry
        return entries[0]

    def resolve(self, name: str, day: dt.date) -> str | None:
        """Return the instrument that a file means by `name` on that day.

        An alias comes before an id, because a ticker that serves as an id can pass to another
        company. An ISIN that several listings share names none of them.
        """
        if name in self.aliases and (aliased := _sole_instrument(self.aliases[name], day)):
            return aliased
        return name if name in self.attributes else _sole_instrument(self.isins.get(name, ()), day)

    def problems(self) -> Iterator[Diagnostic]:
        for name, aliases in self.aliases.items():
            for alias in aliases:
                if alias.instrument not in self:
                    yield problem("alias-of-unknown-instrument", name, instrument=alias.instrument)
            isins = self.isins.get(name, ()) if _ISIN_SHAPE.fullmatch(name) else ()
            for one, other in combinations([*aliases, *isins], 2):
                first, last = max(one.span[0], other.span[0]), min(one.span[1], other.span[1])
                if first <= last and one.instrument != other.instrument:
                    yield problem("alias-overlap", name, one=one.instrument, other=other.instrument)

    def _isin_aliases(self) -> Iterator[Alias]:
        for entries in self.attributes.values():
            ends = [later.date - ONE_DAY for later in entries[1:] if later.date]
            for entry, until in zip(entries, [*ends, None], strict=False):
                if entry.isin:
                    yield Alias.model_construct(
                        alias=entry.isin, instrument=entry.instrument, date=entry.date, until=until
                    )


def _sole_instrument(aliases: Iterable[Alias], day: dt.date) -> str | None:
    named = {alias.instrument for alias in aliases if alias.span[0] <= day <= alias.span[1]}
    return named.pop() if len(named) == 1 else None


class Reference(Fact):
    """An instrument's reference data: plain decimals, `true` or `false`, and no empty cells."""

    table: ClassVar[str] = "reference"
    kind: Literal["reference"] = "reference"
    date: Day
    instrument: Name
    fields: dict[Name, str]
    currencies: dict[Name, QuoteUnit] | None = None
    """The currencies of the amounts that are not in the selection's currency, by field."""

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.instrument,))

    def same_as(self, other: Fact) -> bool:
        if not isinstance(other, Reference):
            return False
        return (self._values(), self.currencies) == (other._values(), other.currencies)

    def _values(self) -> dict[str, Decimal | str]:
        return {
            field: Decimal(text) if re.fullmatch(SIGNED_NUMBER, text) else text
            for field, text in self.fields.items()
        }

    def summary(self) -> str:
        units = self.currencies or {}
        values = (f"{field}={text}{units.get(field, '')}" for field, text in self.fields.items())
        return " ".join([self.instrument, *values])
