"""Generated input to every reader. A refusal is fine; a traceback or a hang is not."""

import csv
import gzip
import json
import random
import shutil
import signal
from contextlib import contextmanager

import pytest

from tests.support.desk import Desk
from tests.support.effort import trials
from tests.support.packing import parquet, workbook, zipped
from tests.support.places import HARBOUR, ROOT
from tests.support.tampering import rewrite

pytestmark = pytest.mark.scaled

TRIALS = trials(20, 600)
TOKENS = [
    *(b"", b" ", b'"', b",", b";", b"\t", b"\n", b"\r", b"\0", b"\xff", b"-", b".", b"%", b"="),
    *(b"0", b"-1", b"1e9", b"1e-40", b"0.0000001", b"9" * 17, b"9" * 40, b"NaN", b"1/0", b"0:0"),
    *(b"1800-01-01", b"2199-12-31", b"2024-02-30", b"2024-01-06", b"1/2/24", b"true", b"null"),
    *(b"2024-01-03T23:00Z", b"date", b"close", b"cancel", b"KEEL", b"CASH", b"GBX", b"merger"),
    *(b"spin-off", b"[", b"{", b"[]", b"{}", "٣".encode(), "²".encode(), "€".encode()),
]
VALUES = [
    None,
    "",
    "x",
    "-1",
    "0",
    "2024-01-06",
    "1800-01-01",
    0,
    -1,
    10**30,
    1.5,
    True,
    [],
    {},
    ["x"],
]
SAMPLES = {
    "instruments": "instrument,currency,country,isin,date\n"
    "A,EUR,DE,DE0007164600,\nKEEL,USD,US,,2024-04-02",
    "aliases": "alias,instrument,date,until\nK,KEEL,2024-01-01,2024-06-30\nQ,QUAY,,",
    "prices": "date,instrument,close,volume\n2024-04-01,KEEL,51.5,100\n2024-04-02,QUAY,41.9,0",
    "wide": "date,KEEL,QUAY\n2024-04-01,51.5,41.8\n2024-04-02,51.6,41.9",
    "history": "Date,Symbol,Close,Dividends,Stock Splits\n2024-04-01,KEEL,51.5,0.2,2.0",
    "fx": "date,base,quote,rate\n2024-04-01,EUR,USD,1.08\n2024-04-01,EUR,GBP,0.85",
    "actions": "ex_date,instrument,kind,amount,new,old,price,other,tax\n"
    "2024-03-20,KEEL,dividend,0.4,,,,,0.2\n2024-03-21,QUAY,spin-off,,1,9,3,PILOT,\n"
    "2024-03-22,TIDE,merger,,1,2,30,KEEL,\n2024-03-25,BUOY,rights,,1,4,20,,",
    "members": "date,instrument,weight\n2024-03-20,KEEL,0.6\n2024-03-20,QUAY,0.4",
    "reference": "date,instrument,market_cap,group,picked\n2024-03-20,KEEL,1000,a,true",
    "signals": "date,name,value\n2024-03-20,light,1",
}


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        edges = [0, *(n + 1 for n, byte in enumerate(data) if byte in b',\n="'), len(data) + 1]
        cell = rng.randrange(len(edges) - 1)
        first, end = edges[cell], edges[cell + 1] - 1
        if rng.random() < 0.3:
            first = rng.randrange(len(data) + 1)
            end = first + rng.choice([0, 1, 1, 20])
        data = data[:first] + rng.choice([*TOKENS, data[first:end] * 2]) + data[end:]
    return data


PACKINGS = {
    "xlsx": workbook,
    "parquet": parquet,
    "jsonl": lambda rows: "\n".join(
        json.dumps(dict(zip(rows[0], r, strict=True))) for r in rows[1:]
    ).encode(),
    "zip": lambda rows: zipped("\n".join(map(",".join, rows))),
    "gzip": lambda rows: gzip.compress("\n".join(map(",".join, rows)).encode(), mtime=0),
}


@contextmanager
def trial(seed, given):
    def hangs(*_):
        pytest.fail("it hangs")

    signal.signal(signal.SIGALRM, hangs)
    signal.alarm(120)
    try:
        yield
    except BaseException as error:
        error.add_note(f"seed {seed}: {given!r:.1500}")
        raise
    finally:
        signal.alarm(0)


def fuzz(desk, count, make, line, index="harbour"):
    """Run each generated input on a copy of the ledger, which must then still answer or refuse."""
    heads = desk.heads()
    for seed in range(TRIALS):
        data, copy = make(random.Random(seed)), Desk(desk.folder, "copy.db")
        (desk.folder / "copy.db").unlink(missing_ok=True)
        if heads:
            shutil.copy(desk.ledger, "copy.db")
        with trial(seed, data):
            result = copy.run(line.format(desk.file("fuzzed", data)))
            assert result.status in (0, 1)
            if copy.heads() != heads:
                assert result.status == 0
                copy.ok("verify")
                assert copy.run(f"levels {index} --to 2024-12-31").status in (0, 1)
    count("generated inputs", TRIALS)


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_csv_file(harbour, count, kind):
    fuzz(harbour, count, lambda rng: mutated(SAMPLES[kind].encode(), rng), "import harbour {}")


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_file_of_another_format(harbour, count, packing):
    data = PACKINGS[packing](list(csv.reader(SAMPLES["prices"].splitlines())))
    fuzz(harbour, count, lambda rng: mutated(data, rng), "import harbour {}")


def test_a_methodology(desk, count):
    rules = (ROOT / "domain/rules/guidelines/platform-stars.toml").read_bytes().splitlines(True)
    data = b"".join(line for line in rules if not line.startswith(b"#")).split(b"[listed")[0]
    fuzz(desk, count, lambda rng: mutated(data.replace(b" = ", b"="), rng), "create {} --id x", "x")


def test_ticks(harbour, count):
    data = (HARBOUR / "ticks.csv").read_bytes()
    fuzz(harbour, count, lambda rng: mutated(data, rng), "live harbour {}")


def test_someone_elses_levels(harbour, count):
    data = b"date,variant,level\n2024-01-02,NTR,1000.00\n2024-01-03,PR,1001.5"
    fuzz(harbour, count, lambda rng: mutated(data, rng), "reconcile harbour {}")


def test_an_export(desk, count):
    data = (ROOT / "tests/formats/1/stream.jsonl").read_bytes()
    fuzz(desk, count, lambda rng: mutated(data, rng), "restore {}", "x")


def test_an_export_whose_chain_was_forged_to_fit(desk, count):
    def forged(rng):
        def edit(events):
            holder = rng.choice(events)[1]
            key = rng.choice([*(key for key in holder if key != "digest"), *["data"] * 20])
            while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.9:
                holder = holder[key]
                key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            holder[key] = rng.choice(VALUES)

        forger = Desk(desk.folder, "forged.db")
        shutil.copy(ROOT / "tests/formats/1/ledger.db", forger.ledger)
        rewrite(forger, edit)
        is_exported = forger.run("export x --out forged.jsonl").status == 0
        assert forger.run("verify").status in (0, 1)
        return (desk.folder / "forged.jsonl").read_bytes() if is_exported else b""

    fuzz(desk, count, forged, "restore {}", "x")
