"""One command on many indices: here, in local processes, and on a Dask cluster."""

import datetime as dt
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from domain.diagnostics import note
from hatch_build import INNER
from indexledger import Ledger, Workers
from tests.support.messages import Messages, message, raises_refusal
from tests.support.places import ROOT
from tests.support.servers import dask_cluster, free_port
from tests.support.stories import LEVELS, PRICES
from tests.support.thorough import thorough

VENDOR = "date,A,B,C\n2024-03-08,120,60,7\n2024-03-11,122,61,8"
ALL_LEVELS = [*LEVELS, "120.00", "122.00"]


def family(desk, size):
    folder = desk.lay_out(PRICES)
    for number in range(size):
        desk.ok(f"load {folder} --id eu-{number:02}")
    return desk.file("vendor.csv", VENDOR)


def assert_closed_once(desk):
    for index in desk.heads():
        kinds = [row["kind"] for row in desk.rows(f"log {index} --from 2024-03-08")]
        assert kinds == ["price", "price", "publication"]
        assert desk.levels(index=index) == ALL_LEVELS


def test_a_file_goes_to_every_index_that_knows_its_instruments(desk):
    vendor = family(desk, 2)
    desk.ok("load --id us " + desk.lay_out("date,C\n2024-03-04,5"))
    desk.ok("load --id other " + desk.lay_out("date,Z\n2024-03-04,5"))
    events = {row["index"]: row["events"] for row in desk.rows(f"import '*' {vendor}")}
    assert events == {"eu-00": "2", "eu-01": "2", "other": "0", "us": "2"}
    assert desk.levels(index="us")[-1] == "160.00"
    assert [row["index"] for row in desk.rows("status 'eu-*,us'")] == ["eu-00", "eu-01", "us"]
    assert desk.fails("verify 'asia-*'").has("no-such-index", "asia-*")


@pytest.mark.parametrize("workers", ["", pytest.param("--jobs 2", marks=thorough)])
def test_one_failure_holds_up_no_other_and_a_second_run_finishes(either_desk, workers):
    desk, vendor = either_desk, family(either_desk, 3)
    desk.ok("record eu-01 price date=2024-03-08 instrument=A close=1")
    result = desk.run(f"import 'eu-*' {vendor} {workers} --format json")
    assert (result.status, [row["index"] for row in json.loads(result.out)]) == (
        1,
        ["eu-00", "eu-02"],
    )
    assert result.has("conflict", indices=["eu-01"], file="vendor.csv", line=2)
    assert result.has("indices-done", done=2, count=3, failed=1)
    again = desk.rows(f"import 'eu-*' {vendor} {workers} --replace --reason 'a slip'")
    assert [row["events"] for row in again] == ["0", "2", "0"]
    desk.ok(f"publish 'eu-*' --through 2024-03-11 {workers}")
    assert [desk.levels(index=index) for index in desk.heads()] == [ALL_LEVELS] * 3


def test_a_shared_commit_that_is_overtaken_is_done_again_index_by_index(either_desk):
    desk, vendor, asked = either_desk, family(either_desk, 3), []

    def clock():
        asked.append(None)
        if len(asked) == 5:  # The first index has decided, and waits for the others.
            desk.ok("record eu-00 price date=2024-03-08 instrument=A close=1")
        return dt.datetime.now(dt.UTC)

    with Ledger(desk.ledger, "ana", clock=clock) as ledger:
        receipts = ledger.import_files("eu-*", vendor)
    assert [(row["index"], row["events"]) for row in receipts] == [("eu-01", 2), ("eu-02", 2)]
    assert Messages(receipts.diagnostics).has("conflict", indices=["eu-00"], severity="error")
    assert desk.levels(index="eu-01") == ALL_LEVELS
    desk.ok("verify")


def test_when_all_fail_the_columns_are_still_there(desk):
    family(desk, 2)
    result = desk.run("publish '*' --through 2024-03-12 --format csv")
    assert (result.status, result.out.split(",")[:2]) == (1, ["index", "date"])


@thorough
def test_a_cluster_gives_the_same_digits_though_a_worker_is_killed(either_desk):
    desk, vendor = either_desk, family(either_desk, 40)
    with dask_cluster(2) as cluster:
        before, scheduler = desk.heads(), f"--scheduler {cluster.address}"
        importing = desk.start(f"import '*' {vendor} {scheduler}")
        while desk.heads() == before and importing.poll() is None:
            time.sleep(0.005)
        cluster.workers[0].kill()
        assert before.items() & desk.heads().items(), "the kill came after the work"
        _, output = importing.communicate(timeout=200)
        all_done = note("indices-done", done=40, count=40, failed=0)
        assert (importing.returncode, all_done.text in output) == (0, True), output
        assert desk.process(f"publish '*' --through 2024-03-11 {scheduler}").status == 0
        verified = desk.process(f"verify {scheduler}")
    assert verified.out == desk.ok("verify").out
    assert_closed_once(desk)


def test_a_script_needs_no_main_guard(desk):
    family(desk, 2)
    script = """
        import datetime as dt
        from indexledger import Ledger, Workers
        print("started")
        ledger = Ledger(user="ana", clock=lambda: dt.datetime.now(dt.UTC))
        last = ledger.publish("*", through="2024-03-07", workers=Workers(jobs=200)).diagnostics[-1]
        print(last.code, last.values["done"], last.values["count"], last.values["failed"])
    """
    done = subprocess.run([sys.executable, desk.file("mine.py", script)], capture_output=True)
    assert done.stdout == b"started\nindices-done 2 2 0\n", done.stderr


def test_workers_are_counted_in_whole_numbers():
    with pytest.raises(TypeError, match="whole number"):
        Workers("2")
    with raises_refusal("invalid-jobs", jobs=-1):
        Workers(-1)


def another_release(desk):
    for package in INNER:
        shutil.copytree(ROOT / package, desk.folder / "other" / package)
    with (desk.folder / "other/domain/exact.py").open("a") as file:
        file.write("ROUNDS_DIFFERENTLY = True")
    return {"cwd": desk.folder / "other"}


@thorough
def test_a_worker_of_another_release_is_refused(desk):
    family(desk, 2)
    with dask_cluster(1, **another_release(desk)) as cluster:
        refusal = desk.fails(f"publish '*' --through 2024-03-07 --scheduler {cluster.address}")
    mismatch = refusal.one("worker-has-other-release").values
    ours, theirs = mismatch["release"], mismatch["workers"][0].values["release"]
    assert ours != theirs and ours.split()[:2] == theirs.split()[:2]  # Only the digests differ.


@thorough
@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_cluster_that_loses_its_last_worker(desk, monkeypatch, caplog, is_replaced):
    def clock():
        if os.getpid() != ours:
            os.kill(os.getpid(), signal.SIGKILL)
        return dt.datetime.now(dt.UTC)

    def replace(record):
        cluster.add_worker(**another_release(desk))
        return True

    ours, log = os.getpid(), logging.getLogger("indexledger")
    family(desk, 2)
    before = desk.heads()
    monkeypatch.setattr(
        "commands.runtime.parallel.cluster.NO_WORKER_SECONDS", 120 if is_replaced else 1
    )
    monkeypatch.setattr(log, "filters", [replace] if is_replaced else [])
    with dask_cluster(1) as cluster, Ledger(desk.ledger, "ana", clock=clock) as ledger:
        rows = ledger.publish("*", through="2024-03-07", workers=Workers(scheduler=cluster.address))
    assert f"no Dask worker is left at {cluster.address}; waiting" in caplog.text
    new_worker = message(
        "worker-has-other-release", workers=[message("release-of-worker", subject=None)]
    )
    none_left = message("no-worker-left", cluster.address)
    assert Messages(rows.diagnostics[:1]).has(new_worker if is_replaced else none_left)
    assert (rows.ok, desk.heads()) == (False, before)


def test_a_scheduler_that_does_not_answer_is_named(desk, monkeypatch):
    monkeypatch.setattr("commands.runtime.parallel.cluster.SCHEDULER_TIMEOUT_SECONDS", 0.3)
    family(desk, 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    assert desk.fails(f"verify --scheduler {address}").has("no-scheduler", address)
