"""Each key of the schedule and the selection changes some outcome, or is reported as unused."""

import copy
import datetime as dt
import random
import tomllib
from functools import cache

import pytest
from stdnum import isin

from commands.runtime.write.selection_changes import selection_changes
from domain.errors import Refused
from domain.index import Index
from domain.market.actions import Exit
from domain.market.calendars import CalendarSpan, Closure
from domain.market.instruments import Instrument, Reference
from domain.market.quotes import Rates, Signals
from domain.rules.methodology import Methodology
from domain.rules.schedule import DateRule, Schedule
from domain.rules.selection_rules import (
    Ending,
    Fallback,
    Listed,
    Screen,
    SelectionRules,
    Signal,
)
from domain.state.events import Creation, Stamp
from domain.values import days_after
from projections.review.unused_inputs.keys import unused_keys
from projections.selection.rebalances import due_rebalances
from tests.support.desk import GROSS, MONDAY, RULES
from tests.support.effort import EFFORT
from tests.support.messages import NO_EFFECT, message
from tests.support.top_two_index import SCHEDULE, TOP_TWO, TUESDAY, load_top_two

START, END = dt.date(2024, 1, 2), dt.date(2024, 8, 31)
ISINS = [f"DE00000000{n}{isin.calc_check_digit(f'DE00000000{n}')}" for n in range(6)]
FRIDAYS = 'schedule.adjustment = { weekday = "friday", nth = 3 }'
NAMED = f'{FRIDAYS}\nschedule.selection = {{ weekday = "monday", nth = 1 }}'
OFFSET = f"{FRIDAYS}\nschedule.selection.offset = -3"
LAST = 'schedule.adjustment.business_day = "last"\nschedule.selection.business_day = "first"'
ROLLED = NAMED.replace("nth = 1", 'nth = 1, roll = "next"')
SIZE = 'selection.screens.size = { field = "market_cap", min = 40 }'
GROUPS = 'selection.screens.group = { field = "group", one_of = ["a"] }'
RANKED = f'{OFFSET}\nselection.rank_by = "score"'
TOP = f"{RANKED}\nselection.top = 3"
BUFFERED = f"{RANKED}\nselection.top = 1\nselection.leave_at_rank = 3"
CAPPED = f"{TOP}\nselection.group_cap = 1"
RAISE = 'selection.fallbacks = [{ step = "raise-group-cap" }]'
WAIVE = 'selection.fallbacks = [{ step = "waive-screen", screen = "size" }]'
FIRST = f'listed.date = {START}\nlisted.composition = {{ {ISINS[0]} = "Alder" }}'
ALL_LISTED = "\n".join(f"listed.universe.{each} = 'Alder'" for each in ISINS)
ENDING = "selection.terminate = { below = 5, adjustments = 2 }"

DAYS = [NAMED, OFFSET, LAST, ROLLED]
PROBES = {
    "schedule.months = [2, 5]": [NAMED],
    "schedule.first = 2024-03-01": [NAMED],
    f"schedule.first = {START}": [NAMED],
    "schedule.selection.weekday = 'tuesday'\nschedule.selection.nth = 2": [NAMED],
    "schedule.selection.business_day = 'last'": [LAST],
    "schedule.selection.offset = -4": [OFFSET],
    "schedule.selection.roll = 'previous'": DAYS,
    "schedule.selection.calendars = ['XBBB']": DAYS,
    "schedule.selection.full_day = true": DAYS,
    "schedule.adjustment.roll = 'previous'": DAYS,
    "schedule.adjustment.calendars = ['XBBB']": DAYS,
    "schedule.adjustment.full_day = true": DAYS,
    "schedule.adjustment.members_exchanges = true": DAYS,
    "schedule.ignore_closures = true": [*DAYS, f"{NAMED}\ncalendar = 'weekdays'"],
    "selection.universe = 'instruments'": [OFFSET],
    "selection.universe = 'listed'": [f"{TOP}\n{ALL_LISTED}"],
    "selection.currency = 'USD'": [TOP, f"{OFFSET}\n{SIZE}"],
    "selection.max_age_days = 0": [TOP],
    "selection.half_days = false": [TOP],  # Its effect takes volumes: see the rule books' tests.
    SIZE: ["", TOP],
    "selection.screens.size.max = 70": [f"{OFFSET}\n{SIZE}"],
    # Its effect takes an amendment: see the rule books' tests.
    "selection.screens.size.changes_from = 'selection-day'": [SIZE],
    "selection.screens.picked = { field = 'picked', flag = true }": [TOP],
    GROUPS: [TOP],
    "selection.screens.group.admitted_from = { b = 2024-03-01 }": [f"{TOP}\n{GROUPS}"],
    "selection.screens.group.admitted_from = { a = 2024-03-01 }": [f"{TOP}\n{GROUPS}"],
    "selection.screens.size.admitted_from = { b = 2024-03-01 }": [f"{TOP}\n{SIZE}"],
    "selection.rank_by = 'market_cap'": [OFFSET, TOP],
    "selection.order = 'ascending'": [OFFSET, TOP],
    "selection.top = 2": [RANKED],
    "selection.group_cap = 1": [RANKED, TOP],
    "selection.group_cap = 3": [TOP],
    "selection.group_max = { a = 1 }": [RANKED, TOP],
    "selection.group_max = { a = 3 }": [TOP, CAPPED],
    "selection.group_max = { b = 1 }": [f"{TOP}\n{GROUPS}"],
    RAISE: [TOP, CAPPED],
    RAISE.replace(" }", ', rank_by = "market_cap" }'): [f"{CAPPED}\n{RAISE}"],
    WAIVE: [f"{TOP}\n{SIZE}"],
    WAIVE.replace(" }", ', rank_by = "market_cap" }'): [f"{TOP}\n{SIZE}\n{WAIVE}"],
    "selection.leave_at_rank = 5": [TOP, 'selection.rank_by = "score"'],
    "selection.rank_excluded = true": [BUFFERED, TOP, ""],
    "selection.signal = { name = 'mood', min = 1 }": [TOP],
    "selection.min_count = 5": [f"{OFFSET}\n{SIZE}"],
    "selection.max_count = 3": [RANKED, TOP],
    "selection.group_min = { a = 3 }": [TOP],
    ENDING: [TOP, "", f"{OFFSET}\n{SIZE}\nselection.min_count = 5"],
    FIRST: [TOP],
    FIRST.replace(str(START), "2023-01-02"): [TOP],
    f"listed.date = {START}": [TOP],
    f"listed.universe = {{ {ISINS[0]} = 'Alder' }}": [TOP, f"{OFFSET}\n{FIRST}"],
}


def merged(table, changes):
    for key, value in changes.items():
        nested = isinstance(value, dict) and key in table
        table[key] = merged(table[key], value) if nested else copy.deepcopy(value)
    return table


def index_of(*texts):
    document = tomllib.loads(RULES.format(formula="standard", start=START, rules=GROSS))
    for text in ('calendar = "XAAA"', *texts):
        merged(document, tomllib.loads(text))
    if "listed" not in document:
        document.setdefault("selection", {})
    index = Index("x")
    index.record(Creation(methodology=Methodology.of(document)), Stamp("ana"))
    return index


@cache
def market(seed):
    rng, first, last = random.Random(seed), dt.date(2023, 1, 1), dt.date(2025, 12, 31)
    weekdays = [day for day in days_after(first, last) if day.weekday() < 5 and day != START]
    facts = [Rates.from_cells(first, {"EUR/USD": "2"})]
    for name in ("XAAA", "XBBB"):
        sessions = {day: rng.choice(["closed", "half", "full", "full"]) for day in weekdays}
        facts.append(CalendarSpan.from_sessions(sessions, calendar=name, date=first, until=last))
    facts += [Instrument(instrument=name, currency="EUR", exchange="XBBB") for name in ISINS]
    for month in range(1, 9):
        day = dt.date(2024, month, 1)
        facts.append(Signals.from_cells(day, {"mood": str(int(month % 2))}))
        for name in rng.sample(ISINS, 5):
            fields = {
                "group": rng.choice("ab"),
                "picked": rng.choice(["true", "true", "false"]),
            }
            fields |= {field: str(rng.randrange(1, 100)) for field in ("score", "market_cap")}
            stated = {"market_cap": "EUR"}
            facts.append(Reference(date=day, instrument=name, fields=fields, currencies=stated))
    for day in (dt.date(2024, month, 1) for month in (3, 5, 7)):
        facts.append(Exit(kind="removal", instrument=rng.choice(ISINS), ex_date=day))
    for name, session in (("XAAA", "closed"), ("XAAA", "full"), ("weekdays", "closed")):
        days = rng.sample(weekdays, 80)
        facts += (Closure(calendar=name, date=day, session=session) for day in days)
    return facts


@cache
def history(seed, *texts):
    """Return the days, members and ends that the rules give, and the rebalances they refuse."""
    index, seen = index_of(*texts).with_changes(market(seed)), []
    for rebalance in due_rebalances(index.facts, START, END):
        try:
            composition, changes = selection_changes(index.facts, rebalance)
        except Refused:
            seen.append(rebalance[:2])
        else:
            seen.append(
                (composition.selection_date, composition.date, composition.members, len(changes))
            )
            index.record(composition, Stamp("ana"))
    return seen


@pytest.mark.scaled
@pytest.mark.parametrize("key", PROBES)
def test_a_key_has_an_effect_unless_it_is_reported_as_unused(key):
    for setting in PROBES[key]:
        unused = {*unused_keys(index_of(setting, key).facts)} - {
            *unused_keys(index_of(setting).facts)
        }
        seeds = range((2 if unused else 20) * EFFORT)
        differs = any(history(seed, setting) != history(seed, setting, key) for seed in seeds)
        assert differs != bool(unused), (setting, unused)


def test_every_key_is_probed():
    models = (
        Schedule,
        DateRule,
        SelectionRules,
        Screen,
        Fallback,
        Signal,
        Ending,
        Listed,
    )
    words = set("\n".join(PROBES).replace(".", " ").split())
    assert {key for model in models for key in model.model_fields} <= words


@pytest.mark.parametrize(
    ("fact", "expected"),
    [
        (f"signal date={MONDAY} name=mood value=1", message("unused-signals", signals=["mood"])),
        (
            f"reference date={TUESDAY} instrument=ANT market_cap=1 scor=2",
            message("unused-fields", fields=["scor"]),
        ),
        (
            f"reference date={TUESDAY} instrument=ANT market_cap=1 shares_outstanding=2",
            message("unused-fields", fields=["shares_outstanding"]),
        ),
        (f"reference date={TUESDAY} instrument=ANT shares_outstanding=2", None),
        (f"volume date={MONDAY} instrument=ANT volume=5", "unused-volumes"),
        (
            "closure calendar=weekdays date=2024-03-09",
            message("session-unchanged", session="closed"),
        ),
        ("closure calendar=weekdays date=2024-03-12 session=half", "half-days-are-not-read"),
        ("closure calendar=weekdays date=2024-03-12", None),
        ("amendment date=2024-04-01 schedule.first=2024-03-01", "amendment-comes-later"),
        (
            "amendment date=2024-04-01 selection.max_count=2",
            message("unused-key", "selection.max_count"),
        ),
    ],
)
def test_the_command_reports_what_has_no_effect(desk, fact, expected):
    assert not load_top_two(desk, SCHEDULE + TOP_TWO).has(NO_EFFECT)
    result = desk.ok(f"record x {fact}")
    assert result.has(expected) if expected else not result.has(NO_EFFECT)


@pytest.mark.parametrize(
    ("closure", "expected"),
    [
        ("calendar=XNYS", "schedule-ignores-closures"),
        ("calendar=weekdays session=half", "half-days-are-not-read"),
        ("calendar=weekdays", None),
    ],
)
def test_a_closure_that_only_the_schedule_could_read_and_ignores(desk, closure, expected):
    days = "offset = -2, full_day = true, calendars = ['weekdays', 'XNYS']"
    load_top_two(desk, SCHEDULE.replace("offset = -2", days) + "ignore_closures = true")
    result = desk.ok(f"record x closure date=2024-03-12 {closure}")
    assert result.has(expected) if expected else not result.has(NO_EFFECT)


def test_reference_data_without_a_rule_that_reads_it(desk):
    load_top_two(desk, SCHEDULE)
    result = desk.ok(f"record x reference date={MONDAY} instrument=ANT market_cap=1")
    assert result.has("unused-reference-data")


def test_no_shipped_guideline_has_an_unused_key(desk):
    for row in desk.rows("guidelines"):
        assert not desk.ok(f"create {row['guideline']}").warnings


def test_another_start_date_leaves_no_key_of_a_guideline_unused(desk):
    for name in ("industry-4-0", "platform-stars", "robo-stox", "smart-cars"):
        assert not desk.ok(f"create {name} --start-date 2024-03-04").warnings
