"""The parts from which a methodology composes its selection."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from domain.market.currencies import Currency
from domain.market.instruments import Isin
from domain.values import Day, Name, Number, Value

GROUP = "group"
PositiveCount = Annotated[int, Field(ge=1, le=100_000, strict=True)]


class Screen(Value):
    """A test of one field. The bounds are inclusive."""

    field: Name
    min: Number | None = None
    max: Number | None = None
    one_of: tuple[str, ...] | None = None
    """The values that pass. An empty list admits everything."""
    admitted_from: dict[str, Day] = Field(default_factory=dict)
    """Further values, each with the first selection day on which it passes."""
    flag: bool | None = None
    changes_from: Literal["adjustment-day", "selection-day"] | None = None
    """The day whose version of this screen a rebalance uses; by default its adjustment day."""

    @model_validator(mode="after")
    def _check_one_test(self) -> Self:
        bounded = self.min is not None or self.max is not None
        if [bounded, self.one_of is not None, self.flag is not None].count(True) != 1:
            raise ValueError("give 'min' or 'max', or 'one_of', or 'flag'")
        return self


class Fallback(Value):
    """A step to try while fewer than `top` are selected."""

    step: Literal["raise-group-cap", "waive-screen"]
    screen: Name | None = None
    rank_by: Name | None = None
    """The order in which those who failed only that screen come in, highest first and uncapped."""

    @model_validator(mode="after")
    def _check_screen(self) -> Self:
        if (self.step == "waive-screen") != (self.screen is not None):
            raise ValueError("'screen' goes with step = \"waive-screen\"")
        return self


class Signal(Value):
    """While the signal is below `min`, no new member comes in."""

    name: Name
    min: Number


class Ending(Value):
    """The index ends at the last of so many adjustments in a row with fewer than `below` names."""

    below: PositiveCount
    adjustments: PositiveCount


class SelectionRules(Value):
    universe: Literal["reference", "instruments", "listed"] = "reference"
    """The candidates: the newest reference rows, all instruments, or all of `listed.universe`."""
    currency: Currency | None = None
    """The currency of market capitalisation and traded value; by default the first variant's."""
    max_age_days: Annotated[int, Field(ge=0, le=36_500)] = 75
    """The greatest age of reference data and signals on the selection day."""
    half_days: bool | None = None
    """False leaves scheduled half days out of traded value. By default they count."""
    screens: dict[Name, Screen] = Field(default_factory=dict)
    rank_by: Name | None = None
    order: Literal["descending", "ascending"] = "descending"
    top: PositiveCount | None = None
    group_cap: PositiveCount | None = None
    group_max: dict[str, PositiveCount] = Field(default_factory=dict)
    fallbacks: tuple[Fallback, ...] = ()
    leave_at_rank: PositiveCount | None = None
    """The buffer: a member stays until it has this rank or a worse one."""
    rank_excluded: bool | None = None
    """True lets a company that an exit excludes hold a rank, though it cannot be selected."""
    signal: Signal | None = None
    min_count: PositiveCount | None = None
    max_count: PositiveCount | None = None
    group_min: dict[str, PositiveCount] = Field(default_factory=dict)
    terminate: Ending | None = None

    @model_validator(mode="after")
    def _check_consistent(self) -> Self:
        needs_order = self.top or self.group_cap or self.group_max or self.leave_at_rank
        if needs_order and not self.rank_by:
            raise ValueError("'top', group limits and 'leave_at_rank' need 'rank_by'")
        if self.fallbacks and not self.top:
            raise ValueError("'fallbacks' need 'top'")
        for fallback in self.fallbacks:
            if fallback.screen and fallback.screen not in self.screens:
                raise ValueError(f"a fallback waives '{fallback.screen}', which is not a screen")
        return self

    def with_screens_of_selection_day(self, earlier: Self) -> Self:
        """Undo the changes since `earlier` to the screens that change only on a selection day."""
        screens = {}
        dropped = {title: s for title, s in earlier.screens.items() if title not in self.screens}
        for title, newest in (self.screens | dropped).items():
            version = earlier if newest.changes_from == "selection-day" else self
            if title in version.screens:
                screens[title] = version.screens[title]
        return self.model_copy(update={"screens": screens})

    def ranking_fields(self) -> list[str]:
        waiving = (fallback.rank_by for fallback in self.fallbacks if fallback.screen)
        return list(filter(None, [self.rank_by, *waiving]))

    def required_fields(self) -> set[str]:
        read = {*self.ranking_fields(), *(screen.field for screen in self.screens.values())}
        return read | {GROUP} if self.group_cap or self.group_max or self.group_min else read


class Listed(Value):
    """Instruments that the rule book itself names, as company names by ISIN."""

    date: Day | None = None
    """The start date to which `composition` belongs."""
    composition: dict[Isin, str] = Field(default_factory=dict)
    universe: dict[Isin, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_date(self) -> Self:
        if self.composition and not self.date:
            raise ValueError("a listed composition needs its 'date'")
        return self
