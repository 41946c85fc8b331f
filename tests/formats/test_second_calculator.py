"""What calculator 2 published is made again to the byte, and its differences are settled."""

import json
from pathlib import Path

import pytest

from tests.formats.old_streams import FOLDER
from tests.support.desk import read_csv

HERE = Path(__file__).parent


@pytest.fixture
def upgraded(desk):
    desk.ok(f"restore {FOLDER}/second-calculator.jsonl")
    return desk


@pytest.mark.parametrize("day", ["2024-03-05", "2024-03-11"])
def test_its_files_are_made_again_to_the_byte(upgraded, day):
    """The manifest holds the digest of every other file."""
    sent = (FOLDER / f"second-calculator-{day}.json").read_bytes()
    upgraded.ok("record x alias alias=ALDER instrument=A")
    upgraded.ok(f"files x {day} --out again --known-at v{json.loads(sent)['version']}")
    assert Path(f"again/x_{day}_manifest.json").read_bytes() == sent


def test_a_level_that_differs_stays_official_until_a_correction_settles_it(upgraded):
    assert upgraded.ok("verify x").has("upgrade-changes-levels", earlier_calculator=2, calculator=3)
    assert upgraded.status("stops").has("upgrade", first="2024-03-11")
    assert upgraded.levels()[-1] == "100.00"
    (shares,) = upgraded.rows("diff x published --show shares")
    assert (shares["before"], shares["after"]) == ("1.000000", "0.900000")
    causes = upgraded.rows("diff x published --show causes")
    assert [row["kind"] for row in causes] == ["upgrade", "price"]

    left_open = upgraded.rows("correction list x")[-1]["id"]
    notice = upgraded.rows(f"correction approve x {left_open}", "ben")
    assert notice[-1]["new"] == "90.90" and "from calculator 2 to 3" in notice[-1]["cause"]
    assert not upgraded.ok("verify x").has("upgrade-changes-levels")


def test_the_last_set_of_format_2_is_watched_for_its_pro_forma(upgraded):
    result = upgraded.ok("record x rebalance date=2024-03-15 cancel=true --replace --reason off")
    assert result.has("outdated-files", days=["2024-03-11"])


def test_an_index_whose_levels_are_the_same_is_not_bothered(desk):
    desk.ok(f"restore {HERE}/2/stream.jsonl")
    assert not desk.status().has("upgrade") and not desk.ok("verify x").has(
        "upgrade-changes-levels"
    )
    assert not desk.status().has("outdated-files")


def test_a_set_whose_next_open_differs_is_reported_until_it_is_sent_again(desk):
    desk.ok(f"restore {FOLDER}/open-ahead.jsonl")
    assert desk.status().has("outdated-files", days=["2024-03-08"])
    assert desk.ok("files x 2024-03-08 --out same").has("outdated-files", is_upgrade=True)
    assert [row["shares"] for row in read_csv("same/x_2024-03-08_opening.csv")] == ["1.000000"]
    desk.ok("record x price date=2024-03-11 instrument=A close=100")
    assert desk.status().has("outdated-files", days=["2024-03-08"])
    desk.ok("files x 2024-03-08 --out again")
    assert [row["shares"] for row in read_csv("again/x_2024-03-08_opening.csv")] == ["0.900000"]
    assert not desk.status().has("outdated-files") and not desk.status().has("upgrade")
