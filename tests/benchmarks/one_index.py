"""One index: beside the peers, with many actions, from day to day, and at ten times the size."""

import shutil
import sys
from decimal import Decimal
from functools import partial
from pathlib import Path

from tests.benchmarks.markets import Market
from tests.benchmarks.timing import best_of, indexledger, report, timed

NAMES, DAYS = 500, 5200
PEERS = {"py-beacon-kit-0.9.7": "beacon", "vectorbt-1.2.2": "vectorbt", "bt-1.4.1": "bt"}
REPLAY = "levels bench --no-cache --format csv"


def peers(work):
    for names, times_as_fast in ((30, 3), (NAMES, 7)):
        market = Market(names, DAYS)
        folder = market.lay_out(work / f"peers-{names}")
        scripts = {
            peer: (work.parent / "peers" / peer / "bin/python", s) for peer, s in PEERS.items()
        }
        scripts |= {f"bare {s}": (sys.executable, s) for s in ("numpy", "decimal")}
        attempts = [partial(script, *each, folder) for each in scripts.values()]
        load, replay, *others = best_of(partial(_load, folder), partial(_replay, folder), *attempts)
        runs = dict(zip(scripts, others, strict=True))
        unrounded = _load(market.lay_out(work / f"unrounded-{names}", shares=12))
        for name, run in runs.items():
            level = _last_level(load if name == "bare decimal" else unrounded, 5)
            if abs(Decimal(run.out) - level) > Decimal("1e-6"):
                sys.exit(f"{name} ends on {run.out.strip()}, and the ledger on {level}")
            report(f"{names} names: {name}, ends on {level}", run)
        fastest, is_large = min(runs[peer] for peer in PEERS).seconds, names == NAMES
        report("load, over the fastest peer", load, load.seconds / fastest, is_large and 0.4)
        ratio = fastest / replay.seconds
        report("levels --no-cache, under the fastest peer", replay, ratio, at_least=times_as_fast)
    report("peak memory, in MB", "", max(load.megabytes, replay.megabytes), 400)
    stored, given = ((folder / name).stat().st_size for name in ("ledger.db", "prices.csv"))
    report("ledger file, over the CSV", f"{stored / 2**20:.1f} MB", stored / given, 1)


def actions(work):
    market = Market(NAMES, DAYS)
    for formula in ("standard", "divisor"):
        folders = [
            market.lay_out(work / f"{formula}-{e}", formula, eventful=e) for e in (False, True)
        ]
        loads = [_load(folder) for folder in folders]
        plain, eventful = best_of(*(partial(_replay, folder) for folder in folders))
        report(f"{formula}, eventful: load", loads[1])
        ratio = eventful.seconds / plain.seconds
        report(f"{formula}, eventful: levels --no-cache, over plain", eventful, ratio, 2.5)


def daily(work):
    attempts = []
    for days in (DAYS // 20, DAYS):
        market = Market(NAMES, days)
        folder = market.lay_out(work / f"daily-{days}", last=-3)
        _load(folder)
        indexledger(f"publish bench --through {market.days[-4]} --accept invented", folder)
        attempts.append(partial(_close_a_day, market, folder, iter((-3, -2, -1))))
    short, long = best_of(*attempts)
    report("import and publish a day, on 1 year", short)
    report("the same on 20 years, over 1 year", long, long.seconds / short.seconds, 1.3)
    fact = f"capital-return ex_date={market.days[-22]} instrument=S0001 amount=0.5"
    proposal = f"correction propose bench --fact '{fact}' --reason late"
    correction = indexledger(proposal, folder).out.strip()
    questions = {
        "diff of a correction a month back": f"diff bench published {correction}",
        "holdings, at a year's end": "holdings bench 2015-12-30",
        "explain, at a year's end": "explain bench 2015-12-30",
    }
    # The published days are read rather than calculated, so the yardstick is unpublished.
    unpublished = market.lay_out(work / "daily-unpublished")
    _load(unpublished)
    asked = (partial(indexledger, line, folder) for line in questions.values())
    replay, *runs = best_of(partial(_replay, unpublished), *asked)
    for question, run in zip(questions, runs, strict=True):
        report(f"{question}, over a full replay", run, run.seconds / replay.seconds, 0.5)


def past(work):
    """Time queries into the past, on twenty years whose last month was closed day by day."""
    market, month = Market(NAMES, DAYS), 22
    folder = market.lay_out(work / "past", last=-month)
    _load(folder)
    indexledger(f"publish bench --through {market.days[-month - 2]} --accept invented", folder)
    then = _version(folder)
    rows = iter(range(-month, 0))
    for _ in range(month):
        _close_a_day(market, folder, rows)
    day = market.days[-month - 60]
    questions = {
        "levels": f"levels bench --from {day} --to {day}",
        "holdings": f"holdings bench {day}",
        "explain": f"explain bench {day}",
        "diff": f"diff bench published {{}} --from {day} --to {day}",
    }
    for name, line in questions.items():
        lines = [f"{line.format(known)} --known-at {known}" for known in (f"v{then}", "now")]
        earlier, now = best_of(*(partial(indexledger, each, folder) for each in lines))
        report(f"{name} as known a month ago, over now", earlier, earlier.over(now), 1.5)


def growth(work):
    sizes = {"usual": (NAMES, DAYS), "names": (10 * NAMES, DAYS), "days": (NAMES, DAYS // 10)}
    folders = [Market(*size).lay_out(work / f"growth-{name}") for name, size in sizes.items()]
    for step, attempt in (("load", _load), ("levels --no-cache", _replay)):
        usual, wide, short = best_of(*(partial(attempt, folder) for folder in folders))
        for what, large, small in (("names", wide, usual), ("days", usual, short)):
            if (step, what) == ("load", "names"):
                report("load of 5,000 names: peak memory, in MB", "", large.megabytes, 800)
            report(f"{step}, ten times the {what}: time", large, large.seconds / small.seconds, 12)
            report(
                f"{step}, ten times the {what}: memory", "", large.megabytes / small.megabytes, 12
            )


def _load(folder):
    shutil.rmtree(folder / "ledger.db.cache", ignore_errors=True)
    (folder / "ledger.db").unlink(missing_ok=True)
    return indexledger("load . --format csv", folder)


def _version(folder):
    return indexledger("list --format csv", folder).out.splitlines()[1].split(",")[4]


def _replay(folder):
    return indexledger(REPLAY, folder)


def script(python, name, folder):
    return timed([python, Path(__file__).parent / f"peers/with_{name}.py", "prices.csv"], folder)


def _last_level(run, column):
    return Decimal(run.out.splitlines()[-1].split(",")[column])


def _close_a_day(market, folder, rows):
    row = next(rows)
    market.write_closes(folder / "day.csv", [row])
    imported = indexledger("import bench day.csv", folder)
    published = indexledger(f"publish bench --through {market.days[row]}", folder)
    return imported._replace(seconds=imported.seconds + published.seconds)
