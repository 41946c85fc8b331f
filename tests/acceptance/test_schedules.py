"""The rule books' dates, read off a calendar."""

import pytest


def schedule(desk, since, through):
    rows = desk.rows(f"schedule x --from {since} --to {through}")
    return [(row["selection_day"], row["adjustment_day"]) for row in rows]


@pytest.mark.parametrize(
    ("guideline", "since", "expected"),
    [
        # Tokyo is shut on 2018-11-23, and some exchange on each day from 2018-12-28 to 2019-01-03.
        (
            "platform-stars",
            "2018-11-01",
            [("2018-11-16", "2018-11-26"), ("2018-12-21", "2019-01-04")],
        ),
        ("platform-stars", "2018-07-23", [("2018-08-17", "2018-08-24")]),
        (
            "robo-stox",
            "2014-06-01",
            [
                ("2014-06-23", "2014-06-30"),
                ("2014-09-23", "2014-09-30"),
                ("2014-12-12", "2014-12-19"),
                ("2015-03-13", "2015-03-20"),
            ],
        ),
        ("robo-stox", "2026-06-01", [("2026-06-11", "2026-06-18")]),  # Before Juneteenth.
        (
            "industry-4-0",
            "2016-04-01",
            [("2016-09-07", "2016-09-14"), ("2017-03-01", "2017-03-08")],
        ),
        ("smart-cars", "2015-09-25", [("2016-10-05", "2016-10-19")]),
        ("industrial-robotics", "2018-02-01", [("2018-04-06", "2018-04-13")]),
    ],
)
def test_a_rule_book_adjusts_on_its_days(desk, guideline, since, expected):
    desk.ok(f"create {guideline} --id x")
    assert schedule(desk, since, expected[-1][1]) == expected


def test_an_operators_closure_moves_the_day_and_the_scheduled_one_is_kept(desk):
    desk.ok("create industry-4-0 --id x")
    desk.ok("record x closure calendar=XSTU date=2016-09-14")
    (row,) = desk.rows("schedule x --to 2016-12-31")
    assert (row["scheduled_day"], row["adjustment_day"]) == ("2016-09-14", "2016-09-15")


def test_a_half_day_is_no_full_day(desk):
    rule = "weekday = 'friday', nth = 4, calendars = ['XNYS'], full_day = true"
    rules = f"schedule = {{ selection = {{ offset = -1 }}, adjustment = {{ {rule} }} }}"
    desk.ok(f"create {desk.methodology(rules, start='2023-01-02')}")
    assert schedule(desk, "2023-11-01", "2023-11-30") == [("2023-11-24", "2023-11-27")]


def test_outside_a_calendars_known_years_there_is_an_error_and_no_weekdays(desk):
    desk.ok("create industry-4-0 --id x")
    assert desk.fails("schedule x --from 2150-01-01 --to 2150-12-31").has(
        "calendar-not-known", "XSTU"
    )
    desk.ok("calendar x XSTU --from 2149-01-01 --to 2151-12-31 --reason 'a long view'")
    assert len(schedule(desk, "2150-01-01", "2150-12-31")) == 2
