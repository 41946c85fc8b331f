"""A damaged or cut-off ledger or export is reported, and never read as another history."""

import random
from itertools import accumulate

import pytest

from tests.support.desk import Desk
from tests.support.effort import EFFORT
from tests.support.stories import publish_three_days

TRIALS = 40 * EFFORT
pytestmark = pytest.mark.scaled


def damaged(data, rng):
    """Return the data cut off, with a bit flipped, or partly zeroed, at a byte that is in use."""
    while not data[position := rng.randrange(len(data))]:
        pass
    flipped = bytes([data[position] ^ 1 << rng.randrange(8)])
    middle = rng.choice([flipped, flipped, bytes(512), None])
    return data[:position] + middle + data[position + len(middle) :] if middle else data[:position]


def test_a_damaged_ledger(desk, count):
    truth = {line: publish_three_days(desk).ok(line).out for line in ["log x --format csv"]}
    truth |= {line: desk.ok(line).out for line in ("levels x", "verify")}
    data, reported = (desk.folder / "ledger.db").read_bytes(), 0
    for seed in range(TRIALS):
        copy = Desk(desk.folder, desk.file(f"{seed}.db", damaged(data, random.Random(seed))))
        results = {line: copy.run(line) for line in truth}
        for line, result in results.items():
            assert (result.status == 1 and result.err) or result.out == truth[line], (seed, line)
        reported += results["verify"].status
    assert reported > TRIALS / 2
    count("damaged files", TRIALS)


def test_a_damaged_export(desk, count):
    publish_three_days(desk).ok("export x --out x.jsonl")
    data = (desk.folder / "x.jsonl").read_bytes()
    whole_lines = [data[:end] for end in accumulate(map(len, data.splitlines(True)[:-1]))]
    exports = [*whole_lines, *(damaged(data, random.Random(seed)) for seed in range(TRIALS))]
    for number, export in enumerate(exports):
        fresh = Desk(desk.folder, f"{number}.db")
        result = fresh.run(f"restore {desk.file('damaged.jsonl', export)}")
        assert fresh.heads() == ({} if result.status else desk.heads()), number
    count("damaged files", len(exports))
