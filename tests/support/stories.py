"""A small index for the tests of workflows. It holds 0.5 A and 1 B."""

import json
import shlex

PRICES = """
date,A,B
2024-03-04,100,50
2024-03-05,110,50
2024-03-06,120,55
2024-03-07,118,56
"""
LEVELS = ["100.00", "105.00", "115.00", "115.00"]
DIVIDEND = "--fact 'dividend ex_date=2024-03-05 instrument=A amount=10'"
WITH_DIVIDEND = ["100.00", "111.11", "121.67", "121.56"]  # With 0.555556 A.
CLOSE = "price date=2024-03-05 instrument=A close=120"
WITH_CLOSE = ["100.00", "110.00", "115.00", "115.00"]
SIGNED = "[governance]\nsignatures = true\n"


def publish_three_days(desk, rules=""):
    desk.load(PRICES, rules)
    desk.ok("publish x --through 2024-03-06")
    return desk


def committee(subjects="price", more="", name="board", members="ana ben cem"):
    listed = {"subjects": subjects.split(), "members": members.split()}
    lines = "".join(f"{key} = {json.dumps(names)}\n" for key, names in listed.items())
    return f'[[committees]]\nname = "{name}"\n{lines}{more}\n'


def put(desk, purpose, *facts, user="ana", key=None, index="x"):
    """Propose the facts, signed if the user has a key file, and return the proposal's id."""
    given = " ".join(f"--fact {shlex.quote(fact)}" for fact in facts)
    return desk.propose(f"{given} {_signed(desk, key or user)}", index, user, purpose)


def voting(desk, verb, proposal, key, index="x"):
    """Return the command line that approves, rejects or withdraws a proposal."""
    purpose = "correction" if proposal.startswith("c") else "decision"
    return f"{purpose} {verb} {index} {proposal} {_signed(desk, key)}"


def approve(desk, proposal, users, index="x"):
    """Have each user approve in turn, and return the proposal's status."""
    for user in users.split():
        desk.ok(voting(desk, "approve", proposal, user, index), user)
    return status_of(desk, proposal, index)


def status_of(desk, proposal, index="x"):
    (row,) = (row for row in desk.rows(f"decision list {index}") if row["id"] == proposal)
    return row["status"]


def _signed(desk, name):
    return f"--key {name}.key" if (desk.folder / f"{name}.key").exists() else ""
