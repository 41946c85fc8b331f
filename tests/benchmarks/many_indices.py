"""An evening close of a thousand indices of thirty names, from one vendor file."""

import random
import shutil

from indexledger import Ledger
from tests.benchmarks.markets import Market
from tests.benchmarks.timing import indexledger, report
from tests.support.servers import dask_cluster

INDICES, MEMBERS, UNIVERSE, DAYS = 1000, 30, 3000, 260


def evening(work):
    market, folder = Market(UNIVERSE, DAYS), work / "evening"
    _found_the_indices(market, folder)
    size = (folder / "ledger.db").stat().st_size / INDICES / DAYS
    report(f"{INDICES} indices with a year of history, stored", f"{size:.0f} bytes a day")
    alone = _close(market, folder, -3, "", "one process")
    _close(market, folder, -2, "--jobs 2", "--jobs 2", alone)
    with dask_cluster() as cluster:
        _close(market, folder, -1, f"--scheduler {cluster.address}", "two Dask workers", alone)
    for line in ("status", "verify"):
        report(f"{line} of all, in one process", indexledger(line, folder))


def _found_the_indices(market, folder):
    own, dice = Market(MEMBERS, DAYS), random.Random(1)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with Ledger(folder / "ledger.db", "bench") as ledger:
        for number in range(INDICES):
            columns = sorted(dice.sample(range(UNIVERSE), MEMBERS))
            own.names, own.closes = [market.names[c] for c in columns], market.closes[:, columns]
            ledger.load(own.lay_out(folder / "files", last=-3), index_id=f"i{number:04}")
        ledger.publish("*", market.days[-4], accept="invented")


def _close(market, folder, row, workers, how, alone=None):
    market.write_closes(folder / "day.csv", [row])
    imported = indexledger(f"import '*' day.csv {workers}", folder)
    published = indexledger(f"publish '*' --through {market.days[row]} {workers}", folder)
    seconds = imported.seconds + published.seconds
    figure = f"{imported.seconds:.1f} s + {published.seconds:.1f} s"
    report(
        f"import and publish a day, {how}", figure, alone and alone / seconds, None, alone and 1.6
    )
    return seconds
