"""What users stored under any format opens, whole, and gives the same bytes everywhere."""

import json
import os
import shutil
from pathlib import Path

import pytest

from domain.state.events import TOPICS
from tests.support.desk import Desk, read_csv

HERE = Path(__file__).parent
EACH_LINE = """
import shlex, sys
from indexledger.__main__ import main

options = sys.argv[1:]
for line in sys.stdin:
    sys.argv[1:] = [*options, *shlex.split(line)]
    try:
        main()
    except SystemExit as end:
        assert end.code == 0, line
"""


@pytest.fixture(params=sorted(folder.name for folder in HERE.glob("[0-9]")))
def sample(request):
    return HERE / request.param


def assert_is_whole(desk, sample):
    desk.ok(f"verify x --head {(sample / 'head').read_text()}")
    levels, expected = desk.rows("levels x --no-cache"), read_csv(sample / "levels.csv")
    assert [{key: row[key] or "" for key in expected[0]} for row in levels] == expected


def test_a_stored_ledger_opens_and_takes_more(desk, sample):
    shutil.copy(sample / "ledger.db", desk.ledger)
    assert_is_whole(desk, sample)
    desk.ok("publish x --through 2024-03-19 --accept 'an invented market'")
    desk.ok("verify")


def test_a_stored_export_restores(either_desk, sample):
    either_desk.ok(f"restore {sample / 'stream.jsonl'}")
    assert_is_whole(either_desk, sample)


def test_the_samples_hold_every_kind_of_event():
    lines = [line for file in HERE.glob("*/*.jsonl") for line in file.read_bytes().splitlines()[1:]]
    assert {json.loads(line)["kind"] for line in lines} == set(TOPICS)


def test_an_export_of_a_newer_format_is_refused(desk):
    newer = (
        (HERE / "1/stream.jsonl").read_bytes().replace(b'"indexledger": 1', b'"indexledger": 99')
    )
    assert desk.fails(f"restore {desk.file('newer.jsonl', newer)}").has("newer-format", format=99)


def test_the_bytes_do_not_depend_on_zone_locale_or_hash_seed(desk):
    settings = [
        ("UTC", "C.UTF-8", "1"),
        ("Pacific/Kiritimati", "C", "2"),
        ("America/Adak", "de_DE", "3"),
    ]
    lines = """files x 2024-03-07 --out out
        export x --out out/stream.jsonl
        audit-pack x --out out/pack.zip
        report x --out out/report.html
        explain x 2024-03-08
        log x --format json"""
    made = []
    for zone, locale, seed in settings:
        there = Desk(desk.folder / seed, "ledger.db")
        there.file("ledger.db", (HERE / "1/ledger.db").read_bytes())
        variables = {"TZ": zone, "LC_ALL": locale, "PYTHONHASHSEED": seed, "PYTHONUTF8": "0"}
        printed = there.process(
            "", given=lines, program=("-c", EACH_LINE), cwd=there.folder, env=os.environ | variables
        )
        assert printed.status == 0, printed.err
        made.append(
            (printed, {file.name: file.read_bytes() for file in there.folder.glob("out/*")})
        )
    assert made[0] == made[1] == made[2]
    assert made[0][1]["stream.jsonl"] == (HERE / "1/stream.jsonl").read_bytes()
    assert made[0][1]["x_2024-03-07_manifest.json"] == (HERE / "1/manifest.json").read_bytes()
