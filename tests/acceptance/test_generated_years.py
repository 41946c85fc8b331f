"""Every shipped rule book, from its start through years of selections and actions."""

import json
from decimal import Decimal

import pytest

import indexledger
from tests.support.thorough import thorough

# The years to run, the adjustments that they hold, and the variants.
BOOKS = {
    "industrial-robotics": (3, 12, 7),
    "industrial-robotics-us": (3, 12, 1),
    "industry-4-0": (4, 8, 1),
    "platform-stars": (3, 36, 1),
    "robo-stox": (12, 48, 2),
    "smart-cars": (4, 3, 1),
}
# For every run. industrial-robotics is left to the soak, as its many calendars are slow to build.
SHORT = {
    "industrial-robotics-us": (1, 4, 1),
    "industry-4-0": (1, 2, 1),
    "platform-stars": (1, 12, 1),
    "robo-stox": (1, 4, 2),
    "smart-cars": BOOKS["smart-cars"],
}
RUNS = [
    *((book, *run) for book, run in SHORT.items()),
    *(pytest.param(b, *run, marks=thorough) for b, run in BOOKS.items() if run != SHORT.get(b)),
]


def test_every_shipped_guideline_is_run_here():
    assert [row["guideline"] for row in indexledger.guidelines()] == list(BOOKS)


@pytest.mark.parametrize(("book", "years", "adjustments", "variants"), RUNS)
def test_a_rule_book_runs_on_a_generated_market(desk, book, years, adjustments, variants):
    desk.ok(
        f"generate {book} market --years {years} --no-trial"
        + " --names 140" * (book == "robo-stox")
    )
    last = desk.rows("load market --id x")
    assert len(last) == variants
    compositions = desk.recorded("rebalance")
    assert len(compositions) in (adjustments, adjustments + 1)
    assert all(c["reason"] for each in compositions for c in each["selection"]["candidates"])
    assert {"dividend", "split"} < {row["kind"] for row in desk.rows("log x --kind action")}

    # A rebalance, once it is complete, leaves the level where it was.
    for day in (c["date"] for c in compositions[1:4]):
        lead = f"x {day} --variant NTR"
        (closed,) = desk.rows(f"levels x --variant NTR --from {day} --to {day}")
        held = desk.rows(f"holdings {lead} --next-open")
        value = sum(Decimal(h["shares"]) * Decimal(h["price"]) * Decimal(h["fx"]) for h in held)
        assert abs(value / Decimal(closed["divisor"] or 1) / Decimal(closed["level"]) - 1) < 0.002

    desk.ok(f"publish x --through {last[0]['date']} --accept invented")
    assert desk.rows("status x")[0]["due"] is None
    assert desk.rows("verify x")[0]["publications"] == "1"


def test_the_same_seed_gives_the_same_market(desk):
    for folder, seed in (("one", 7), ("same", 7), ("other", 8)):
        desk.ok(f"generate smart-cars {folder} --years 1 --seed {seed} --no-trial")
    one, same, other = (
        (desk.folder / f / "prices.csv").read_text() for f in ("one", "same", "other")
    )
    assert one == same != other


def test_a_copy_of_a_guideline_is_a_sixth_index(desk):
    text = desk.ok("guidelines smart-cars").out.replace("group_cap = 10", "group_cap = 3")
    desk.ok(f"generate {desk.file('mine.toml', text)} market --years 1")
    desk.ok("load market --id x")
    assert len(desk.shares("2015-09-28")) == 6
    schema = json.loads(desk.ok("schema").out)
    assert {"selection", "amendments", "variants"} < schema["properties"].keys()
