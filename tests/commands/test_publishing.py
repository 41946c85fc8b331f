"""The daily close, and what a published day is proof against."""

import hashlib
import json

import pytest

from tests.support.desk import read_csv
from tests.support.stories import LEVELS, PRICES, publish_three_days

LISTED = "instrument,currency,exchange\nA,EUR,XETR\nB,EUR,XETR"


def test_each_level_shows_its_status(desk):
    publish_three_days(desk, "live_date = 2024-03-05")
    correction = desk.propose("--fact 'price date=2024-03-06 instrument=A close=121'")
    desk.ok(f"correction approve x {correction}", "ben")
    statuses = [row["status"] for row in desk.rows("levels x")]
    assert statuses == ["back-tested", "published", "restated", "unpublished"]


@pytest.mark.parametrize(
    "fact",
    [
        "price date=2024-03-05 instrument=A close=110.000001",
        "price date=2024-03-05 instrument=A cancel=true",
        "dividend ex_date=2024-03-06 instrument=B amount=0.01",
        "determined-price date=2024-03-06 instrument=B price=54",
        "rebalance date=2024-03-06 members=A",
        "closure date=2024-03-05 calendar=weekdays",
        "amendment date=2024-03-04 rounding.shares=0",
        "termination date=2024-03-05",
        "instrument instrument=A currency=USD",
    ],
)
def test_nothing_changes_a_published_day_but_a_correction(desk, fact):
    publish_three_days(desk)
    assert desk.fails(f"record x {fact} --replace --reason late").advises("correction propose")


@pytest.mark.parametrize(
    "fact",
    [
        "instrument instrument=A currency=EUR country=DE name=Renamed",
        "rate date=2024-03-04 base=EUR quote=USD rate=1.1",
        "volume date=2024-03-05 instrument=A volume=1000",
        "buyback ex_date=2024-03-05 instrument=A new=1 old=10 price=120",
    ],
)
def test_a_late_fact_that_changes_no_published_day_gets_in(desk, fact):
    publish_three_days(desk).ok(f"record x {fact} --replace --reason late")
    assert desk.levels() == LEVELS
    desk.ok("verify")


def test_a_gap_on_an_open_day_needs_a_recorded_reason(desk):
    desk.load(PRICES.replace("110,50", ",50"), instruments=LISTED)
    assert desk.fails("publish x --through 2024-03-06").has("missing-close", instruments=["A"])
    desk.ok("publish x --through 2024-03-06 --accept 'A did not trade'")
    assert desk.rows("log x --kind acceptance")[0]["reason"] == "A did not trade"
    assert desk.fails("publish x --through 2024-03-08").has("closes-end", newest="2024-03-07")


def test_it_calculates_through_a_day_on_which_all_were_shut(desk):
    desk.load("date,A,B\n2024-03-28,100,50", start="2024-03-28", instruments=LISTED)
    desk.ok("publish x --through 2024-04-01")  # Good Friday and Easter Monday.
    assert desk.levels() == ["100.00"] * 3


def test_publishing_again_records_nothing(desk):
    heads = publish_three_days(desk).heads()
    assert desk.ok("publish x --through 2024-03-06").has("already-published", "x")
    assert desk.heads() == heads


def test_the_daily_files_come_out_the_same_as_known_then(desk):
    desk.load(PRICES, instruments="instrument,currency,name\nA,EUR,=SUM(A1)\nB,EUR,Plain")
    desk.ok("record x split ex_date=2024-03-07 instrument=B ratio=2:1")
    desk.ok("record x rebalance date=2024-03-15 members=A,B weights=0.6,0.4")
    desk.ok("publish x --through 2024-03-06 --out then")
    then = {f.name.split("_")[2]: f for f in (desk.folder / "then").iterdir()}
    manifest = json.loads(then["manifest.json"].read_text())
    assert (manifest["version"], manifest["head"]) == desk.heads()["x"]
    for name, digest in manifest["sha256"].items():
        assert hashlib.sha256((desk.folder / "then" / name).read_bytes()).hexdigest() == digest

    def column(file, name):
        return [row[name] for row in read_csv(then[f"{file}.csv"])]

    assert column("levels", "level") == ["115.00"]
    assert column("closing", "shares") == ["0.500000", "1.000000"]
    assert column("closing", "name") == ["'=SUM(A1)", "Plain"]
    assert column("opening", "shares") == ["0.500000", "2.000000"]
    assert column("opening", "price") == ["120.000000", "27.500000"]
    assert column("proforma", "weight") == ["0.600000000000", "0.400000000000"]
    assert column("actions", "kind") == ["split"]

    correction = desk.propose("--fact 'price date=2024-03-06 instrument=A close=121'")
    desk.ok(f"correction approve x {correction}", "ben")
    desk.ok(f"files x 2024-03-06 --out again --known-at v{manifest['version']}")
    for file in then.values():
        assert (desk.folder / "again" / file.name).read_bytes() == file.read_bytes()
