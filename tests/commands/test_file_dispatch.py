"""Daily files that go out, become outdated, and go out again."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from domain.diagnostics import note
from tests.support.advice import follow
from tests.support.desk import read_csv
from tests.support.stories import DIVIDEND, PRICES, WITH_DIVIDEND

SPLIT = "record x split ex_date=2024-03-08 instrument=A ratio=2:1"


def manifest(folder, day="2024-03-07"):
    return json.loads(Path(folder, f"x_{day}_manifest.json").read_bytes())


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


@pytest.fixture
def sent(desk):
    desk.load(PRICES)
    desk.ok("publish x --through 2024-03-07 --out first")
    return desk


def test_a_publication_with_its_files_is_one_event(desk):
    desk.load(PRICES)
    before = desk.version()
    desk.ok("publish x --through 2024-03-07 --out first")
    desk.ok("files x 2024-03-07 --out second")
    assert manifest("first")["version"] == desk.version() == before + 1
    assert contents("first") == contents("second")


def test_a_late_action_makes_a_set_wrong_until_it_is_issued_again(sent):
    assert sent.ok(SPLIT).advises("files x 2024-03-07 --out")
    assert sent.status().has("outdated-files")
    sent.ok(f"files x 2024-03-07 --out look --known-at v{sent.version()}")
    assert sent.status().has("outdated-files")

    sent.ok("files x 2024-03-07 --out second")
    assert not sent.status().has("outdated-files")
    first, second = manifest("first"), manifest("second")
    assert first["replaces"] is None
    assert second["replaces"] == {"version": first["version"], "head": first["head"]}

    heads = sent.heads()
    sent.ok("files x 2024-03-07 --out third")
    sent.ok(f"files x 2024-03-07 --out old --known-at v{first['version']}")
    assert sent.heads() == heads
    assert contents("look") == contents("second") == contents("third")
    assert contents("old") == contents("first")
    sent.ok("verify")


def test_an_old_set_that_overwrites_a_newer_one_warns(sent):
    old = manifest("first")["version"]
    sent.ok(SPLIT)
    sent.ok("files x 2024-03-07 --out first")
    new = manifest("first")["version"]
    assert not sent.ok(f"files x 2024-03-07 --known-at v{old} --out other").has(
        "newer-set-overwritten"
    )
    overwritten = sent.ok(f"files x 2024-03-07 --known-at v{old} --out first")
    assert overwritten.has("newer-set-overwritten") and overwritten.advises(f"--known-at v{new}")
    assert not sent.ok(f"files x 2024-03-07 --known-at v{new} --out first").has(
        "newer-set-overwritten"
    )


def test_a_day_that_was_restated_away_is_official_without_a_level(sent):
    facts = (
        "disruption date=2024-03-07 until=2024-03-07",
        "amendment date=2024-03-05 disruption.days=3",
    )
    correction = sent.propose(" ".join(f"--fact '{fact}'" for fact in facts))
    sent.ok(f"correction approve x {correction}", "ben")
    assert not sent.ok("files x 2024-03-07 --out first").has("replay-differs-from-published")


def test_a_wrong_set_is_remembered_past_the_next_evening(sent):
    sent.ok(SPLIT)
    for day in ("2024-03-08", "2024-03-11"):
        assert not sent.give(f"date,A,B\n{day},59.{day[-1]},56.{day[-1]}").has("outdated-files")
        sent.ok(f"publish x --through {day} --out first")
    assert sent.status().has("outdated-files", days=["2024-03-07"])


@pytest.mark.parametrize(
    "fact",
    [
        "dividend ex_date=2024-03-15 instrument=A amount=1",
        "price date=2024-03-08 instrument=A close=119",
        "alias instrument=A alias=ALDER",
        "instrument instrument=C currency=EUR",
        "buyback ex_date=2024-03-08 instrument=A new=1 old=10 price=130",
    ],
)
def test_what_moves_no_figure_makes_no_set_wrong(sent, fact):
    assert not sent.ok(f"record x {fact}").has("outdated-files")
    assert not sent.status().has("outdated-files")


def test_withdrawing_the_late_action_makes_the_set_right_again(sent):
    sent.ok(SPLIT)
    sent.ok(f"{SPLIT} cancel=true --replace --reason 'another company'")
    assert not sent.status().has("outdated-files")


@pytest.mark.parametrize("goes_out", [False, True])
def test_only_a_set_that_went_out_can_become_wrong(desk, goes_out):
    desk.load(PRICES)
    desk.ok("files x 2024-03-07 --out preview")
    published_in = desk.rows("publish x --through 2024-03-07")[0]["version"]
    if goes_out:
        desk.ok("files x 2024-03-07 --out first")
        assert manifest("first")["version"] == int(published_in)
    desk.ok(SPLIT)
    assert desk.status().has("outdated-files") == goes_out


def test_a_restatement_names_its_sets_and_yields_the_restated_history(desk):
    desk.load(PRICES)
    for day in ("2024-03-04", "2024-03-05", "2024-03-06"):
        desk.ok(f"publish x --through {day} --out first")
    desk.ok(f"correction approve x {desk.propose(DIVIDEND)}", "ben")
    assert desk.status().advises("files x 2024-03-04 --to 2024-03-06 --out")
    desk.ok("files x 2024-03-05 --out second")
    assert desk.status().has("outdated-files", days=["2024-03-04", "2024-03-06"])
    desk.ok("files x 2024-03-04 --to 2024-03-06 --out second")
    assert not desk.status().has("outdated-files")

    desk.ok("publish x --through 2024-03-07 --out second")
    for day in ("2024-03-05", "2024-03-07"):
        rows = read_csv(f"second/x_{day}_restated.csv")
        assert [(row["date"], row["level"], row["first_published"]) for row in rows] == [
            ("2024-03-05", WITH_DIVIDEND[1], "105.00"),
            ("2024-03-06", WITH_DIVIDEND[2], "115.00"),
        ]
    desk.give("date,A,B\n2024-03-08,119,57")
    desk.ok("publish x --through 2024-03-08 --out second")
    assert not Path("second/x_2024-03-08_restated.csv").exists()


@pytest.mark.parametrize("options", ["", "--dry-run"])
def test_files_that_cannot_be_made_are_reported_in_advance(desk, options):
    desk.load(PRICES, '[[variants]]\nid = "NTR"\ncurrency = "EUR"\nreturns = "net"')
    desk.ok("record x dividend ex_date=2024-03-08 instrument=A amount=1")
    result = desk.fails(f"publish x --through 2024-03-07 --out first {options}")
    assert result.has("files-impossible", cause="missing-tax-rate")
    assert not Path("first").exists()


def test_a_set_that_was_not_written_has_not_gone_out(sent):
    sent.ok(SPLIT)
    Path("second/x_2024-03-07_manifest.json").mkdir(parents=True)
    sent.fails("files x 2024-03-07 --out second")
    assert sent.status().has("outdated-files")


def test_a_read_only_ledger_gives_the_same_set_and_warns_that_it_kept_no_record(sent):
    sent.ok(SPLIT)
    Path(sent.ledger).chmod(0o444)
    as_anyone = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    command = [sys.executable, "-m", "indexledger", *sent.words("files x 2024-03-07 --out look")]
    done = subprocess.run([*as_anyone, *command], capture_output=True, text=True, check=True)
    assert note("dispatch-not-recorded", cause="").text.strip() in done.stderr
    for file in Path().glob(f"{sent.ledger}*"):
        file.chmod(0o644)
    sent.ok("files x 2024-03-07 --out second")
    assert contents("look") == contents("second")


def test_ids_that_differ_only_in_case_keep_their_own_files(desk):
    desk.load(PRICES)
    desk.ok("load in --id X")
    desk.ok("publish '*' --through 2024-03-06 --out out")
    rows = desk.rows("files '*' 2024-03-06 --out out")
    written = [path for path in Path("out").rglob("*") if path.is_file()]
    assert {row["index"] for row in rows} == {"x", "X"}
    assert len({str(path).casefold() for path in written}) == len(rows) == 12
    assert manifest("out", "2024-03-06")["index"] == "x"


def test_the_set_of_a_retracted_day_is_replaced_when_it_is_published_again(sent):
    sent.ok("read-models --out tables.db")
    sent.ok(f"correction approve x {sent.propose('--retract-after 2024-03-06')}", "ben")
    sent.ok("read-models --out tables.db")
    with closing(sqlite3.connect("tables.db")) as tables:
        assert tables.execute("SELECT status FROM levels ORDER BY date").fetchall()[2:] == [
            ("published",),
            ("unpublished",),
        ]
    sent.ok("record x price date=2024-03-07 instrument=A close=117 --replace --reason final")
    sent.ok("publish x --through 2024-03-07 --out second")
    assert manifest("second")["replaces"]["version"] == manifest("first")["version"]
    assert not sent.status().has("outdated-files")


def test_the_set_of_a_retracted_day_is_not_forgotten(sent):
    retraction = sent.propose("--retract-after 2024-03-06")
    assert sent.ok(f"correction approve x {retraction}", "ben").has("retracted-files")
    assert sent.ok("files x 2024-03-07 --out look").has("preview-of-retracted-day")
    warnings = sent.status("warnings")
    assert warnings.has("retracted-files", days=["2024-03-07"])
    assert not follow(sent, warnings).has("retracted-files")
    assert sent.rows("status x")[0]["warnings"] is None


def test_a_retracted_level_is_listed_as_restated_unless_it_comes_back_as_it_was(sent):
    sent.ok(f"correction approve x {sent.propose('--retract-after 2024-03-05')}", "ben")
    sent.ok("record x price date=2024-03-07 instrument=A close=117 --replace --reason final")
    sent.ok("publish x --through 2024-03-07 --out second")
    (row,) = read_csv("second/x_2024-03-07_restated.csv")
    assert (row["date"], row["level"], row["first_published"]) == ("2024-03-07", "114.50", "115.00")


def test_nobody_is_asked_for_the_set_of_a_day_that_has_lost_its_level(desk):
    desk.load(PRICES)
    desk.ok("publish x --through 2024-03-05 --out daily")
    desk.ok(f"correction approve x {desk.propose('--retract-after 2024-03-04')}", "ben")
    desk.ok("record x closure calendar=weekdays date=2024-03-05")
    desk.ok("publish x --through 2024-03-06 --out daily")
    assert desk.rows("status x")[0]["warnings"] is None


def test_another_rounding_for_the_next_day_makes_a_set_wrong(desk):
    desk.load(PRICES)
    desk.ok("publish x --through 2024-03-05 --out daily")
    assert desk.ok("record x amendment date=2024-03-06 rounding.level=4").has("outdated-files")


def test_the_manifest_explains_the_minor_units_of_the_set(desk):
    rules = '[[variants]]\nid = "GTR"\ncurrency = "KWD"\nreturns = "gross"'
    desk.load(PRICES, rules, instruments="instrument,currency\nA,KWd\nB,KWD")
    desk.ok("files x 2024-03-05 --out daily")
    manifest = json.loads((desk.folder / "daily/x_2024-03-05_manifest.json").read_bytes())
    assert manifest["next"]["minor_units"] == {"KWd": ["KWD", 1000]}


def test_every_voided_set_is_asked_for_until_it_has_gone_out_again(desk):
    desk.load(PRICES)
    for day in ("2024-03-05", "2024-03-06", "2024-03-07"):
        desk.ok(f"publish x --through {day} --out first")
    desk.ok(f"correction approve x {desk.propose('--retract-after 2024-03-04')}", "ben")
    assert desk.ok("publish x --through 2024-03-05").has("outdated-files", days=["2024-03-05"])
    desk.ok("publish x --through 2024-03-07 --out second")
    assert manifest("second", "2024-03-06")["replaces"] is not None
    assert desk.status().has("outdated-files", days=["2024-03-05"])
    desk.ok("files x 2024-03-05 --out second")
    assert manifest("second", "2024-03-05")["replaces"] is not None
    assert desk.rows("status x")[0]["warnings"] is None


@pytest.mark.parametrize(
    "change",
    [
        "rebalance date=2024-03-15 members=B --replace --reason 'the wrong list'",
        "rebalance date=2024-03-15 cancel=true --replace --reason 'put off'",
        "closure calendar=weekdays date=2024-03-15",
        "termination date=2024-03-12",
    ],
)
def test_a_set_whose_pro_forma_was_replaced_must_go_out_again(desk, change):
    desk.load(PRICES)
    desk.ok("publish x --through 2024-03-05 --out first")
    assert not desk.ok("record x rebalance date=2024-03-15 members=A").has("outdated-files")
    desk.ok("publish x --through 2024-03-06 --out first")
    assert desk.ok(f"record x {change}").has("outdated-files", days=["2024-03-06"])
    desk.ok("publish x --through 2024-03-07 --out first")
    assert desk.status().has("outdated-files", days=["2024-03-06"])
    desk.ok("files x 2024-03-06 --out second")
    replaced = manifest("first", "2024-03-06")["version"]
    assert manifest("second", "2024-03-06")["replaces"]["version"] == replaced
    assert not desk.status().has("outdated-files")


def test_a_set_whose_constituents_do_not_give_its_level_says_so(sent):
    sent.ok(f"correction approve x {sent.propose(DIVIDEND)} --no-restate", "ben")
    sent.ok("files x 2024-03-07 --out second")
    (row,) = read_csv("second/x_2024-03-07_unrestated.csv")
    assert (row["level"], row["constituents_level"]) == ("115.00", WITH_DIVIDEND[3])
    assert "x_2024-03-07_unrestated.csv" in manifest("second")["sha256"]
