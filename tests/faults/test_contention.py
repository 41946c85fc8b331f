"""Many commands on one index at once."""

import datetime as dt
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.desk import Desk
from tests.support.effort import EFFORT
from tests.support.fault_injection import in_a_process

WRITERS, ROUNDS = 8, 2 * EFFORT - 1


def at_once(desk, lines, processes):
    with ThreadPoolExecutor(processes) as pool:
        return list(pool.map(lambda line: in_a_process(desk, line), lines))


@pytest.mark.scaled
def test_eight_writers_land_whole_beside_readers_and_backups(either_desk, count):
    desk, imports = either_desk, range(WRITERS * ROUNDS)
    desk.load("date,A,B\n2024-03-04,100,50")
    lines = []
    for n in imports:
        days = (dt.date(2024, 3, 5) + dt.timedelta(2 * n + later) for later in (0, 1))
        two_days = desk.file(f"{n}.csv", "date,A,B" + "".join(f"\n{day},101,51" for day in days))
        reading = ["log x --kind price --format json", "verify", f"backup --out copy{n}.db"]
        lines += [f"import x {two_days}", reading[n % 3]]
    results = at_once(desk, lines, 2 * WRITERS)
    assert [result.err for result in results if result.status] == []
    assert len(desk.cells()) == 2 + 4 * len(imports)
    seen = [json.loads(result.out) for result in results if result.out.startswith("[")]
    for backup in desk.folder.glob("copy*.db"):
        Desk(desk.folder, backup.name).ok("verify")
        seen.append(Desk(desk.folder, backup.name).rows("log x --kind price"))
    assert {len(events) % 2 for events in seen} == {1}, "someone saw half a command"
    desk.ok("verify")
    count("commands at once", len(lines))


def test_of_writers_that_contradict_each_other_one_lands(either_desk):
    either_desk.load("date,A,B\n2024-03-04,100,50")
    lines = [f"record x price date=2024-03-05 instrument=A close=10{n}" for n in range(WRITERS)]
    results = at_once(either_desk, lines, WRITERS)
    (winner,) = (n for n, result in enumerate(results) if result.status == 0)
    assert either_desk.cells()["2024-03-05", "A"] == f"10{winner}"
    assert sum(result.has("conflict") for result in results) == WRITERS - 1


def test_a_new_ledger_can_be_started_by_many_at_once(either_desk):
    lines = [f"create {either_desk.methodology()} --id i{n}" for n in range(WRITERS)]
    assert [result.err for result in at_once(either_desk, lines, WRITERS) if result.status] == []
    assert len(either_desk.heads()) == WRITERS
