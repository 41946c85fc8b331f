"""An index's variants: baskets that hold shares, and variants derived from another's level."""

from dataclasses import dataclass
from dataclasses import fields as dataclass_fields
from decimal import Decimal
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from domain.exact import Rational, exact
from domain.market.currencies import Currency
from domain.market.instruments import Isin
from domain.values import Name, Positive, Share, Value


@dataclass(frozen=True)
class Derivation:
    """A way to derive a level from another variant's. Its attributes are the keys that it reads."""

    formula: ClassVar[str]

    def terms(self, days: int) -> dict[str, Rational]:
        """Return the formula's terms, other than the underlying's levels."""
        raise NotImplementedError

    def next_level(self, level: Rational, growth: Rational, days: int) -> Rational:
        """Return the level after so many days, in which the underlying grew by that factor."""
        raise NotImplementedError

    def keys_read(self) -> set[str]:
        return {key.name for key in dataclass_fields(self)}


@dataclass(frozen=True)
class Decrement(Derivation):
    """The variant follows its underlying, less a fixed rate a year."""

    formula: ClassVar[str] = "A × (U / U_before − decrement × days / day_basis)"
    decrement: Decimal
    day_basis: int

    def terms(self, days: int) -> dict[str, Rational]:
        rate, basis = exact(self.decrement), Rational(self.day_basis)
        return {"decrement": rate, "days": Rational(days), "day_basis": basis}

    def next_level(self, level: Rational, growth: Rational, days: int) -> Rational:
        return level * (growth - exact(self.decrement) * days / self.day_basis)

    def keys_read(self) -> set[str]:
        return super().keys_read() if self.decrement else {"decrement"}


DERIVATIONS: dict[str, type[Derivation]] = {"decrement": Decrement}
"""The derivations by the key that chooses them, which is also their name in the journal."""

_BASKET_KEYS = ("currency", "returns", "fee", "reinvest", "start_divisor")


class Identifiers(Value):
    isin: Isin | None = None
    wkn: Name | None = None
    ric: Name | None = None
    bloomberg: Name | None = None


class Variant(Value):
    """A basket in a currency, or a variant that is derived from an `underlying` one."""

    id: Name
    name: str | None = None
    identifiers: Identifiers | None = None
    currency: Currency | None = None
    returns: Literal["price", "net", "gross"] | None = None
    fee: Annotated[Share, Field(lt=1)] | None = None
    underlying: Name | None = None
    decrement: Share | None = None
    day_basis: Literal[360, 365] = 360
    reinvest: Literal["open", "close"] | None = None
    """When ordinary dividends are reinvested; by default at the open of the ex-date."""
    start_level: Positive | None = None
    start_divisor: Positive | None = None

    @model_validator(mode="after")
    def _check_basket_or_derived(self) -> Self:
        kinds = " or ".join(map(repr, DERIVATIONS))
        if self.underlying is None:
            if self.currency is None or self.returns is None or self.derived_by:
                raise ValueError(f"{self.id} needs 'currency' and 'returns', and no {kinds}")
        elif not self.derived_by:
            raise ValueError(f"{self.id} has an 'underlying', so it needs {kinds}")
        elif basket_keys := [key for key in _BASKET_KEYS if getattr(self, key)]:
            raise ValueError(f"{self.id} is a {self.derived_by}, and has no '{basket_keys[0]}'")
        return self

    @property
    def derived_by(self) -> str | None:
        """The name of its derivation, or None for a basket."""
        return next((key for key in DERIVATIONS if getattr(self, key) is not None), None)

    @property
    def derivation(self) -> Derivation:
        kind = DERIVATIONS[str(self.derived_by)]
        return kind(**{key.name: getattr(self, key.name) for key in dataclass_fields(kind)})

    def unread_keys(self) -> list[str]:
        """Return the keys of derivations that it sets, although nothing reads them."""
        keys = {key.name for kind in DERIVATIONS.values() for key in dataclass_fields(kind)}
        read = self.derivation.keys_read() if self.derived_by else set()
        return sorted((keys - read) & self.model_dump(exclude_defaults=True).keys())
