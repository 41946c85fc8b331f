"""The rule book as data."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from domain.errors import Refused
from domain.market.calendars import WEEKDAYS, CalendarName
from domain.rules.schedule import Schedule
from domain.rules.selection_rules import Listed, SelectionRules
from domain.rules.treatments import Treatment
from domain.rules.variants import Variant
from domain.rules.weighting import Weighting
from domain.values import Country, Day, Positive, Share, Value

IndexId = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")]
Places = Annotated[int, Field(ge=0, le=20, strict=True)]
Count = Annotated[int, Field(ge=0, le=10_000, strict=True)]

DEFAULT_START_DIVISOR = Decimal(1_000_000)
UNAMENDABLE = ("id", "formula", "start_date", "start_level", "start_divisor", "live_date")
KIND_OF_RULE = frozenset({"scheme", "weekday", "business_day", "offset"})
"""The keys that set a table's kind of rule. An amendment with one replaces the whole table."""


class Rounding(Value):
    level: Places = 2
    shares: Places = 6
    price: Places = 6
    divisor: Places = 6
    fx: Places | None = None


class Rebalancing(Value):
    days: Annotated[Count, Field(ge=1)] = 1
    extraordinary_days: Annotated[Count, Field(ge=1)] | None = None
    """The days for a composition that is given outside the schedule; by default `days`."""
    extraordinary_keeps_insolvent: bool | None = None
    """Whether such a composition leaves an insolvent member as it is, although it lacks it."""
    fixing: Literal["adjustment-day", "selection-day"] = "adjustment-day"


class DisruptionRule(Value):
    days: Count = 0
    """Calculation days without a level at the start of a disruption."""


class Governance(Value):
    signatures: bool = False
    must_restate: bool = False
    discretionary_compositions: bool = True


class Intraday(Value):
    interval_seconds: Annotated[int, Field(ge=1, le=86_400)] = 60
    opens: dt.time = dt.time.min
    closes: dt.time = dt.time(23, 59, 59)
    timezone: str = "UTC"

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if self.opens.tzinfo or self.closes.tzinfo or self.opens >= self.closes:
            raise ValueError("'opens' and 'closes' are local times, in that order")
        return self


class Thresholds(Value):
    """The thresholds from which data is questioned."""

    jump: Positive = Decimal("0.35")
    """A rise of this fraction in a day, or the fall that would undo it."""
    rate_jump: Positive = Decimal("0.25")
    dividend: Share = Decimal("0.15")
    """An ordinary dividend, as a fraction of the close."""
    repeated_dividend_days: Count = 10
    unchanged_closes: Annotated[Count, Field(ge=2)] = 8
    stale_rate_days: Count = 4


class Methodology(Value):
    id: IndexId
    name: Annotated[str, Field(min_length=1)]
    formula: Literal["standard", "divisor"]
    start_date: Day
    live_date: Day | None = None
    """The day before which levels are back-tested."""
    start_level: Positive | None = None
    start_divisor: Positive | None = None
    calendar: CalendarName = WEEKDAYS
    cash: bool = False
    rounding: Rounding = Field(default_factory=Rounding)
    weighting: Weighting = Field(default_factory=Weighting)
    rebalance: Rebalancing = Field(default_factory=Rebalancing)
    treatment: Treatment = Field(default_factory=Treatment)
    disruption: DisruptionRule = Field(default_factory=DisruptionRule)
    schedule: Schedule | None = None
    selection: SelectionRules | None = None
    listed: Listed | None = None
    intraday: Intraday = Field(default_factory=Intraday)
    checks: Thresholds = Field(default_factory=Thresholds)
    governance: Governance = Field(default_factory=Governance)
    withholding: dict[Country, Share] = Field(default_factory=dict)
    variants: Annotated[tuple[Variant, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_formula(self) -> Self:
        if not all(self.start_level_of(v) or self.start_divisor_of(v) for v in self.baskets):
            raise ValueError("'start_level' is missing")
        if self.formula == "standard":
            if any(variant.fee or self.start_divisor_of(variant) for variant in self.variants):
                raise ValueError("'start_divisor' and 'fee' need formula = \"divisor\"")
            if any(variant.reinvest == "close" for variant in self.variants):
                raise ValueError('reinvest = "close" needs formula = "divisor"')
            if self.weighting.one_share_each:
                raise ValueError('price weighting needs formula = "divisor"')
        longest = max(self.rebalance.days, self.rebalance.extraordinary_days or 1)
        if self.weighting.one_share_each and longest > 1:
            raise ValueError("price weighting holds one share each, so it cannot be phased")
        return self

    @model_validator(mode="after")
    def _check_universe(self) -> Self:
        is_listed = self.selection and self.selection.universe == "listed"
        if is_listed and not (self.listed and self.listed.universe):
            raise ValueError("selection.universe = \"listed\" needs 'listed.universe'")
        return self

    @model_validator(mode="after")
    def _check_variants(self) -> Self:
        if len({variant.id for variant in self.variants}) != len(self.variants):
            raise ValueError("two variants have the same id")
        defined = {variant.id for variant in self.variants if variant.underlying is None}
        for variant in self.variants:
            if variant.underlying and variant.underlying not in defined:
                raise ValueError(
                    f"the underlying of {variant.id} must be a basket variant or an earlier one"
                )
            defined.add(variant.id)
        return self

    @property
    def baskets(self) -> list[Variant]:
        """The variants that hold shares."""
        return [variant for variant in self.variants if variant.underlying is None]

    def start_level_of(self, variant: Variant) -> Decimal | None:
        return variant.start_level or self.start_level

    def start_divisor_of(self, variant: Variant) -> Decimal | None:
        return variant.start_divisor or self.start_divisor

    def is_backtested(self, day: dt.date) -> bool:
        return self.live_date is not None and day < self.live_date

    def calendars(self) -> set[str]:
        """Return the calendars that the rules name, which the stream must therefore hold."""
        rules = (self.schedule.selection, self.schedule.adjustment) if self.schedule else ()
        return {self.calendar, *(name for rule in rules for name in rule.calendars)}

    def required_fields(self) -> set[str]:
        """Return the fields that selection and weighting read, whether given or computed."""
        selecting = self.selection.required_fields() if self.selection else set()
        return selecting | self.weighting.method.required_fields()

    @property
    def screening_currency(self) -> str:
        own = self.selection.currency if self.selection else None
        return own or next(variant.currency for variant in self.variants if variant.currency)

    def with_amendment(self, changes: Mapping[str, Any]) -> "Methodology":
        """Apply an amendment. Tables merge by key, variants by id, and `unset` removes keys."""
        document = self.model_dump(mode="json", exclude_none=True)
        for path in unset_paths(changes):
            _unset(document, path)
        changes = {key: value for key, value in changes.items() if key != "unset"}
        if "variants" in changes:
            changes["variants"] = _amend_variants(document.get("variants", []), changes["variants"])
        amended = Methodology.of(_merge_tables(document, changes))
        for key in UNAMENDABLE:
            if getattr(amended, key) != getattr(self, key):
                raise Refused.of("key-not-amendable", key)
        for before, after in zip(self.variants, amended.variants, strict=False):
            for key in ("start_level", "start_divisor"):
                if getattr(after, key) != getattr(before, key):
                    raise Refused.of("variant-key-not-amendable", before.id, key=key)
        return amended


def unset_paths(changes: Mapping[str, Any]) -> list[str]:
    paths = changes.get("unset", [])
    return [str(path) for path in paths] if isinstance(paths, list) else [str(paths)]


def _merge_tables(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    if changes.keys() & KIND_OF_RULE:
        return dict(changes)
    merged = dict(table)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(table.get(key), dict)
        merged[key] = _merge_tables(table[key], value) if nested else value
    return merged


def _unset(document: Any, path: str) -> None:
    *tables, key = path.split(".")
    try:
        for table in tables:
            document = document[table]
        del document[key]
    except (KeyError, TypeError):
        raise Refused.of("key-not-set", path) from None


def _amend_variants(variants: list[dict[str, Any]], changes: Any) -> list[dict[str, Any]]:
    by_id = {variant["id"]: variant for variant in variants}
    if not isinstance(changes, list):
        raise Refused.of("amendment-adds-variant")
    for change in changes:
        if not isinstance(change, dict) or str(change.get("id")) not in by_id:
            raise Refused.of("amendment-adds-variant")
        variant = by_id[str(change["id"])]
        for key in ("currency", "underlying"):
            if change.get(key, variant.get(key)) != variant.get(key):
                raise Refused.of("variant-key-not-amendable", variant["id"], key=key)
        variant.update(change)
    return variants
