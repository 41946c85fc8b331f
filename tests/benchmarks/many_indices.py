"""The evening close of a family of indices of thirty names, from one vendor file."""

import os
import random
import shutil
import sys
from functools import partial

import psycopg

from indexledger import Ledger
from tests.benchmarks.markets import Market
from tests.benchmarks.one_index import DAYS, NAMES, script
from tests.benchmarks.timing import best_of, indexledger, report
from tests.support.servers import dask_cluster, postgres_cluster

MEMBERS, UNIVERSE = 30, 3000
LATE_DECEMBER, EARLY_JANUARY = 258, 266
"""These count weekdays from the market's first day, 2 January."""


def evening(work):
    late, early = (
        Family(work / f"evening-{days}", 200, days) for days in (LATE_DECEMBER, EARLY_JANUARY)
    )
    yardstick = Market(NAMES, DAYS).lay_out(work / f"peers-{NAMES}")
    bare = partial(script, sys.executable, "decimal", yardstick)
    december, january, decimal = best_of(late.close, early.close, bare)
    report("the bare Decimal script on 500 names", decimal)
    report("200 indices in late December, over that", december, december.over(decimal), 1)
    report("the same over early January", january, december.over(january), 1.2)


def cluster(work):
    os.environ["INDEXLEDGER_CACHE"] = str(work / "cluster" / "cache")
    with postgres_cluster() as server:
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute("CREATE DATABASE evening")
        family = Family(work / "cluster", 1000, LATE_DECEMBER, f"{server}/evening")
        with psycopg.connect(family.ledger) as connection:
            (size,) = connection.execute("SELECT pg_database_size('evening')").fetchone()
        report("1,000 indices on PostgreSQL, stored", f"{size / 1000 / LATE_DECEMBER:.0f} B a day")
        alone = family.close()
        report("import and publish a day, one process", alone)
        run = family.close("--jobs 2")
        report("the same with --jobs 2, times as fast", run, alone.over(run))
        with dask_cluster(2) as dask:
            run = family.close(f"--scheduler {dask.address}")
        report("the same on two Dask workers, times as fast", run, alone.over(run))
        for line in ("status", "verify"):
            report(f"{line} of all, in one process", family.run(line))


class Family:
    """Indices that are published up to the last three days, which `close` takes in turn."""

    def __init__(self, folder, indices, days, ledger=None):
        self.folder, self.ledger = folder, ledger or str(folder / "ledger.db")
        self.market, self._rows = Market(UNIVERSE, days), iter((-3, -2, -1))
        own, rng = Market(MEMBERS, days), random.Random(1)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        with Ledger(self.ledger, "bench") as founding:
            for number in range(indices):
                columns = sorted(rng.sample(range(UNIVERSE), MEMBERS))
                own.names = [self.market.names[column] for column in columns]
                own.closes = self.market.closes[:, columns]
                founding.load(own.lay_out(folder / "files", last=-3), index_id=f"i{number:04}")
            assert founding.publish("*", self.market.days[-4], accept="invented").ok

    def run(self, line):
        return indexledger(f"--ledger {self.ledger} {line}", self.folder)

    def close(self, workers=""):
        row = next(self._rows)
        self.market.write_closes(self.folder / "day.csv", [row])
        imported = self.run(f"import '*' day.csv {workers}")
        published = self.run(f"publish '*' --through {self.market.days[row]} {workers}")
        return imported._replace(seconds=imported.seconds + published.seconds)
