"""No day differs before the one that a change is said to reach, and what is kept is still right."""

import random
from contextlib import suppress

import pytest
import sqlite_utils

from commands.runtime.cache.checkpoints import Cache
from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Withdrawal
from domain.market.calendars import CalendarSpan, Closure
from domain.market.instruments import Instrument
from domain.reach import first_day_touched
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Disruption, Termination
from domain.values import FIRST_DAY, LAST_DAY
from projections.calculation.replay import Replay
from projections.outputs.holdings import holdings_of
from projections.outputs.read_models import TABLES, ReadModels
from tests.support.effort import trials
from tests.support.flat_market import DAYS, NAMES, FlatMarket
from tests.support.memory_index import MONDAY, closes, day, fact, memory_index, small_index

LAST = day(DAYS - 1)
ISINS = ("DE0007164600", "US0378331005")
AMENDMENTS = (
    {"name": "Renamed"},
    {"intraday": {"interval_seconds": 15}},
    {"rounding": {"price": 20, "shares": 18}},
    {"rounding": {"price": 3, "level": 4}},
    {"rebalance": {"fixing": "selection-day"}},
    {"calendar": "XNYS"},
    {"calendar": "XLON"},
    {"withholding": {"FR": "0.5"}},
    {"disruption": {"days": 0}},
)
ADJUSTMENT_DAYS = (
    {"business_day": "last"},
    {"business_day": "last", "calendars": ["XNYS"], "members_exchanges": True},
    {"weekday": "monday", "nth": 1, "roll": "previous", "members_exchanges": True},
    {"weekday": "friday", "nth": 3, "roll": "previous", "calendars": ["XLON"]},
)


def random_index(rng):
    """Return a flat market with taxes, in which the schedule decides how a rebalance is phased."""
    market = FlatMarket(rng)
    rules = market.rules | {"withholding": {"DE": "0.25", "FR": "0.1"}}
    rules["variants"] += [{"id": "NTR", "currency": "EUR", "returns": "net"}]
    if not market.one_share_each:
        rules["rebalance"] |= {"days": 2, "extraordinary_days": 1}
        rules["schedule"] = {"selection": {"offset": -2}, "adjustment": rng.choice(ADJUSTMENT_DAYS)}
    facts = [
        each.model_copy(update={"country": "DE"}) if isinstance(each, Instrument) else each
        for each in market.facts
    ]
    facts.append(fact("calendar", calendar="XLON", date=day(-9), until=day(99)))
    for date in rng.sample([day(10), day(24), day(25)], 2):
        facts.append(fact("rebalance", date=date, members=["A"], selection_date=day(7)))
    return memory_index(rules, facts)


def random_change(rng, facts):
    date, name = day(rng.randint(-5, DAYS + 3)), rng.choice(NAMES)
    calendar = rng.choice(["weekdays", "XNYS", "XLON", "XPAR"])
    listing = facts.register.on(name, date).model_dump(exclude={"kind", "date", "kept"})
    attribute, value = rng.choice(
        [
            ("name", f"Name {rng.random()}"),
            ("isin", rng.choice(ISINS)),
            ("currency", rng.choice(["EUR", "USD"])),
            ("country", rng.choice(["DE", "FR"])),
            ("exchange", rng.choice(["XNYS", "XLON", "XPAR"])),
        ]
    )
    kept = [each for each in listing if each not in ("instrument", attribute)]
    newcomer = rng.choice("0CZ") + f"new{rng.randint(0, 99)}"
    spans = [each for each in facts.all(CalendarSpan) if each.calendar == calendar]
    holidays = [date, *(spans[0].holidays if spans else ())]
    dated = [each for each in facts.all(Instrument) if each.date]
    dated += (each for kind in (Amendment, Closure, Disruption) for each in facts.all(kind))
    dated += facts.all(Termination) + facts.all(Composition, day(1))
    disrupted = rng.choice([date, *(each.date for each in facts.all(Disruption))])
    changes = [
        fact("instrument", **listing | {attribute: value}),
        fact("instrument", **listing | {attribute: value}, date=date),
        fact("instrument", **listing | {attribute: value}, date=date, kept=kept),
        fact("instrument", instrument=newcomer, currency="USD", exchange="XPAR"),
        fact("alias", alias=newcomer, instrument=name),
        fact("amendment", date=date, changes=rng.choice(AMENDMENTS)),
        fact("amendment", date=date, changes=rng.choice(AMENDMENTS)),
        fact("closure", calendar=calendar, date=date),
        fact("closure", calendar=calendar, date=day(rng.choice([11, 25, 28]))),
        fact("calendar", calendar=calendar, date=day(-9), until=day(200), holidays=holidays),
        fact("disruption", date=disrupted, until=rng.choice([None, max(date, disrupted)])),
        fact("termination", date=max(date, day(20))),
        closes(max(date, MONDAY), {rng.choice(list(facts.register.attributes)): 77}),
    ]
    changes += [Withdrawal.for_identity(each.identity) for each in dated[-1:] + dated[:1]]
    return rng.choice(changes)


def calculated(replay, since=MONDAY):
    """Return all that each day shows, or None if a day cannot be calculated."""
    try:
        return {
            each.date: (
                each.levels,
                each.steps,
                [list(holdings_of(held)) for held in (each.opening, each.closing, each.adjusted)],
                list(each.first_closing.prices.currencies.items()) if since > MONDAY else None,
                replay.calculate(each.date, each.date).warnings if each.date == since else None,
            )
            for each in replay.days(since, LAST)
        }
    except Refused:
        return None


def first_difference(old, new):
    return min((d for d in old.keys() | new.keys() if old.get(d) != new.get(d)), default=LAST_DAY)


def histories(rng, length):
    """Yield an index before and after each of some changes that leave it calculable."""
    while not (old := calculated(Replay((before := random_index(rng)).facts))):
        pass
    for _ in range(length):
        changes, after = [], before
        for _ in range(rng.choice([1, 1, 2])):
            changes.append(random_change(rng, after.facts))
            after = after.with_changes(changes[-1:])
        # A new Factbook works everything out from the rows.
        if new := calculated(Replay(Factbook(after.pages.copy()))):
            yield before, changes, after, first_difference(old, new)
            before, old = after, new


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(trials(8, 150)))
def test_no_day_differs_before_the_first_that_a_change_reaches(seed, count):
    rng, cache = random.Random(seed), Cache(None)
    for before, changes, after, differs_from in histories(rng, 10):
        assert first_day_touched(before.facts, changes) <= differs_from, changes
        assert after.facts.first_day_changed_since(before.version) <= differs_from, changes
        # A checkpoint serves later revisions, earlier ones, and what was only tried on a copy.
        tried = before.with_changes([random_change(rng, before.facts)])
        number = rng.randint(1, DAYS - 1)
        for taken in (day(rng.randint(-1, DAYS - 1)), day(number - 1)):
            with suppress(Refused):
                Replay(rng.choice([before, after, tried]).facts, cache).calculate(taken, taken)
        for index in rng.sample([before, after], 2):
            replays = Replay(index.facts, cache), Replay(Factbook(index.pages.copy()))
            cached, fresh = (calculated(each, day(number)) for each in replays)
            assert cached == fresh, changes
        count("changes held against a replay")


def read_models(database):
    return {name: sorted(database.execute(f"SELECT * FROM {name}"), key=repr) for name in TABLES}


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(trials(3, 50)))
def test_read_models_that_catch_up_equal_rebuilt_ones(seed):
    kept, cache = sqlite_utils.Database(memory=True), Cache(None)
    for before, changes, after, _ in histories(random.Random(f"models {seed}"), 8):
        for index in (before, after):
            ReadModels(kept).catch_up(index, Replay(index.facts, cache), [], afresh=False)
        rebuilt = sqlite_utils.Database(memory=True)
        ReadModels(rebuilt).catch_up(after, Replay(after.facts), [], afresh=True)
        assert read_models(kept) == read_models(rebuilt), changes


def listing(instrument="A", **attributes):
    usual = {"currency": "EUR", "country": "DE"}
    return fact("instrument", instrument=instrument, **usual | attributes)


def span(calendar, last, *holidays):
    return fact("calendar", calendar=calendar, date=day(-900), until=day(last), holidays=holidays)


REACHES = {
    "a name": ([listing(name="Anchor")], LAST_DAY),
    "a dated ISIN": ([listing(date=day(1), isin=ISINS[0])], LAST_DAY),
    "an alias": ([fact("alias", alias="Z", instrument="A")], LAST_DAY),
    "a new instrument": ([listing("N", exchange="XLON"), span("XLON", 99)], LAST_DAY),
    "a move to a new exchange": ([listing(date=day(3), exchange="XLON"), span("XLON", 99)], day(3)),
    "a dated country": ([listing(date=day(2), country="FR")], day(2)),
    "the first country": ([listing(country="FR")], FIRST_DAY),
    "the index's name": ([fact("amendment", date=day(1), changes=AMENDMENTS[0])], LAST_DAY),
    "more places": ([fact("amendment", date=day(2), changes=AMENDMENTS[2])], day(2)),
    "a longer calendar": ([span("XNYS", 200, day(50))], day(100)),
    "one more holiday": ([span("XNYS", 99, day(50), day(3))], day(3)),
    "the end of a disruption": ([fact("disruption", date=day(1), until=day(3))], day(4)),
}


@pytest.mark.parametrize("change", REACHES)
def test_a_change_reaches_no_further_back_than_it_must(change):
    known = span("XNYS", 99, day(50)), fact("disruption", date=day(1))
    index, (changes, first) = small_index([{}] * 4, *known, calendar="XNYS"), REACHES[change]
    assert first_day_touched(index.facts, changes) == first


def reach_and_difference(index, *changes):
    """Return the day that the changes are said to reach, and the first day that differs."""
    old, new = (calculated(Replay(each.facts)) for each in (index, index.with_changes(changes)))
    return first_day_touched(index.facts, changes), new and first_difference(old, new)


@pytest.mark.parametrize(
    ("adjustment", "change"),
    [
        (ADJUSTMENT_DAYS[0], fact("closure", calendar="weekdays", date=day(25))),
        (ADJUSTMENT_DAYS[2], listing(date=day(28), exchange="XLON")),
    ],
)
def test_a_later_holiday_can_make_a_rebalance_a_scheduled_one(adjustment, change):
    index = small_index(
        [{}] * 30,
        span("XLON", 99, day(25), day(28)),
        fact("rebalance", date=day(24), members=["A", "C"]),
        rebalance={"days": 2, "extraordinary_days": 1},
        schedule={"selection": {"offset": -2}, "adjustment": adjustment},
    )
    reached, differs = reach_and_difference(index, change)
    assert reached <= differs == day(24) < change.date


@pytest.mark.parametrize("tried", [[], [listing("0")], [listing("N", currency="USD")]])
@pytest.mark.parametrize("recorded", [[], [listing("N")]])
def test_a_checkpoint_serves_facts_with_other_new_instruments(tried, recorded):
    moved = listing("C", date=day(1), currency="USD")
    index, cache = small_index([{}] * 4, moved), Cache(None)
    Replay(index.with_changes(tried).facts, cache).calculate(day(2))
    facts = index.with_changes(recorded).facts
    assert cache.state_before(facts, day(3))[0] == day(2)
    assert calculated(Replay(facts, cache), day(3)) == calculated(Replay(facts), day(3)) != {}


def test_two_withdrawals_reach_further_back_than_either():
    entries = listing(), listing(date=day(1)), listing(date=day(3), currency="USD")
    facts = small_index([{}] * 4, *entries).facts
    withdrawals = [Withdrawal.for_identity(each.identity) for each in entries[:2]]
    assert {first_day_touched(facts, [each]) for each in withdrawals} == {LAST_DAY}
    assert first_day_touched(facts, withdrawals) == FIRST_DAY


def test_a_new_name_reaches_its_day_after_a_change_of_currency_long_before_the_start():
    index = small_index([{}] * 4, listing(currency="USD"), listing(date=day(-900)))
    assert first_day_touched(index.facts, [listing(date=day(2), isin=ISINS[0])]) <= day(2)


def test_a_new_instrument_can_make_the_closes_of_a_holiday_due():
    shares = {"fields": {"shares_outstanding": "10"}, "date": MONDAY}
    index = small_index(
        [],
        span("XLON", 99, day(1)),
        *(listing(name, exchange="XLON") for name in "ABCD"),
        *(fact("reference", instrument=name, **shares) for name in "AB"),
        fact("rebalance", date=day(1), members=["A", "B"]),
        weighting={"scheme": "market-cap"},
    )
    assert calculated(Replay(index.facts))
    assert reach_and_difference(index, listing("N")) == (FIRST_DAY, None)
