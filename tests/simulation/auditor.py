"""The auditor. It is told what the ledger acknowledged, and sees the ledger only as a user does."""

import json
from collections import defaultdict

from indexledger import Refused
from tests.simulation import model
from tests.support.messages import Messages


class Finding(AssertionError):
    pass


def require(holds, rule):
    if not holds:
        raise Finding(rule)


def check_verify(ledger):
    verified = ledger.verify()
    codes = Messages(verified.diagnostics).all_codes
    require(verified.ok, f"verify fails with {codes}: {verified.notes}")


class Auditor:
    def __init__(self, folder, rng):
        self._export, self._dice = folder / "audit.jsonl", rng
        self.facts, self._superseded = {}, set()
        self.proposals, self._approvals = {}, defaultdict(dict)
        self._lines, self._answers = [], {}
        self._published, self._first_published = {}, {}
        self._published_through, self._as_replayed = None, {}

    def acknowledged(self, key, value, replacing=False):
        """Note a fact, or withdraw it if `value` is None. A superseded value needs `replacing`."""
        if replacing or (key, value) not in self._superseded:
            if key in self.facts and self.facts[key] != value:
                require(replacing, "a fact was overwritten without --replace")
                self._superseded.add((key, self.facts.pop(key)))
            self.facts |= {key: value} if value else {}

    def recorded(self, key, value, replacing):
        before = self.facts.get(key)
        self.acknowledged(key, value, replacing)
        bypassed = key[0] == "amendment" and self.facts.get(key) != before
        require(not bypassed, "a change carried without its votes")

    def published(self, through):
        self._published_through = max(through, self._published_through or through)
        self._as_replayed = model.levels(self.facts, self._published_through)
        self._published = self._as_replayed | self._published
        self._first_published = self._as_replayed | self._first_published

    def retracted(self, last):
        """Note that the days after `last` are retracted. The earlier ones stay as published."""
        self._published_through, self._as_replayed = last, model.levels(self.facts, last)
        self._published = {key: self._published[key] for key in self._as_replayed}

    def voted(self, proposal, voter, approves, restates, has_carried):
        (proposer, is_correction, key, value), approvals = (
            self.proposals[proposal],
            self._approvals[proposal],
        )
        approvals |= {voter: restates} if approves else {}
        if not has_carried:
            return
        if key[0] == "amendment":
            require(len(approvals.keys() - {"ana"}) >= 2, "a change carried without its votes")
        require(approvals.keys() - {proposer}, "a change carried without its votes")
        self.acknowledged(key, value, replacing=True)
        if is_correction and self._published_through:
            self._as_replayed = model.levels(self.facts, self._published_through)
            self._published |= self._as_replayed if any(approvals.values()) else {}

    def audit(self, ledger, was_refused):
        try:
            self._check_the_stream(ledger, was_refused)
            self._check_the_levels(ledger)
            earlier = self._dice.sample(sorted(self._answers), min(2, len(self._answers)))
            self.check_earlier_answers(ledger, earlier)
            self._check_the_past_afresh(ledger, earlier[0])
        except Refused as error:
            raise Finding(f"the ledger cannot be read: {error}") from None
        check_verify(ledger)

    def check_earlier_answers(self, ledger, revisions=None):
        for revision in self._answers if revisions is None else revisions:
            try:
                answer = ledger.levels("x", known_at=revision)
            except Refused as error:
                answer = error
            require(answer == self._answers[revision], "the answer for an earlier revision changed")

    def _check_the_past_afresh(self, ledger, revision):
        """Compare cached and fresh levels from a varying day, to resume from all checkpoints."""
        rows = self._answers[revision]
        since = rows[len(self._lines) % len(rows)]["date"]
        cached, fresh = (
            ledger.levels("x", since=since, known_at=revision, cache=cache)
            for cache in (True, False)
        )
        require(cached == fresh, "cached and fresh answers differ for an earlier revision")

    def _check_the_stream(self, ledger, was_refused):
        ledger.export("x", self._export)
        lines = self._export.read_bytes().splitlines()[1:]
        require(lines[: len(self._lines)] == self._lines, "a stored event changed")
        require(lines == self._lines or not was_refused, "a refused command left events")
        self._lines = lines
        stored = model.facts_in(map(json.loads, lines))
        require(stored == self.facts, "the stream does not hold what was acknowledged")

    def _check_the_levels(self, ledger):
        cached, newest = ledger.levels("x"), json.loads(self._lines[-1])
        require(cached == ledger.levels("x", cache=False), "cached and fresh answers differ")
        for revision in (f"v{newest['version']}", newest["recorded_at"]):
            self._answers.setdefault(revision, cached)
        last_close = max(day for kind, day, _ in self.facts if kind == "price")
        expected = model.levels(self.facts, last_close)
        unmoved = all(expected.get(key, level) == level for key, level in self._as_replayed.items())
        shown, first = _by_day(cached), _by_day(ledger.levels("x", as_first_published=True))
        unmoved &= self._published.items() <= shown.items()
        unmoved &= all(first.get(key) == self._first_published[key] for key in self._published)
        require(unmoved, "a published day changed without an approved correction")
        require(shown == expected | self._published, "a level is not the plain calculation's")


def _by_day(rows):
    return {(row["date"], row["variant"]): str(row["level"]) for row in rows}
