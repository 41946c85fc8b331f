"""Calendars from the installed packages. No other module reads those packages."""

import datetime as dt
from functools import cache
from itertools import groupby

from domain.market.calendars import (
    CALENDAR_OF_SEGMENT,
    US_BANKS,
    CalendarSpan,
    years_with_moving_holidays,
)
from domain.values import ONE_DAY, days_after

_CONTINUED_BY_HOLIDAYS = ("XIDX", "XKAR")
"""`holidays` follows these markets' own announcements beyond the years of `exchange_calendars`."""

_TIMEZONES = {
    "DSMD": "Asia/Qatar",
    "XIDX": "Asia/Jakarta",
    "XKAR": "Asia/Karachi",
    "XMUS": "Asia/Muscat",
    "XNSE": "Asia/Kolkata",
    "XSTC": "Asia/Ho_Chi_Minh",
}
"""The time zones of the markets that come from `holidays`, which has none."""

_STUTTGART_CLOSURES = (
    *("2015-05-25", "2016-05-16", "2017-06-05", "2018-05-21", "2019-06-10", "2020-06-01"),
    *("2021-05-24", "2016-10-03", "2017-10-03", "2018-10-03", "2019-10-03", "2017-10-31"),
)
"""Holidays that `exchange_calendars` lacks. 2017 and 2020 are attested; eight follow Xetra."""


@cache
def spans_from_packages(name: str, first: dt.date, last: dt.date) -> tuple[CalendarSpan, ...]:
    """Return the parts of a period for which the packages know the moving holidays too."""
    if name == US_BANKS:
        return _holidays_spans(name, "XFED", first, last)
    import exchange_calendars

    if CALENDAR_OF_SEGMENT.get(name, name) not in exchange_calendars.get_calendar_names():
        return _holidays_spans(name, name, first, last)
    earliest, latest = years_with_moving_holidays(name)
    spans = _exchange_spans(name, max(first, earliest), min(last, latest))
    if name in _CONTINUED_BY_HOLIDAYS and last > latest:
        spans += _holidays_spans(name, name, max(first, latest + ONE_DAY), last)
    return spans


def _exchange_spans(mic: str, first: dt.date, last: dt.date) -> tuple[CalendarSpan, ...]:
    from exchange_calendars import get_calendar

    name, margin = CALENDAR_OF_SEGMENT.get(mic, mic), 31 * ONE_DAY
    if first > last:
        return ()
    try:
        # It builds no calendar without a session, which a short stretch may lack.
        calendar = get_calendar(name, start=first - margin, end=last)
    except ValueError:  # Beyond its bounds, which only a calendar that has been built tells.
        default = get_calendar(name)
        earliest = default.bound_min().date() if default.bound_min() else first - margin
        latest = default.bound_max().date() if default.bound_max() else last + margin
        first, last = max(first, earliest), min(last, latest)
        if first > last:
            return ()
        start, end = max(first - margin, earliest), min(last + margin, latest)
        calendar = get_calendar(name, start=start, end=end)
    sessions = dict.fromkeys(days_after(first - ONE_DAY, last), "closed")
    sessions |= dict.fromkeys(calendar.sessions.date, "full")
    sessions |= dict.fromkeys(calendar.early_closes.date, "half")
    if name == "XSTU":
        sessions |= dict.fromkeys(map(dt.date.fromisoformat, _STUTTGART_CLOSURES), "closed")
    about = {"calendar": mic, "timezone": str(calendar.tz), "origin": "exchange_calendars"}
    return (CalendarSpan.from_sessions(sessions, date=first, until=last, **about),)


def _holidays_spans(
    name: str, code: str, first: dt.date, last: dt.date
) -> tuple[CalendarSpan, ...]:
    import holidays

    if code not in holidays.list_supported_financial():
        return ()
    years = range(first.year, last.year + 1)
    market = holidays.financial_holidays(code, years=years, language="en_US")
    # Outside its years it returns no holidays at all, and it labels a date that it only estimates.
    estimated = {day.year for day, title in market.items() if "estimated" in title}
    known = set(range(market.start_year, market.end_year + 1)) - estimated
    sessions = {
        day: "full" if market.is_working_day(day) else "closed"
        for day in days_after(first - ONE_DAY, last)
    }
    if "half_day" in market.supported_categories and name != US_BANKS:
        short = holidays.financial_holidays(code, years=years, categories="half_day")
        sessions |= {day: "half" for day in sorted(short) if market.is_working_day(day)}
    runs = (list(run) for is_known, run in groupby(years, known.__contains__) if is_known)
    return tuple(
        CalendarSpan.from_sessions(
            sessions,
            calendar=name,
            date=max(first, dt.date(run[0], 1, 1)),
            until=min(last, dt.date(run[-1], 12, 31)),
            timezone=_TIMEZONES.get(name),
            origin="holidays",
        )
        for run in runs
    )
