"""Commands under a pattern, and the status of a family."""

import inspect
from pathlib import Path

import pytest

from indexledger import Ledger, Workers
from tests.support.messages import Messages
from tests.support.stories import LEVELS, PRICES


def family(desk, size):
    folder = desk.lay_out(PRICES)
    with Ledger("ledger.db", user="ana") as ledger:
        for number in range(size):
            ledger.load(folder, index_id=f"f-{number:02}")
    return desk


@pytest.mark.parametrize(
    "line",
    ["levels {}", "holdings {} 2024-03-05", "explain {} 2024-03-05", "log {}", "methodology {}"],
)
def test_rows_under_a_pattern_are_those_of_each_index(desk, line):
    family(desk, 2)
    each = [{"index": n} | row for n in ("f-00", "f-01") for row in desk.rows(line.format(n))]
    assert desk.rows(line.format("'f-*'")) == each


def test_one_index_that_fails_does_not_stop_the_others(desk):
    family(desk, 1).ok("create in/index.toml --id f-empty")
    result = desk.run("levels 'f-*' --format csv")
    assert (result.status, result.out.count("\nf-00,")) == (1, len(LEVELS))
    assert result.has("no-first-composition", indices=["f-empty"], severity="error")


def test_a_file_for_each_index_goes_to_a_folder(desk):
    family(desk, 2).ok("export 'f-*' --out streams")
    desk.ok("audit-pack f-00,f-01 --out streams")
    names = sorted(file.name for file in Path("streams").iterdir())
    assert names == ["f-00.jsonl", "f-00.zip", "f-01.jsonl", "f-01.zip"]
    assert desk.rows("--ledger copy.db restore streams/f-01.jsonl")[0]["index"] == "f-01"
    assert desk.fails("export 'f-*' --out in/prices.csv").has(
        "output-must-be-a-folder", "in/prices.csv"
    )
    desk.ok("create in/index.toml --id F-00")
    assert desk.fails("export '*' --out streams").has("ids-differ-in-case", "f-00", twin="F-00")


def test_what_no_index_takes_is_reported(desk):
    family(desk, 2).ok("record f-01 instrument instrument=C currency=EUR")
    dividend = "record 'f-*' dividend ex_date=2024-03-08 amount=1 instrument="
    assert desk.fails(f"{dividend}AA").has("rows-no-index-took", names=["AA"])
    assert not desk.ok(f"{dividend}C").has(
        ("rows-no-index-took", "rows-of-unknown-instruments", "unknown-instrument")
    )
    result = desk.give("date,A,B,C,ZED\n2024-03-08,118,57,3,4", index="'f-*'")
    assert result.one("rows-no-index-took").values["names"] == ("ZED",)
    assert not result.has("rows-of-unknown-instruments")


def test_the_status_of_a_family_fits_a_screen_with_the_stopped_first(desk):
    family(desk, 20).give("date,A,B\n2024-03-08,119,57", index="'f-0*,f-1[0-8]'")
    desk.ok("record f-17 price date=2024-03-08 instrument=A close=1.19 --replace --reason slip")
    desk.ok("record f-18 instrument instrument=A currency=USD date=2024-03-08")
    rows = desk.rows("status")
    assert [row["index"] for row in rows] == [f"f-{number:02}" for number in range(20)]
    assert [row["ready"] for row in rows[-3:]] == ["if accepted", "no", "yes"]
    table = desk.ok("status 'f-*'")
    lines = table.out.splitlines()
    assert [line[:4] for line in lines if line.startswith("f-")] == ["f-18", "f-17", "f-19", "f-00"]
    no_rate = Messages(found for found, _ in table.texts).find("no-rate", base="USD")[0]
    assert no_rate.text in " ".join(" ".join(lines[1:3]).split())
    assert lines[-1].startswith("f-00,+16 ")
    for number in range(9):
        desk.ok(f"record f-{number:02} price date=2024-03-11 instrument=A close={number + 1}")
    shown = desk.ok("status")
    assert len((shown.out + shown.err).splitlines()) < 24
    assert max(map(len, shown.out.splitlines())) <= 100


def test_other_processes_give_the_same_rows_and_files(desk):
    family(desk, 2)
    assert desk.rows("export 'f-*' --out a --jobs 2") == desk.rows("export 'f-*' --out b")
    assert Path("a/f-01.jsonl").read_bytes() == Path("b/f-01.jsonl").read_bytes()


def test_a_pattern_reports_the_retired_indices_that_it_skips(desk):
    assert not family(desk, 2).ok("export 'f-*' --out streams").has("retired-indices-skipped")
    desk.ok("retire f-01 --reason trial")
    assert desk.ok("export 'f-*' --out streams").has("retired-indices-skipped", count=1)


@pytest.mark.parametrize(
    "line",
    ["live 'x*' in/prices.csv", "diff x --against 'x*'", "report x --against x,y --out r.html"],
)
def test_a_command_for_one_index_refuses_a_pattern(desk, line):
    desk.load("date,A\n2024-03-04,100")
    assert desk.fails(line).has("one-index-only")


def test_workers_are_declared_where_a_type_checker_sees_them():
    for name in ("levels", "select", "what_if", "retire", "export", "publish"):
        assert inspect.unwrap(getattr(Ledger, name)).__annotations__["workers"] is Workers
