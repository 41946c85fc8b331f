"""The weighting schemes, which turn a list of members into target weights."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass
from dataclasses import fields as dataclass_fields
from decimal import Decimal
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from domain.errors import Refused
from domain.exact import ONE, ZERO, Rational, exact, trimmed_decimal
from domain.rules.selection import Fields
from domain.rules.selection_rules import GROUP
from domain.values import Share, Value

Weights = dict[str, Rational]


@dataclass(frozen=True)
class Scheme:
    """A way to weight members. Its attributes are the keys of `[weighting]` that it reads."""

    one_share_each: ClassVar[bool] = False
    """Whether the index holds one share of each member, so that no weight is ever set."""

    def required_fields(self) -> set[str]:
        return set()

    def groups(self) -> list[str]:
        """Return the groups whose weight is fixed, whoever is in them."""
        return []

    def weights_by_rank(self) -> tuple[Decimal, ...]:
        """Return the weight of each rank, if it needs its members in the order of their rank."""
        return ()

    def most_members(self) -> int | None:
        return len(self.weights_by_rank()) or None

    def weights_of(self, members: Sequence[str], fields: Fields) -> Weights:
        raise NotImplementedError


@dataclass(frozen=True)
class EqualWeighting(Scheme):
    """Every member has the same weight."""

    def weights_of(self, members: Sequence[str], fields: Fields) -> Weights:
        return dict.fromkeys(members, ONE / max(len(members), 1))


@dataclass(frozen=True)
class PriceWeighting(Scheme):
    """The index holds one share of each member."""

    one_share_each: ClassVar[bool] = True


@dataclass(frozen=True)
class FixedWeighting(Scheme):
    """Every member has the given weight, and the rest is cash."""

    weight: Decimal

    def most_members(self) -> int:
        return int(1 / self.weight)

    def weights_of(self, members: Sequence[str], fields: Fields) -> Weights:
        return dict.fromkeys(members, exact(self.weight))


@dataclass(frozen=True)
class SegmentWeighting(Scheme):
    """Each group has the given weight, which its members share equally."""

    segments: Mapping[str, Decimal]

    def required_fields(self) -> set[str]:
        return {GROUP}

    def groups(self) -> list[str]:
        return list(self.segments)

    def weights_of(self, members: Sequence[str], fields: Fields) -> Weights:
        groups = {name: fields.text(name, GROUP) for name in members}
        sizes = Counter(groups.values())
        if unknown := sizes.keys() - self.segments.keys():
            raise Refused.of("unknown-segment", min(unknown))
        return {name: exact(self.segments[of]) / sizes[of] for name, of in groups.items()}


@dataclass(frozen=True)
class RankWeighting(Scheme):
    """Each rank has the given weight, from the first rank down."""

    weights: tuple[Decimal, ...]

    def weights_by_rank(self) -> tuple[Decimal, ...]:
        return self.weights

    def weights_of(self, members: Sequence[str], fields: Fields) -> Weights:
        if len(members) > len(self.weights):
            raise Refused.of("too-many-members", members=len(members), ranks=len(self.weights))
        return dict(zip(members, map(exact, self.weights), strict=False))


@dataclass(frozen=True)
class MarketCapWeighting(Scheme):
    """Weights are in proportion to market capitalisation, with an optional cap."""

    free_float: bool = False
    cap: Decimal | None = None

    def required_fields(self) -> set[str]:
        return {"free_float_market_cap" if self.free_float else "market_cap"}

    def weights_of(self, members: Sequence[str], fields: Fields) -> Weights:
        (field,) = self.required_fields()
        values = {name: fields.number(name, field) for name in members}
        return capped_weights(values, ONE if self.cap is None else exact(self.cap))


SCHEMES: dict[str, type[Scheme]] = {
    "equal": EqualWeighting,
    "price": PriceWeighting,
    "fixed": FixedWeighting,
    "segment": SegmentWeighting,
    "rank": RankWeighting,
    "market-cap": MarketCapWeighting,
}


class Weighting(Value):
    """The `[weighting]` table: the name of a scheme, and the keys that it reads."""

    scheme: Literal[tuple(SCHEMES)] = "equal"  # type: ignore[valid-type]
    weight: Share | None = None
    segments: dict[str, Share] | None = None
    weights: tuple[Share, ...] | None = None
    free_float: bool = False
    cap: Share | None = None

    @model_validator(mode="after")
    def _check_scheme_keys(self) -> Self:
        own = {key.name for key in dataclass_fields(SCHEMES[self.scheme])}
        for name, scheme in SCHEMES.items():
            for key in dataclass_fields(scheme):
                value, is_required = getattr(self, key.name), key.default is MISSING
                is_given = bool(value) if is_required else value != key.default
                is_lacking = name == self.scheme and is_required and not is_given
                if is_lacking or (is_given and key.name not in own):
                    raise ValueError(f"'{key.name}' and scheme = \"{name}\" go together")
        return self

    @property
    def method(self) -> Scheme:
        """The scheme, set up with its keys."""
        scheme = SCHEMES[self.scheme]
        return scheme(**{key.name: getattr(self, key.name) for key in dataclass_fields(scheme)})

    @property
    def one_share_each(self) -> bool:
        return SCHEMES[self.scheme].one_share_each

    def target_weights(self, members: Sequence[str], fields: Fields, cash_allowed: bool) -> Weights:
        """Return the weights of members that come in rank order. What they leave of 1 is cash."""
        weights = self.method.weights_of(members, fields)
        total = sum(weights.values(), ZERO)
        if total > 1 or (total < 1 and not cash_allowed):
            count, shown = len(members), trimmed_decimal(total)
            raise Refused.of(
                "scheme-weights-do-not-add-up", self.scheme, fields.day, count=count, total=shown
            )
        return weights


def capped_weights(values: Weights, cap: Rational) -> Weights:
    """Weight in proportion to `values`. What exceeds the cap goes to the rest, pro rata."""
    weights: Weights = {}
    left, uncapped = ONE, sum(values.values(), ZERO)
    for name in sorted(values, key=values.__getitem__, reverse=True):
        if values[name] <= 0:
            raise Refused.of("no-positive-market-cap", name)
        weights[name] = min(cap, left * values[name] / uncapped)
        left -= weights[name]
        uncapped -= values[name]
    return {name: weights[name] for name in values}


def normalise_weights(weights: Weights) -> Weights:
    total = sum(weights.values(), ZERO)
    return weights if total in (0, 1) else {name: w / total for name, w in weights.items()}
