"""Snapshots and checkpoints save work, and change no answer."""

import os
import pickle
import shutil

import pytest

from commands.runtime.cache import files as cache_files
from eventstore.mapper import EventMapper
from projections.calculation.calculator import Calculator
from projections.calculation.market.market import Market
from tests.support.desk import Desk
from tests.support.places import ROOT

PRICES = "date,A,B\n2022-12-29,100,50\n2022-12-30,110,50\n2023-12-29,120,55\n2024-01-02,118,56"
QUESTIONS = ("levels x", "holdings x 2024-01-02", "explain x 2024-01-02", "status x")


@pytest.fixture
def warm(desk):
    desk.load(PRICES, start="2022-12-29")
    return desk


def answers(desk):
    return [desk.ok(question).out for question in QUESTIONS]


def files(desk):
    return sorted(desk.folder.glob("ledger.db.cache/*/*"))


def test_with_every_kind_of_event_a_warm_answer_reads_none(desk, monkeypatch):
    shutil.copy(ROOT / "tests/formats/1/ledger.db", desk.ledger)
    fresh = desk.ok("explain x 2024-03-15").out, desk.ok("levels x").out
    monkeypatch.delattr(EventMapper, "to_domain_event")
    assert (desk.ok("explain x 2024-03-15").out, desk.ok("levels x").out) == fresh


def test_a_warm_answer_calculates_only_its_own_year(desk, monkeypatch):
    desk.ok("generate industry-4-0 market --years 2 --names 30")
    desk.ok("load market --id x")
    years, open_day = set(), Calculator.open

    def watched(calculator, date):
        years.add(date.year)
        return open_day(calculator, date)

    monkeypatch.setattr(Calculator, "open", watched)
    desk.ok("holdings x 2018-01-15")
    assert years == {2018}


def test_an_evening_calculates_its_own_day_once(harbour, monkeypatch):
    harbour.ok("publish harbour --through 2024-03-28")
    days, close = [], Market.close

    def watched(market, feed, day, *rest):
        days.append(str(day))
        return close(market, feed, day, *rest)

    monkeypatch.setattr(Market, "close", watched)
    closes = "date,KEEL,QUAY,BUOY,HAWSER,TIDE,PILOT\n2024-03-29,51.40,41.95,92.10,980,27.90,61.55"
    harbour.give(closes, index="harbour")
    assert days == ["2024-03-29"]
    harbour.ok("publish harbour --through 2024-03-29 --out daily")
    assert days == ["2024-03-29", "2024-03-29", "2024-04-01"]  # The files show the next open.


def test_the_past_is_answered_from_the_same_cache(warm, monkeypatch):
    then, asked = warm.version(), [f"{q} --known-at v{warm.version()}" for q in QUESTIONS]
    expected = answers(warm)
    warm.give("date,A,B\n2024-01-02,119,57", "--replace --reason corrected")
    warm.give("date,A,B\n2024-01-03,121,58\n2024-02-01,122,58")
    warm.ok("publish x --through 2024-01-03 --accept 'sparse closes'")
    decoded, decode = set(), EventMapper.to_domain_event

    def watched(mapper, stored, *how):
        decoded.add(stored.originator_version)
        return decode(mapper, stored, *how)

    monkeypatch.setattr(EventMapper, "to_domain_event", watched)
    assert [warm.ok(question).out for question in asked] == expected
    assert decoded == {then}


@pytest.mark.parametrize(
    "harm", [lambda data: data[:50], lambda data: data[:44] + b"0." + data[46:], None]
)
def test_a_lost_or_damaged_file_changes_no_answer(warm, harm):
    expected = answers(warm)
    for number in range(len(files(warm))):
        file = files(warm)[number]
        file.write_bytes(harm(file.read_bytes())) if harm else file.unlink()
        assert answers(warm) == expected


def test_a_year_whose_last_state_is_lost_comes_once(warm):
    expected = warm.levels()
    warm.ok("holdings x 2023-12-28")
    for file in warm.folder.glob("ledger.db.cache/*/state-2023-12-31-*"):
        file.unlink()
    assert warm.levels() == expected


def test_the_cache_of_another_history_changes_no_answer(warm):
    other = Desk(warm.folder, "other.db")
    other.load(PRICES.replace("110", "111"), start="2022-12-29")
    expected = answers(warm)
    shutil.copytree("other.db.cache", "ledger.db.cache", dirs_exist_ok=True)
    assert answers(warm) == expected


def test_forged_levels_in_a_checkpoint_are_neither_replayed_nor_published(warm):
    for file in warm.folder.glob("ledger.db.cache/*/year-2022-*"):
        forged = file.read_bytes()[40:].replace(b"105.00", b"999.00")
        file.write_bytes(cache_files._header(file.name, forged) + forged)
    assert (warm.levels()[1], warm.levels("--no-cache")[1]) == ("999.00", "105.00")
    warm.ok("publish x --through 2024-01-02 --accept 'sparse closes'")
    assert warm.levels()[1] == "105.00"
    warm.ok("verify")


def test_a_planted_file_cannot_name_a_function_to_call(warm):
    class Planted:
        def __reduce__(self):
            return os.mkdir, ("ran",)

    expected, data = answers(warm), pickle.dumps(Planted())
    for file in files(warm):
        file.write_bytes(cache_files._header(file.name, data) + data)
    assert answers(warm) == expected
    assert not (warm.folder / "ran").exists()
