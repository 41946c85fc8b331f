"""After random publications, corrections, retractions and resent files, all outputs tell one past.

The model is plain: the index holds 1 B, and 0.5 A that grows with each of A's dividends.
"""

import csv
import datetime as dt
import io
import json
import random
import zipfile
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest

from indexledger import Ledger
from tests.support.desk import read_csv
from tests.support.effort import trials

DAYS = [dt.date(2024, 3, day) for day in (4, 5, 6, 7, 8, 11, 12, 13, 14, 15)]
NEXT = dict(zip(DAYS, [*DAYS[1:], dt.date(2024, 3, 18)], strict=True))
CLOSES = {"A": 100, "B": 50, "C": 20}
STEPS = 22


def rounded(number, places):
    return number.quantize(Decimal(10) ** -places, ROUND_HALF_UP)


def shares_of_a(facts, day):
    shares = Decimal("0.5")
    for eve in DAYS:
        if NEXT[eve] <= day and (amount := facts.get(("dividend", NEXT[eve], "A"))):
            close = facts["price", eve, "A"]
            shares = rounded(shares * close / (close - amount), 6)
    return shares


def level_of(facts, day):
    return rounded(shares_of_a(facts, day) * facts["price", day, "A"] + facts["price", day, "B"], 2)


@dataclass
class Model:
    facts: dict
    made_from: dict = field(default_factory=dict)
    """The facts from which each published day's official figures were made."""
    ever: dict = field(default_factory=dict)
    """Each day's official levels in turn, each with what ended it."""
    first: dict = field(default_factory=dict)
    announced: str | None = None
    sent: dict = field(default_factory=dict)
    void: set = field(default_factory=set)
    once_wrong: set = field(default_factory=set)
    """The sets that were wrong at some time since they went out, and so may be asked for."""

    def official(self, day):
        return level_of(self.made_from[day], day)

    def make_official(self, day):
        if day not in self.made_from or self.official(day) != level_of(self.facts, day):
            if day in self.made_from:
                self.ever[day][-1][1] = "restatement"
            self.ever.setdefault(day, []).append([level_of(self.facts, day), ""])
        self.made_from[day] = dict(self.facts)
        self.first.setdefault(day, self.official(day))

    def retract_after(self, last):
        for day in [each for each in self.made_from if each > last]:
            del self.made_from[day]
            self.ever[day][-1][1] = "retraction"
        self.void |= {day for day in self.sent if day > last}

    def figures(self, day):
        prices = [self.facts["price", day, name] for name in "AB"]
        shares = [shares_of_a(self.facts, each) for each in (day, NEXT[day])]
        return self.official(day), prices, shares, self.facts.get(("dividend", NEXT[day], "A"))

    def wrong_sets(self):
        return {
            day
            for day, (figures, announced) in self.sent.items()
            if day in self.made_from
            if day in self.void
            or figures != self.figures(day)
            or announced not in (None, self.announced)
        }


class Run:
    def __init__(self, seed, ana, ben):
        self.rng, self.ana, self.ben = random.Random(seed), ana, ben
        closes = {
            ("price", day, name): Decimal(close + 2 * n)
            for n, day in enumerate(DAYS)
            for name, close in CLOSES.items()
        }
        self.model, self.versions = Model(closes), {}

    def publish(self):
        model, out = self.model, self.rng.choice([None, "out", "out"])
        days = [day for day in DAYS if day not in model.made_from][: self.rng.randint(1, 3)]
        if days:
            self.ana.publish("x", days[-1], accept="invented", out=out)
        for day in days:
            model.make_official(day)
        for day in days if out else ():
            if day == days[-1] or day in model.void:
                self.assert_set_went_out(day)

    def correct(self):
        model, rng = self.model, self.rng
        facts = [self.change(day) for day in rng.sample(DAYS[1:], rng.randint(1, 3))]
        restates = rng.random() < 0.5
        (row,) = self.ana.propose("x", reason="r", facts=facts)
        self.ben.approve("x", row["id"], restate=restates)
        for day in list(model.made_from) if restates else ():
            model.make_official(day)

    def change(self, day):
        facts, rng = self.model.facts, self.rng
        if rng.random() < 0.6:
            name = rng.choice("ABC")
            facts["price", day, name] += rng.choice([-1, 1])
            return f"price date={day} instrument={name} close={facts['price', day, name]}"
        if facts.pop(("dividend", day, "A"), None):
            return f"dividend ex_date={day} instrument=A cancel=true"
        facts["dividend", day, "A"] = amount = Decimal(rng.randint(1, 3))
        return f"dividend ex_date={day} instrument=A amount={amount}"

    def retract(self):
        if kept := list(self.model.made_from)[:-1]:
            last = self.rng.choice(kept[-3:])
            (row,) = self.ana.propose("x", reason="r", retract_after=last)
            taken_back = self.ana.diff("x", "published", row["id"])
            assert {n["date"]: n["before"] for n in taken_back if n["status"] == "retracted"} == {
                day: self.model.official(day) for day in self.model.made_from if day > last
            }
            self.ben.approve("x", row["id"])
            self.model.retract_after(last)

    def announce(self):
        self.model.announced = members = self.rng.choice(["A,B", "A,C"])
        fields = {"date": "2024-03-28", "members": members}
        self.ana.record("x", "rebalance", fields, replace=True, reason="r")

    def resend(self):
        model = self.model
        if days := list(model.made_from):
            for day in sorted(model.wrong_sets() & set(self.rng.sample(days, len(days) // 2 + 1))):
                self.ana.files("x", day, "out")
                self.assert_set_went_out(day)

    def assert_set_went_out(self, day):
        model, manifest = self.model, json.loads(Path(f"out/x_{day}_manifest.json").read_bytes())
        tables = {n[:-4].rpartition("_")[2]: read_csv(f"out/{n}") for n in manifest["sha256"]}
        assert (manifest["replaces"] or {}).get("version") == self.versions.get(day)
        assert Decimal(tables["levels"][0]["level"]) == model.official(day)
        given = sum(Decimal(row["shares"]) * Decimal(row["price"]) for row in tables["closing"])
        explained = [Decimal(row["constituents_level"]) for row in tables.get("unrestated", ())]
        assert explained == [rounded(given, 2)] * (rounded(given, 2) != model.official(day))
        for row in tables.get("restated", ()):
            date = dt.date.fromisoformat(row["date"])
            assert row["level"] == (str(model.official(date)) if date in model.made_from else "")
            assert Decimal(row["first_published"]) == model.first[date]
        self.versions[day], model.sent[day] = (
            manifest["version"],
            (model.figures(day), model.announced),
        )
        model.void.discard(day)
        model.once_wrong.discard(day)

    def assert_levels(self):
        model = self.model
        now = {row["date"]: row["level"] for row in self.ana.levels("x")}
        assert now == {d: level_of(model.made_from.get(d, model.facts), d) for d in DAYS}
        first = self.ana.levels("x", as_first_published=True)
        assert [(row["date"], row["level"], row["status"] == "retracted") for row in first] == [
            (day, model.first.get(day, now[day]), day in model.first and day not in model.made_from)
            for day in DAYS
        ]

    def assert_diff(self):
        model, facts = self.model, self.model.facts
        pairs = {day: (model.official(day), level_of(facts, day)) for day in model.made_from}
        differing = {day: pair for day, pair in pairs.items() if pair[0] != pair[1]}
        rows = self.ana.diff("x", "published")
        assert {row["date"]: (row["before"], row["after"]) for row in rows} == differing
        assert all(row["status"] == "accepted" for row in rows)

        expected, last = [], None
        for day, then in model.made_from.items():
            pair = shares_of_a(then, day), shares_of_a(facts, day)
            if pair[0] != pair[1] and pair != last:
                expected.append((day, *pair))
            last = pair
        rows = self.ana.diff("x", "published", show="shares")
        assert [(row["date"], row["before"], row["after"]) for row in rows] == expected

        rows = self.ana.diff("x", "published", show="causes")
        named = {(self.kind_of(row), row["date"], self.name_of(row)) for row in rows}
        assert named == {key for day in differing for key in self.causes_on(day)}

    def causes_on(self, day):
        """Yield the facts that move that day's level, as they are changed in order of date."""
        trial, facts = dict(self.model.made_from[day]), self.model.facts
        for key in sorted(trial.keys() | facts.keys(), key=lambda key: key[1]):
            before, trial[key] = level_of(trial, day), facts.get(key)
            if level_of(trial, day) != before:
                yield key

    @staticmethod
    def kind_of(cause):
        return "dividend" if cause["kind"] == "withdrawal" else cause["kind"]

    @staticmethod
    def name_of(cause):
        return cause["summary"].removeprefix("action ")[0]

    def assert_status(self):
        model, status = self.model, self.ana.status("x")
        days = {each.code: set(each.values.get("days", ())) for each in status.findings}
        model.once_wrong |= model.wrong_sets()
        assert model.wrong_sets() <= days.get("outdated-files", set()) <= model.once_wrong
        assert days.get("retracted-files", set()) == model.void - model.made_from.keys()
        unrestated = sum(model.official(d) != level_of(model.facts, d) for d in model.made_from)
        assert (status[0]["retracted_days"] or 0, status[0]["unrestated_days"] or 0) == (
            len(model.first.keys() - model.made_from.keys()),
            unrestated,
        )

    def assert_audit_pack(self):
        self.ana.audit_pack("x", out="pack.zip")
        text = zipfile.ZipFile("pack.zip").read("publications.csv").decode()
        ever = {}
        for row in csv.DictReader(io.StringIO(text)):
            if row["official"] == "true":
                day = dt.date.fromisoformat(row["date"])
                ever.setdefault(day, []).append([Decimal(row["level"]), row["ended_by"]])
        assert ever == self.model.ever


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(trials(4, 120)))
def test_every_output_tells_the_same_past(desk, seed):
    rows = (
        f"\n{d}" + "".join(f",{c + 2 * n}" for c in CLOSES.values()) for n, d in enumerate(DAYS)
    )
    members = f"date,instrument\n{DAYS[0]},A\n{DAYS[0]},B"
    desk.load("date,A,B,C" + "".join(rows), members=members)
    with Ledger("ledger.db", "ana") as ana, Ledger("ledger.db", "ben") as ben:
        run = Run(seed, ana, ben)
        steps = [run.publish, run.correct] * 3 + [run.retract, run.announce, run.resend]
        for step in (run.publish, *run.rng.choices(steps, k=STEPS)):
            step()
            run.assert_levels()
            run.assert_diff()
            run.assert_status()
            run.assert_audit_pack()
        assert ana.verify().ok
