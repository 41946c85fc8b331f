"""One person alone: ben has his own key and a spare, gives any name, and tries every command."""

import datetime as dt
import inspect
import json
from typing import ClassVar

from indexledger import Ledger
from tests.simulation.auditor import require
from tests.simulation.model import START, weekday
from tests.simulation.signed_index import RULES, SignedIndex, attempt, run_steps, signing
from tests.support.keys import public_key

STEPS = 25
NAMES = ("ben", "ana", "Ana ", "cleo", "eve")
KEYS = ("ben", "spare", None)
STRICT = {"signatures": True, "must_restate": True, "discretionary_compositions": False}
IMPORTED = {"date": START - dt.timedelta(days=7), "variant": "GTR"}
TRIED_IN_STEPS = {
    *("create", "load", "retire", "import_files", "record", "publish", "restore"),
    *("propose", "approve", "reject", "withdraw", "close"),
}


def simulate_lone_insider(seed, folder, every_command=False):
    simulation = LoneInsider(seed, folder)
    if every_command:
        simulation.try_the_other_commands()
    return run_steps(simulation, STEPS, seed)


class LoneInsider(SignedIndex):
    def __init__(self, seed, folder):
        super().__init__(seed, folder)
        self.since = weekday(self.rng.choice([1, 6]))
        """The date of the amendment that sets the controls, which may be a published day."""
        subjects = ["price", *self.rng.sample(["amendment", "membership", "removal"], 2)]
        self.set_up(
            ("ana", "ben", "cleo"),
            ("history", IMPORTED | {"level": 990}),
            amendments=[{"date": self.since, "governance": STRICT}],
            committees=[
                {"name": "his", "subjects": subjects, "members": ["ben"]},
                {"name": "theirs", "subjects": ["termination"], "members": ["ana", "ben"]},
            ],
        )
        self._official, self._controls = self._published(), _controls_in(self.events())

    def record(self):
        self._anyone().record("x", *self._fact(), replace=True, reason="alone")

    def import_a_file(self):
        day = min(self._day(), weekday(self.days + 20))  # A far close adds decades to each replay.
        texts = {
            "given.toml": f'[[signers]]\nname = "eve"\nkey = "{public_key("spare")}"',
            "given.csv": f"date,instrument,close\n{day},A,99",
        }
        name = self.rng.choice(sorted(texts))
        self._anyone().import_files("x", self.file(texts[name], name), replace=True, reason="alone")

    def define_again(self):
        attempt(self._anyone().create, RULES | {"start_level": 5}, replace=True, reason="alone")
        attempt(self._anyone().retire, "x", "alone")
        lines = [f"{key} = {json.dumps(value, default=str)}" for key, value in RULES.items()]
        lines[-1] = 'variants = [{ id = "GTR", currency = "EUR", returns = "gross" }]'
        lines += ["[[amendments]]", f"date = {self._day()}", "governance.must_restate = false"]
        self.file("\n".join(lines), "index.toml")
        self._anyone().load(self.folder, replace=True, reason="alone")

    def publish(self):
        self.send_closes(1)
        self._anyone().publish("x", self._day(), accept="alone")

    def propose_and_approve(self):
        """Propose and approve a change, often bundled with a price that ben alone decides."""
        cover = (
            "determined-price",
            {
                "date": weekday(self.days + 9),
                "instrument": "A",
                "price": 1 + self.rng.randrange(999),
            },
        )
        facts = [self._fact(), *[cover] * self.rng.randint(0, 1)]
        purpose = self.rng.choice(["correction", "decision", "decision"])
        retracts = purpose == "correction" and self.rng.random() < 0.3
        user, key = self.rng.choice([("ben", "ben")] * 5 + [("ana", "ben"), ("ana", None)])
        (row,) = self.ledger(user).propose(
            "x",
            facts=facts,
            reason="alone",
            purpose=purpose,
            retract_after=START if retracts else None,
            sign=signing(key),
        )
        for name, key in (("ben", "ben"), *((self.rng.choice(NAMES), key) for key in KEYS)):
            attempt(self.ledger(name).approve, "x", row["id"], sign=signing(key))

    def vote_again(self):
        for row in self.waiting()[-2:]:
            ledger, sign = self._anyone(), signing(self.rng.choice(KEYS))
            verb = self.rng.choice([ledger.approve, ledger.reject, ledger.withdraw])
            attempt(verb, "x", row["id"], sign=sign)

    def restore_an_older_export(self):
        self.ledger().export("x", self.folder / "old.jsonl", known_at=self.rng.randint(9, 20))
        self._anyone().restore(self.folder / "old.jsonl")

    def try_the_other_commands(self):
        day, export = weekday(3), self.folder / "x.jsonl"
        values = {"index": "x", "date": day, "since": day, "through": day, "before": "published"}
        values |= {"name": "XETR", "reason": "alone", "proposal": "c-0", "file": export}
        values |= {"ticks": ["time,instrument,price", f"{weekday(8)}T10:00:00Z,A,1"]}
        for name, method in inspect.getmembers(Ledger, inspect.isfunction):
            if not name.startswith("_") and name not in TRIED_IN_STEPS:
                values["out"] = self.folder / f"out-{name}"
                _, *parameters = inspect.signature(method).parameters.values()
                needed = [p.name for p in parameters if p.default is p.empty and p.name != "files"]
                rows = attempt(method, self._anyone(), **{n: values.get(n, export) for n in needed})
                attempt(list, rows or ())
        self.audit()

    def audit(self):
        official = self._published()
        require(self._official.items() <= official.items(), "an official level changed")
        require(_controls_in(self.events()) == self._controls, "a control changed")
        self._official = official
        self.check_verify()

    def _published(self):
        rows = self.ledger().levels("x")
        return {row["date"]: row["level"] for row in rows if row["status"] != "unpublished"}

    def _anyone(self):
        return self.ledger(self.rng.choice(NAMES))

    def _day(self):
        far = [dt.date(2001, 1, 1), dt.date(2099, 1, 1)]
        return self.rng.choice([self.since, weekday(2), weekday(self.days - 1), *far])

    def _fact(self):
        day, choice = self._day(), self.rng.choice
        key, name, seats = (
            choice(sorted(STRICT)),
            choice(NAMES).strip(),
            choice(["his", "theirs", "new"]),
        )
        return choice(
            [
                ("amendment", {"date": day, f"governance.{key}": not STRICT[key]}),
                ("amendment", {"date": day, "unset": choice(["governance", f"governance.{key}"])}),
                ("amendment", {"date": self.since, "cancel": True}),
                ("amendment", {"date": day, "live_date": "2099-01-01"}),
                ("signer", {"name": name, "key": public_key(choice(["spare", "spare", "ben"]))}),
                ("signer", {"name": name, "cancel": True}),
                (
                    "committee",
                    {"name": seats, "subjects": "removal", "members": "ben", "quorum": 1},
                ),
                ("committee", {"name": seats, "cancel": True}),
                ("price", {"date": weekday(2), "instrument": "A", "close": 77}),
                ("determined-price", {"date": weekday(2), "instrument": "A", "price": 77}),
                ("history", IMPORTED | choice([{"level": 77}, {"cancel": True}])),
                ("closure", {"date": weekday(3), "calendar": "weekdays"}),
                ("rebalance", {"date": max(day, weekday(1)), "members": "A"}),
            ]
        )

    ODDS: ClassVar = {
        record: 8,
        import_a_file: 2,
        define_again: 1,
        publish: 1,
        propose_and_approve: 12,
        vote_again: 2,
        restore_an_older_export: 1,
    }


def _controls_in(events):
    """Return the keys, committees, `[governance]` settings and compositions in a stream."""
    found = {}
    for event in events:
        kind, data = event["kind"], event["data"]
        if kind in ("signer", "committee"):
            found[kind, data["name"].casefold()] = data
        elif kind in ("rebalance", "redefinition"):
            found[kind, data.get("date")] = data
        elif kind == "amendment":
            changes = {key: data["changes"].get(key) for key in ("governance", "unset")}
            found[kind, data["date"]] = changes if any(changes.values()) else None
        elif kind == "withdrawal":
            found[data["table"], (data["names"] or [data.get("date")])[0]] = None
    return {key: value for key, value in found.items() if value}
