"""Calendars: which years are known, who is asked about which day, and files of holidays."""

import datetime as dt

import pytest

from commands.runtime.write import calendar_upkeep
from commands.runtime.write.calendar_packages import spans_from_packages
from domain.market.calendars import Calendar, CalendarSpan
from tests.support.advice import follow
from tests.support.messages import message

QUARTERLY = """
[schedule]
months = [1, 4, 7, 10]
selection = { weekday = "friday", nth = 1 }
adjustment = { weekday = "friday", nth = 2, members_exchanges = true }
"""
REASON = "--reason 'as announced'"


def day(text):
    return dt.date.fromisoformat(text)


def published(name, first, last):
    return Calendar(name, spans_from_packages(name, day(first), day(last)), ())


def in_cairo(desk, rules="", start="2024-12-02", holidays="2024-01-07"):
    """Load an index in Cairo. No package knows it, so its calendar ends where the file does."""
    instruments = "instrument,currency,exchange\nA,EUR,XCAI"
    prices = f"date,A\n{start},100\n{day(start) + dt.timedelta(1)},101"
    files = {"instruments": instruments, "holidays": f"calendar,date\nXCAI,{holidays}"}
    return desk.load(prices, rules, start=start, **files)


class TestPackages:
    @pytest.mark.parametrize(
        ("name", "closed", "unknown"),
        [
            ("XIDX", "2026-03-20", "2001-12-17"),  # Eid al-Fitr, both
            ("XKAR", "2026-03-23", "2035-01-02"),
            ("XBKK", "2029-12-05", "2030-01-02"),
            ("XNSE", "2024-11-01", "2035-01-02"),  # Diwali
            ("DSMD", "2024-03-08", "2035-01-02"),  # A Friday
            ("XSTC", "2024-02-12", "2014-01-02"),  # Tet
        ],
    )
    def test_only_years_with_their_moving_holidays_are_known(self, name, closed, unknown):
        assert published(name, closed, closed).is_known_closed(day(closed))
        assert not published(name, unknown, unknown).knows(day(unknown))

    def test_doha_trades_on_sundays_and_athens_keeps_the_orthodox_easter(self):
        assert published("DSMD", "2024-03-01", "2024-03-31").is_open(day("2024-03-10"))
        assert not published("XATH", "2024-05-01", "2024-05-31").is_open(day("2024-05-06"))

    def test_a_stretch_is_cut_to_the_bounds_of_the_package(self):
        (span,) = spans_from_packages("XSAU", day("2020-06-01"), day("2021-01-02"))
        assert (span.date, span.until) == (day("2021-01-01"), day("2021-01-02"))

    def test_stuttgart_was_shut_whenever_xetra_was_from_2015_to_2021(self):
        stuttgart, xetra = (published(mic, "2015-01-01", "2021-12-31") for mic in ("XSTU", "XETR"))
        assert set(xetra.spans[0].holidays) <= set(stuttgart.spans[0].holidays)
        assert not stuttgart.is_open(day("2017-10-31"))

    def test_years_that_the_first_release_took_on_trust_are_kept_and_doubted(self):
        span = CalendarSpan(calendar="XIDX", date="2023-01-01", until="2036-12-31")
        calendar = Calendar("XIDX", [span], ())
        assert calendar.is_open(day("2027-03-10"))
        assert calendar.first_uncertain_day(day("2026-10-01")) == day("2027-01-01")


class TestTheEnd:
    def test_days_before_it_are_published_and_status_warns(self, desk):
        in_cairo(desk, QUARTERLY)
        desk.ok("publish x --through 2024-12-03")
        assert desk.status().has("calendar-ends", "XCAI", date="2024-12-31", has_end=True)

    def test_the_day_that_needs_it_names_the_file_of_holidays(self, desk):
        in_cairo(desk, QUARTERLY, start="2025-01-09")
        result = desk.fails("publish x --through 2025-01-10")
        assert result.has("calendar-not-known", "XCAI", date="2025-01-10")
        assert result.has("extend-calendar", "XCAI")
        desk.file("h.csv", "date\n2025-01-10")
        desk.ok(f"calendar x XCAI h.csv {REASON}")
        assert desk.rows("schedule x --to 2025-01-31")[0]["adjustment_day"] == "2025-01-13"

    def test_an_open_ended_schedule_stops_there(self, desk):
        in_cairo(desk, QUARTERLY, start="2024-09-02")
        shown = desk.ok("schedule x --format csv")
        assert shown.out.splitlines()[1:] == ["2024-10-04,2024-10-11,2024-10-11,false"]
        assert shown.has("schedule-cut-short")
        assert desk.fails("schedule x --to 2025-06-30").has("calendar-not-known", date="2025-01-10")

    def test_even_if_the_next_rebalance_lies_beyond_it(self, desk):
        in_cairo(desk, QUARTERLY)
        shown = desk.ok("schedule x --format csv")
        assert shown.out.splitlines()[1:] == []
        assert shown.has(
            "schedule-cut-short", cause=message("calendar-not-known", "XCAI", date="2025-01-10")
        )

    def test_a_failed_load_asks_for_the_holidays_in_its_folder(self, desk):
        def folder(holidays):
            prices, rules = "date,A\n2024-12-31,100\n2025-01-02,101", 'calendar = "XCAI"'
            return desk.lay_out(prices, rules, start="2024-12-31", holidays=holidays)

        holidays = "calendar,date\nXCAI,2024-01-07"
        result = desk.fails(f"load {folder(holidays)}")
        assert result.has("add-holidays-file", "XCAI") and not result.advises("calendar")
        holidays += "\nXCAI,2025-01-01"
        desk.ok(f"load {folder(holidays)}")
        assert desk.levels() == ["100.00", "101.00"]

    def test_a_day_that_may_roll_back_into_known_days_is_not_guessed(self, desk):
        rule = 'weekday = "thursday", nth = 1, roll = "previous", calendars = ["XCAI"]'
        rules = f"schedule = {{ selection = {{ offset = -1 }}, adjustment = {{ {rule} }} }}"
        in_cairo(desk, rules, start="2024-12-30")
        desk.ok("publish x --through 2024-12-30")
        assert desk.fails("publish x --through 2024-12-31").has(
            "calendar-not-known", "XCAI", date="2025-01-02"
        )

    def test_evenings_ask_the_packages_for_more_years_once_a_month(self, desk, monkeypatch):
        in_cairo(desk, start="2024-11-25")
        asked = []
        monkeypatch.setattr(
            calendar_upkeep, "spans_from_packages", lambda *span: asked.append(span) or ()
        )
        desk.give("date,A\n2024-11-27,102")
        assert not asked
        desk.give("date,A\n2024-12-02,102")
        assert [span[:2] for span in asked] == [("XCAI", day("2025-01-01"))]


class TestFiles:
    MONTHLY = 'schedule = { selection = { offset = -1 }, adjustment = { business_day = "first" } }'

    def first_days(self, desk, *years):
        rows = (desk.rows(f"schedule x --from {y}-01-01 --to {y}-01-31")[0] for y in years)
        return [row["adjustment_day"] for row in rows]

    def test_an_index_on_a_market_that_no_package_knows(self, desk):
        rules = f'calendar = "XCAI"\n{self.MONTHLY}'
        assert desk.ok(f"create {desk.methodology(rules)}").has("extend-calendar", "XCAI")
        desk.give("calendar,date\nXCAI,2024-04-01\nXCAI,2025-01-01")
        assert self.first_days(desk, 2025) == ["2025-01-02"]

    def test_a_misspelt_calendar_is_refused(self, desk):
        file = desk.methodology('calendar = "XNYZ"')
        assert desk.fails(f"create {file}").has("unknown-calendar", "XNYZ")

    def test_a_file_holds_on_its_years_and_leaves_the_others(self, desk):
        rules = f'calendar = "XNYS"\n{self.MONTHLY}'
        desk.ok(f"create {desk.methodology(rules)}")
        file = desk.file("h.csv", "date\n2021-01-04\n2025-01-02")
        dropped = desk.ok(f"calendar 'x*' XNYS {file} {REASON}").messages.find("holidays-dropped")
        assert any("2025-01-01" in each.values["days"] for each in dropped)
        assert self.first_days(desk, 2025, 2026) == ["2025-01-01", "2026-01-02"]
        desk.ok(f"calendar x XNYS --from 2020-01-01 --to 2025-06-30 {REASON}")
        assert self.first_days(desk, 2025, 2026) == ["2025-01-02", "2026-01-02"]

    def test_a_published_day_changes_only_by_the_correction_that_is_advised(self, desk):
        desk.load("date,A\n2024-03-04,100\n2024-03-05,101\n2024-03-06,102", 'calendar = "XNYS"')
        desk.ok("publish x --through 2024-03-06")
        desk.file("h.csv", "date\n2024-03-05")
        command = f"calendar x XNYS h.csv --from 2024-03-01 --to 2024-03-28 {REASON}"
        proposal = follow(desk, desk.fails(command)).out.strip()
        desk.ok(f"correction approve x {proposal}", user="ben")
        assert not desk.ok(command).has(
            ("nothing-superseded", "superseded-value-skipped", "superseded-fact-skipped")
        )
        assert desk.levels() == ["100.00", "102.00"]

    def test_it_reports_how_the_days_were_read_and_what_was_left_out(self, desk):
        in_cairo(desk)
        desk.file("h.csv", "date,remark\n2025-01-07,until noon")
        result = desk.ok(f"calendar x XCAI h.csv {REASON}")
        assert "columns left out: remark" in result.err
        assert result.has("holidays-recorded", years=[2025], counts=["1 closed"])

    def test_a_name_is_taken_in_any_case(self, desk):
        in_cairo(desk)
        desk.file("h.csv", "date\n2025-01-07")
        assert desk.ok(f"calendar x xcai h.csv {REASON}").has(
            "holidays-recorded", "XCAI", years=[2025]
        )
        assert desk.fails(f"calendar x Cairo h.csv {REASON}").has("invalid-calendar-name", "Cairo")

    def test_the_same_file_again_records_nothing(self, desk):
        in_cairo(desk)
        assert desk.rows("import x in/holidays.csv")[0]["events"] == "0"

    @pytest.mark.parametrize(
        "rows",
        [
            "date,session\n2025-01-06,Early Close\n2025-01-07,Holiday",
            "date,session\n2025-01-06,1:00 p.m.\n2025-01-07,Closed",
            "date,holiday\n2025-01-06,Christmas Eve (half day)\n2025-01-07,Christmas",
        ],
    )
    def test_a_short_day_in_the_words_of_an_exchange_is_no_holiday(self, desk, rows):
        in_cairo(desk)
        result = desk.ok(f"calendar x XCAI {desk.file('h.csv', rows)} {REASON}")
        assert result.has("holidays-recorded", counts=["1 closed", "1 half"])
