"""The schemes that turn members into target weights."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import model_validator

from domain.errors import Refused
from domain.exact import ONE, ZERO, Rational, exact, plain
from domain.rules.selection import GROUP, Fields
from domain.values import Share, Value

Weights = dict[str, Rational]

_KEYS_OF_SCHEME = {"fixed": "weight", "segment": "segments", "rank": "weights"}


class Weighting(Value):
    scheme: Literal["equal", "price", "fixed", "segment", "rank", "market-cap"] = "equal"
    weight: Share | None = None
    """`fixed`: of each member."""
    segments: dict[str, Share] | None = None
    """`segment`: of each `group`, shared equally within it."""
    weights: tuple[Share, ...] | None = None
    """`rank`: from the first rank down."""
    free_float: bool = False
    cap: Share | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_its_scheme(self) -> Self:
        for scheme, key in _KEYS_OF_SCHEME.items():
            if (self.scheme == scheme) != bool(getattr(self, key)):
                raise ValueError(f"'{key}' and scheme = \"{scheme}\" go together")
        if self.scheme != "market-cap" and (self.free_float or self.cap is not None):
            raise ValueError("'free_float' and 'cap' go with scheme = \"market-cap\"")
        return self

    def of_members(self, members: Sequence[str], fields: Fields, cash_allowed: bool) -> Weights:
        """Weights for members in rank order. What they leave of 1 is cash."""
        weights = self._unchecked(members, fields)
        total = sum(weights.values(), ZERO)
        if total > 1 or (total < 1 and not cash_allowed):
            raise Refused(
                f"on {fields.day}, {self.scheme} weights for {len(members)} members add up to "
                f"{plain(total)}, not 1"
            )
        return weights

    def _unchecked(self, members: Sequence[str], fields: Fields) -> Weights:
        if self.weight:
            return dict.fromkeys(members, exact(self.weight))
        if self.weights:
            if len(members) > len(self.weights):
                raise Refused(f"{len(members)} members, but weights for {len(self.weights)} ranks")
            return dict(zip(members, map(exact, self.weights), strict=False))
        if self.segments:
            groups = {name: fields.text(name, GROUP) for name in members}
            sizes = Counter(groups.values())
            if stray := sizes.keys() - self.segments.keys():
                raise Refused(f"the group '{min(stray)}' is no segment of the weighting")
            return {name: exact(self.segments[of]) / sizes[of] for name, of in groups.items()}
        if self.scheme == "market-cap":
            field = "free_float_market_cap" if self.free_float else "market_cap"
            values = {name: fields.number(name, field) for name in members}
            return capped(values, ONE if self.cap is None else exact(self.cap))
        return dict.fromkeys(members, ONE / max(len(members), 1))


def capped(values: Weights, cap: Rational) -> Weights:
    """Weights in proportion to `values`; what exceeds the cap goes to the rest, pro rata."""
    weights: Weights = {}
    left, uncapped = ONE, sum(values.values(), ZERO)
    for name in sorted(values, key=values.__getitem__, reverse=True):
        if values[name] <= 0:
            raise Refused(f"{name} has no positive market capitalisation to be weighted by")
        weights[name] = min(cap, left * values[name] / uncapped)
        left -= weights[name]
        uncapped -= values[name]
    return {name: weights[name] for name in values}


def scaled_to_one(weights: Weights) -> Weights:
    total = sum(weights.values(), ZERO)
    return weights if total in (0, 1) else {name: w / total for name, w in weights.items()}
