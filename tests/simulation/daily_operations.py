"""A simulation of one index's messy daily operations, drawn from a seed."""

import datetime as dt
import random
import shutil

from indexledger import Damaged, Ledger, Refused
from tests.simulation.auditor import Auditor
from tests.simulation.model import METHODOLOGY, NAMES, START, weekday

STEPS = 60
PEOPLE = ("ana", "ben", "cleo", "dan")
_VALUE_FIELDS = {
    "price": "close",
    "dividend": "amount",
    "split": "new",
    "amendment": "withholding.DE",
}


def simulate_operations(seed, folder, only=""):
    """Return how many steps were carried out and how many refused. `only` names steps."""
    odds = {step: n for step, n in _ODDS.items() if not only or step.__name__ in only.split()}
    simulation, refusals = DailyOperations(seed, folder), 0
    for number in range(STEPS):
        (step,) = simulation.rng.choices(list(odds), list(odds.values()))
        try:
            refusals += simulation.take(step)
            if number == STEPS - 1:
                simulation.auditor.check_earlier_answers(simulation.ledger())
        except Exception as error:
            simulation.restart()
            error.add_note(f"seed {seed}, step {number}: {step.__name__}")
            raise
    simulation.restart()
    return STEPS - refusals, refusals


class DailyOperations:
    def __init__(self, seed, folder):
        self.rng, self.folder, self.cache = random.Random(seed), folder, folder / "ledger.db.cache"
        self.auditor, self.now = Auditor(folder, self.rng), dt.datetime(2025, 1, 1, tzinfo=dt.UTC)
        self.days, self.withheld, self.sent, self._ledgers = 1, [], [], {}
        instruments = "instrument,currency,country" + "".join(f"\n{n},EUR,DE" for n in NAMES)
        self.ledger().create(self._file("index.toml", METHODOLOGY))
        self.ledger().import_files("x", self._file("instruments.csv", instruments))
        self._import([(("price", START, name), self._value("price")) for name in NAMES])
        self._record(("rebalance", START, None), NAMES[:3])
        self.auditor.audit(self.ledger(), was_refused=False)

    def ledger(self, user="ana"):
        if user not in self._ledgers:
            self._ledgers[user] = Ledger(self.folder / "ledger.db", user, clock=lambda: self.now)
        return self._ledgers[user]

    def take(self, step):
        self.now += dt.timedelta(minutes=self.rng.randint(0, 90))
        try:
            step(self)
        except Refused as error:
            assert not isinstance(error, Damaged), error
            was_refused = True
        else:
            was_refused = False
        self.auditor.audit(self.ledger(), was_refused)
        return was_refused

    def send_closes(self):
        """Import the next days' closes in any order, some of them twice, and withhold some."""
        count = self.rng.choice([1, 1, 2, 3, 5, 5, 10, 60])
        days, self.days = range(self.days, self.days + count), self.days + count
        closes = [(("price", weekday(day), n), self._value("price")) for day in days for n in NAMES]
        self.rng.shuffle(closes)
        self.withheld += [closes.pop() for _ in range(self.rng.randint(0, 2))]
        self.sent.append(closes)
        self._import(closes + closes[: self.rng.randint(0, 2)])

    def send_late_close(self):
        if self.withheld:
            self._import([self.withheld.pop(self.rng.randrange(len(self.withheld)))])

    def send_a_file_again(self):
        if self.sent:
            self._import(self.rng.choice(self.sent))

    def record_a_fact(self):
        self._record(*self._new_fact())

    def replace_a_fact(self):
        self._record(*self._change_of_a_fact(), replace=True)

    def publish(self):
        through = weekday(max(self.days - self.rng.randint(1, 6), 0))
        self.ledger().publish("x", through, accept="simulated")
        self.auditor.published(through)

    def propose(self):
        key, value = self.rng.choice([self._new_fact, self._change_of_a_fact])()
        user, is_correction = self.rng.choice(PEOPLE), self.rng.random() < 0.8
        (row,) = self.ledger(user).propose(
            "x",
            facts=[_fact(key, value)],
            reason="simulated",
            purpose="correction" if is_correction else "decision",
        )
        self.auditor.proposals[row["id"]] = user, is_correction, key, value

    def vote(self):
        waiting = [row["id"] for row in self.ledger().proposals("x") if row["status"] == "open"]
        if not waiting:
            return
        proposal, user = self.rng.choice(waiting), self.rng.choice(PEOPLE)
        approves, restates = self.rng.random() < 0.85, self.rng.random() < 0.7
        if approves:
            self.ledger(user).approve("x", proposal, restate=restates)
        else:
            self.ledger(user).reject("x", proposal)
        (row,) = (row for row in self.ledger().proposals("x") if row["id"] == proposal)
        self.auditor.voted(proposal, user, approves, restates, row["status"] == "carried")

    def retract(self):
        last = weekday(max(self.days - self.rng.choice([3, 8, 30]), 0))
        (row,) = self.ledger().propose("x", retract_after=last, reason="simulated")
        self.ledger("ben").approve("x", row["id"])
        self.auditor.retracted(last)

    def restart(self):
        while self._ledgers:
            self._ledgers.popitem()[1].close()

    def set_the_clock_back(self):
        self.now -= dt.timedelta(hours=self.rng.randint(1, 48))

    def delete_the_cache(self):
        shutil.rmtree(self.cache, ignore_errors=True)

    def damage_the_cache(self):
        for file in sorted(self.cache.glob("*/*")):
            data = bytearray(file.read_bytes() or b"?")
            rng = random.Random(len(data))  # Not `self.rng`: the files' names are random.
            data[rng.randrange(len(data))] ^= 1
            file.write_bytes(rng.choice([data, data, data[: len(data) // 2]]))

    def swap_in_an_old_cache(self):
        old, spare = self.folder / "old", self.folder / "spare"
        for source, target in ((self.cache, spare), (old, self.cache), (spare, old)):
            if source.exists():
                source.rename(target)

    def _new_fact(self):
        kind = self.rng.choice(["dividend", "dividend", "split", "rebalance", "amendment"])
        day = weekday(max(self.days + self.rng.choice([3, 1, 0, -1, -2, -5, -20, -60]), 1))
        name = self.rng.choice(NAMES) if kind in ("dividend", "split") else None
        return (kind, day, name), self._value(kind)

    def _change_of_a_fact(self):
        kind = self.rng.choice(sorted({key[0] for key in self.auditor.facts}))
        key = self.rng.choice(sorted(key for key in self.auditor.facts if key[0] == kind))
        withdraws = key[1] != START and self.rng.random() < 0.3
        return key, None if withdraws else self._value(kind)

    def _value(self, kind):
        if kind == "rebalance":
            return "".join(sorted(self.rng.sample(NAMES, self.rng.randint(1, len(NAMES)))))
        if kind == "split":
            return self.rng.choice("23")
        low, high = {"price": (80, 120), "dividend": (0.1, 2), "amendment": (0, 0.5)}[kind]
        return f"{self.rng.uniform(low, high):.4f}"

    def _import(self, closes):
        rows = "".join(f"\n{day},{name},{close}" for (_, day, name), close in closes)
        self.ledger().import_files("x", self._file("closes.csv", "date,instrument,close" + rows))
        for key, close in closes:
            self.auditor.acknowledged(key, close)

    def _record(self, key, value, replace=False):
        self.ledger().record("x", *_fact(key, value), replace=replace, reason="simulated")
        self.auditor.recorded(key, value, replace)

    def _file(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name


def _fact(key, value):
    kind, day, name = key
    fields = {"date": day, "instrument": name}
    if value is None:
        return kind, fields | {"cancel": True}
    if kind == "rebalance":
        return kind, fields | {"members": list(value)}
    return kind, fields | {_VALUE_FIELDS[kind]: value, "old": 1 if kind == "split" else None}


_ODDS = {
    DailyOperations.send_closes: 10,
    DailyOperations.send_late_close: 3,
    DailyOperations.send_a_file_again: 2,
    DailyOperations.record_a_fact: 7,
    DailyOperations.replace_a_fact: 5,
    DailyOperations.publish: 4,
    DailyOperations.propose: 7,
    DailyOperations.vote: 12,
    DailyOperations.retract: 1,
    DailyOperations.restart: 1,
    DailyOperations.set_the_clock_back: 1,
    DailyOperations.delete_the_cache: 1,
    DailyOperations.damage_the_cache: 1,
    DailyOperations.swap_in_an_old_cache: 2,
}
