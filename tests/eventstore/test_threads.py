"""Threads that share one `Ledger`."""

import datetime as dt
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from indexledger import Ledger
from tests.support.stories import LEVELS, PRICES
from tests.support.tampering import connect

CLOSE = {"date": "2024-03-08", "instrument": "A", "close": "120"}


@pytest.fixture(params=["sqlite", "memory", "postgres"])
def location(request, desk):
    if request.param == "postgres":
        return request.getfixturevalue("postgres_desk").ledger
    return ":memory:" if request.param == "memory" else desk.ledger


class Pause:
    """A clock that holds up one thread at its nth reading."""

    def __init__(self):
        self.reached, self.over, self._left = threading.Event(), threading.Event(), {}

    def at(self, reading, call, *arguments):
        self._left[threading.get_ident()] = reading
        return call(*arguments)

    def __call__(self):
        if (thread := threading.get_ident()) in self._left:
            self._left[thread] -= 1
            if self._left[thread] == 0:
                self.reached.set()
                assert self.over.wait(60)
        return dt.datetime.now(dt.UTC)


def test_more_threads_than_connections_start_a_ledger_and_work_in_it(desk, location):
    folder, names = desk.lay_out(PRICES), [f"x{number}" for number in range(10)]

    def work(name):
        ledger.load(folder, index_id=name)
        ledger.close()
        ledger.publish(name, "2024-03-07")
        return [str(row["level"]) for row in ledger.levels(name)]

    with Ledger(location, "ana") as ledger, ThreadPoolExecutor(len(names)) as threads:
        assert list(threads.map(work, names)) == [LEVELS] * len(names)
        assert [row["index"] for row in ledger.verify()] == names


def test_a_command_does_not_wait_in_the_batch_of_another_thread(desk, location):
    pause = Pause()
    with Ledger(location, "ana", clock=pause) as ledger, ThreadPoolExecutor() as threads:
        for name in ("eu-1", "eu-2", "us"):
            ledger.load(desk.lay_out(PRICES), index_id=name)
        family = threads.submit(pause.at, 3, ledger.record, "eu-*", "price", CLOSE)
        assert pause.reached.wait(60)
        try:
            ledger.record("us", "price", CLOSE)
            assert str(ledger.log("us")[-1]["date"]) == "2024-03-08"
        finally:
            pause.over.set()
        assert [row["events"] for row in family.result()] == [1, 1]


def test_a_writer_that_waits_for_its_index_holds_up_no_reader(postgres_desk):
    postgres_desk.load(PRICES)
    with Ledger(postgres_desk.ledger, "ana") as ledger, ThreadPoolExecutor() as threads:
        with connect(postgres_desk) as database:
            database.execute("SELECT pg_advisory_lock(hashtextextended('x', 0))")
            writer = threads.submit(ledger.record, "x", "price", CLOSE)
            while not database.execute("SELECT FROM pg_locks WHERE NOT granted").fetchall():
                assert not writer.done()
                time.sleep(0.01)
            assert len(ledger.levels("x")) == len(LEVELS)
        assert writer.result()[0]["events"] == 1
