"""Real histories against what was published for them."""

import json
import shutil
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from tests.support.desk import read_csv
from tests.support.messages import message
from tests.support.places import outside

TOP_THREE = """
[schedule]
adjustment = { business_day = "first" }
selection = { offset = -1 }

[selection]
universe = "instruments"
rank_by = "close"
top = 3

[weighting]
scheme = "rank"
weights = [0.5, 0.25, 0.25]
"""


def published(path, column="level"):
    return {next(iter(row.values())): Fraction(row[column]) for row in read_csv(path)}


def calculated(desk, arguments, column="level"):
    return {row["date"]: Fraction(row[column]) for row in desk.rows(f"levels {arguments}")}


def warnings(desk, index):
    return json.loads(desk.run(f"check {index} --format json").out)


def dow_with(desk, file, change):
    """Return a copy of the Dow's folder, with one file's text changed."""
    shutil.copytree(outside("data/dow-jones"), "dow", copy_function=shutil.copyfile)
    path = desk.folder / "dow" / file
    before = path.read_text()
    assert change(before) != before
    path.write_text(change(before))
    return "dow"


def test_the_dow_comes_out_to_the_cent(desk):
    folder = outside("data/dow-jones")
    desk.ok(f"load {folder}")
    divisors = calculated(desk, "dow --variant PR", "divisor")
    theirs = published(folder / "published-divisors.csv", "divisor")
    assert len(theirs) == 6
    assert {day: divisors[day] for day in theirs} == theirs

    ours, theirs = calculated(desk, "dow --variant PR"), published(folder / "published-levels.csv")
    assert (sum(ours[day] == level for day, level in theirs.items()), len(theirs)) == (1301, 1322)

    ours = calculated(desk, "dow --variant GTR")
    theirs = published(folder / "published-total-return.csv")
    ratios = [ours[day] / level for day, level in theirs.items() if day in ours]
    assert max(abs(ratio / ratios[0] - 1) for ratio in ratios) < Fraction(2, 10_000)
    assert warnings(desk, "dow") == []


def test_reinvested_at_the_close_the_dows_total_return_ends_where_it_was_published(desk):
    at_close = 'returns = "gross"\nreinvest = "close"'
    folder = dow_with(desk, "index.toml", lambda text: text.replace('returns = "gross"', at_close))
    desk.ok(f"load {folder}")
    ours = calculated(desk, "dow --variant GTR")
    theirs = published(f"{folder}/published-total-return.csv")
    ratios = [ours[day] / level for day, level in sorted(theirs.items()) if day in ours]
    assert abs(ratios[-1] / ratios[0] - 1) < Fraction(1, 100_000)


def as_actions(folder):
    """Return the first composition, and the later ones as actions of the next weekday."""
    compositions, given = defaultdict(dict), read_csv(folder / "actions.csv")
    for row in read_csv(folder / "members.csv"):
        compositions[row["date"]][row["instrument"]] = int(row["shares"])
    factors = {
        (row["ex_date"], row["instrument"]): Fraction(row["new"]) / Fraction(row["old"])
        + (row["kind"] == "stock-dividend")
        for row in given
        if row["new"]
    }
    (start, first), *later = compositions.items()
    held, since, changes = dict(first), start, []
    for day, target in later:
        ex_date = str(np.busday_offset(day, 1))
        for (split_on, name), factor in factors.items():
            if since < split_on <= day and name in held:
                held[name] *= factor
        changes += [f"{ex_date},{name},removal," for name in held if name not in target]
        for name, shares in target.items():
            if held.get(name) != shares:
                count = shares * factors.get((ex_date, name), 1)
                kind = "share-change" if name in held else "addition"
                changes.append(
                    f"{ex_date},{name},{kind},{Decimal(count.numerator) / count.denominator}"
                )
        held, since = dict(target), day
    members = [f"{start},{name},{shares}" for name, shares in first.items()]
    return ["date,instrument,shares", *members], ["ex_date,instrument,kind,shares", *changes]


@pytest.mark.parametrize("by_actions", [False, True])
@pytest.mark.parametrize(
    ("name", "days", "points"), [("kse-30-2024", 430, "0.06"), ("kospi-2026", 11, "0.08")]
)
def test_a_capitalisation_index_stays_with_its_published_levels(
    desk, name, days, points, by_actions
):
    folder = outside(f"data/{name}")
    shutil.copytree(folder, "in", copy_function=shutil.copyfile)
    if by_actions:
        members, changes = as_actions(folder)
        desk.file("in/members.csv", "\n".join(members))
    desk.ok("load in --id x")
    if by_actions:
        desk.give("\n".join(changes))
    ours, theirs = calculated(desk, "x"), published(folder / "published-levels.csv")
    assert len(theirs) == days
    assert max(abs(ours[day] - level) for day, level in theirs.items()) <= Fraction(points)


def test_the_moex_index_keeps_to_its_levels_and_divisors_through_six_reviews(desk):
    folder = outside("data/moex-2019")
    desk.ok(f"load {folder}")
    ours, theirs = calculated(desk, "moex"), published(folder / "published-levels.csv")
    gaps = [abs(ours[day] - level) for day, level in sorted(theirs.items())[1:]]
    assert (gaps.count(0), len(gaps)) == (298, 373) and max(gaps) <= Fraction("0.06")

    ours = calculated(desk, "moex", "divisor")
    theirs = published(folder / "published-divisors.csv", "divisor")
    gaps = [abs(ours[day] / divisor - 1) for day, divisor in theirs.items()]
    assert len(gaps) == 6 and max(gaps) < Fraction("2.2e-7")


@pytest.mark.parametrize("starts_from_shares", [True, False])
def test_the_nifty_equal_weight_index_fixes_its_shares_on_the_selection_day(
    desk, starts_from_shares
):
    folder = outside("data/nifty-equal-weight")
    shutil.copytree(folder, "in", copy_function=shutil.copyfile)
    if not starts_from_shares:
        lines = (folder / "members.csv").read_text().splitlines()
        desk.file("in/members.csv", "\n".join(line.rpartition(",")[0] for line in lines))
    desk.ok("load in --id x")
    ours, theirs = calculated(desk, "x"), published(folder / "published-levels.csv")
    gaps = [abs(ours[day] - level) for day, level in sorted(theirs.items())[1:]]
    assert len(gaps) == 176 and max(gaps) <= Fraction("0.03")


@pytest.mark.parametrize("by_rules", [False, True])
def test_the_exercise_gives_solactives_own_levels(desk, by_rules):
    folder = outside("data/solactive-exercise")
    for name in ("instruments.csv", "prices.csv", *(() if by_rules else ("members.csv",))):
        desk.file(f"in/{name}", (folder / name).read_bytes())
    desk.file("in/index.toml", (folder / "index.toml").read_text() + TOP_THREE * by_rules)
    desk.ok("load in")
    theirs = published(folder / "published-levels.csv")
    assert len(theirs) == 262
    assert calculated(desk, "exercise") == theirs
    assert warnings(desk, "exercise") == []


def test_six_currencies_give_every_expected_level(desk):
    folder = outside("data/world-stocks")
    index = desk.rows(f"load {folder}")[0]["index"]
    rows = desk.rows(f"levels {index}")
    assert [(r["date"], r["variant"], r["level"]) for r in rows] == [
        (r["date"], r["variant"], r["level"]) for r in read_csv(folder / "expected-levels.csv")
    ]
    assert len(warnings(desk, index)) < 10


def test_a_wrong_split_is_found_corrected_and_remembered(desk):
    theirs = outside("data/dow-jones/published-levels.csv")
    folder = dow_with(desk, "actions.csv", lambda text: text.replace("V,split,,,4", "V,split,,,3"))
    desk.ok(f"load {folder}")
    desk.ok("publish dow --through 2015-04-10 --accept 'the vendor says so'")
    period, published_at = "dow --variant PR --to 2015-04-10", desk.version("dow")
    wrong = calculated(desk, period)

    result = desk.fails(f"reconcile dow {theirs} --variant PR")
    split = message("adjustment", "V", rule="split", terms="factor = 3")
    assert result.has(("first-difference", "lasting-difference"), date="2015-03-19", cause=split)

    corrected = desk.file("visa.csv", "ex_date,instrument,kind,ratio\n2015-03-19,V,split,4:1")
    assert desk.fails(f"import dow {corrected} --replace --reason typo").advises(
        "correction propose"
    )
    correction = desk.propose(corrected, "dow")
    assert calculated(desk, period) == wrong

    preview = desk.ok(f"diff dow published {correction} --variant PR --format json")
    assert json.loads(preview.out)[0]["date"] == "2015-03-19"
    assert preview.has("cause", correction, kind="split", day="2015-03-19", terms="V new=4 old=1")

    assert desk.fails(f"correction approve dow {correction}", " ANA ").has("own-proposal")
    notice = desk.rows(f"correction approve dow {correction}", "ben")
    assert {row["period"] for row in notice} == {"2015-03-19 to 2015-04-10"}

    true = {day: level for day, level in published(theirs).items() if day >= "2015-03-19"}
    restated = calculated(desk, f"{period} --from 2015-03-19")
    assert len(restated) == 16
    assert all(true[day] == level != wrong[day] for day, level in restated.items())
    assert calculated(desk, f"{period} --known-at v{published_at}") == wrong
    assert calculated(desk, f"{period} --as-first-published") == wrong
    desk.ok("verify")


def without_nikes_split(text):
    return text.replace("2015-12-24,NKE,split,,,2,1,,\n", "")


def with_a_close_times_100(text):
    line = next(line for line in text.splitlines() if line.startswith("2017-05-10,KO,"))
    return text.replace(line, f"2017-05-10,KO,{Fraction(line.rpartition(',')[2]) * 100}")


def with_a_repeated_day(text):
    lines = [line for line in text.splitlines() if not line.startswith("2018-02-06")]
    again = [line.replace("02-05", "02-06") for line in lines if line.startswith("2018-02-05")]
    return "\n".join([*lines, *again])


@pytest.mark.parametrize(
    ("file", "plant", "caught"),
    [
        ("actions.csv", without_nikes_split, ("2015-12-24", "missing-split", "NKE")),
        ("prices.csv", with_a_close_times_100, ("2017-05-10", "unit-change", "KO")),
        ("prices.csv", with_a_repeated_day, ("2018-02-06", "repeated-day", "")),
    ],
)
def test_an_error_planted_in_the_dow_stops_the_publication(desk, file, plant, caught):
    assert desk.ok(f"load {dow_with(desk, file, plant)}").warnings.has(caught[1], date=caught[0])
    assert tuple(warnings(desk, "dow")[0].values())[:3] == caught
    assert desk.fails("publish dow --through 2019-12-31").has(caught[1], date=caught[0])
