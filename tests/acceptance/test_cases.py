"""Worked cases, to the last digit."""

import tomllib

import pytest

from tests.support.desk import read_csv
from tests.support.places import ROOT, outside

SMALL = sorted(path.parent for path in (ROOT / "tests" / "cases").glob("*/index.toml"))
LARGE = ["standard", "divisor", "phased", "divisor-phased", "share-fixing"]


def assert_matches(desk, folder):
    index = tomllib.loads((folder / "index.toml").read_text())["id"]
    desk.ok(f"load {folder}")
    expected = [tuple(row.values()) for row in read_csv(folder / "expected-levels.csv")]
    for options in ("", "--no-cache"):
        rows = desk.rows(f"levels {index} {options}")
        assert [(r["date"], r["variant"], r["level"], r["divisor"] or "") for r in rows] == expected
    shares = read_csv(folder / "expected-shares.csv")
    held = desk.rows(f"holdings {index} {shares[0]['date']}")
    assert {(r["variant"], r["instrument"]): r["shares"] for r in held} == {
        (r["variant"], r["instrument"]): r["shares"] for r in shares
    }


@pytest.mark.parametrize("folder", SMALL, ids=lambda folder: folder.name)
def test_a_small_case_matches(desk, folder):
    assert_matches(desk, folder)


@pytest.mark.parametrize("name", LARGE)
def test_nine_months_of_mixed_actions_match(desk, name):
    assert_matches(desk, outside(f"cases/mixed-{name}"))
