"""Date rules: on which days an index is selected and adjusted."""

import datetime as dt
from calendar import monthrange
from collections.abc import Callable, Iterator
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from domain.market.calendars import CalendarName
from domain.values import ONE_DAY, Day, Value

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]
Month = Annotated[int, Field(ge=1, le=12)]
IsBusinessDay = Callable[[dt.date], bool]


class DateRule(Value):
    """The n-th weekday, the first or last business day, or an offset from the other day."""

    weekday: Weekday | None = None
    nth: Literal[1, 2, 3, 4, -1] | None = None
    business_day: Literal["first", "last"] | None = None
    offset: Annotated[int, Field(ge=-250, le=250)] | None = None
    roll: Literal["next", "previous"] | None = None
    """The direction in which a closed day moves. By default an adjustment day alone moves on."""
    calendars: tuple[CalendarName, ...] = ()
    """The calendars on all of which a business day is open; by default the index's own."""
    full_day: bool = False
    members_exchanges: bool = False

    @model_validator(mode="after")
    def _check_one_rule(self) -> Self:
        ways = [self.weekday, self.business_day, self.offset]
        if ways.count(None) != 2 or (self.weekday is None) != (self.nth is None):
            raise ValueError("give 'weekday' with 'nth', or 'business_day', or 'offset'")
        return self

    def in_month(self, year: int, month: int, is_business_day: IsBusinessDay) -> dt.date:
        """Return the rule's day in that month. An n-th weekday is returned even on a holiday."""
        days = [dt.date(year, month, day + 1) for day in range(monthrange(year, month)[1])]
        if self.weekday and self.nth:
            named = [day for day in days if day.weekday() == get_args(Weekday).index(self.weekday)]
            return named[self.nth - 1 if self.nth > 0 else -1]
        if self.business_day == "first":
            return business_day_from(days[0], is_business_day)
        return business_day_until(days[-1], is_business_day)

    def rolled(self, day: dt.date, is_business_day: IsBusinessDay) -> dt.date:
        roll = business_day_until if self.roll == "previous" else business_day_from
        return roll(day, is_business_day)


class Schedule(Value):
    months: Annotated[tuple[Month, ...], Field(min_length=1)] = tuple(range(1, 13))
    first: Day | None = None
    """No adjustment is scheduled before this day."""
    ignore_closures: bool | None = None
    """True counts the days as the calendars have them, so that a recorded closure moves none.

    An adjustment day on which the index has no level still moves to the next that has one.
    """
    selection: DateRule
    adjustment: DateRule

    @model_validator(mode="after")
    def _check_anchor(self) -> Self:
        before, after = self.selection.offset, self.adjustment.offset
        if before is not None and after is not None:
            raise ValueError("only one of the two days can be an offset from the other")
        if (before or 0) > 0 or (after or 0) < 0:
            raise ValueError("the selection comes first: its offset is negative")
        if self.selection.members_exchanges:
            raise ValueError("only the adjustment day can depend on the members' exchanges")
        return self

    def months_between(self, first: dt.date, last: dt.date) -> Iterator[tuple[int, int]]:
        for year in range(first.year, last.year + 1):
            for month in sorted(set(self.months)):
                if (first.year, first.month) <= (year, month) <= (last.year, last.month):
                    yield year, month


def business_day_from(day: dt.date, is_business_day: IsBusinessDay) -> dt.date:
    while not is_business_day(day):
        day += ONE_DAY
    return day


def business_day_until(day: dt.date, is_business_day: IsBusinessDay) -> dt.date:
    while not is_business_day(day):
        day -= ONE_DAY
    return day


def add_business_days(day: dt.date, business_days: int, is_business_day: IsBusinessDay) -> dt.date:
    for _ in range(business_days):
        day = business_day_from(day + ONE_DAY, is_business_day)
    for _ in range(-business_days):
        day = business_day_until(day - ONE_DAY, is_business_day)
    return day


def months_before(day: dt.date, months: int) -> dt.date:
    """Go back whole months. One month before 2024-03-31 is 2024-02-29."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return dt.date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
