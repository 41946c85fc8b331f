"""The stories in old-streams/, most of which only an earlier release can tell.

python -m tests.formats.old_streams PATH/TO/ITS/indexledger ITS-FORMAT
"""

import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.support.desk import Desk, Result
from tests.support.keys import new_signer, signer_fact, signers
from tests.support.stories import CLOSE, SIGNED, approve, committee, publish_three_days, put

FOLDER = Path(__file__).parent / "old-streams"
PRICE = "determined-price date=2024-03-05 instrument=A price=120"
LATE_PRICE = PRICE.replace("03-05", "03-07")


class OldDesk(Desk):
    def run(self, line, user="ana"):
        done = subprocess.run([sys.argv[1], *self.words(line, user)], capture_output=True)
        return Result(done.returncode, done.stdout.decode(), done.stderr.decode())


def orderly(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem") + committee())
    approve(desk, put(desk, "correction", PRICE), "ben cem")
    desk.ok("record x amendment date=2024-03-08 withholding.DE=0.1 withholding.FR=0.2")
    put(desk, "decision", "amendment date=2024-03-08 withholding.DE=0.15")


def garbled_reason(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben"))
    for reason in ("Pr\udcfcfung", "gr\udcf6\udcdfer"):
        desk.ok(f"correction propose x --fact '{CLOSE}' --reason {reason} --key ana.key")


def committee_shrank(desk):
    publish_three_days(desk, committee(members="ben cem"))
    desk.ok(f"load {desk.methodology()[:2]} --id y")
    desk.ok("publish y --through 2024-03-06")
    correction = put(desk, "correction", PRICE, index="x,y")
    approve(desk, correction, "ben")
    leaving = put(desk, "decision", "committee name=board subjects=price members=ben")
    approve(desk, leaving, "ben cem")
    approve(desk, correction, "ben", "y")


def signatures_withdrawn(desk):
    desk.load("date,A,B\n2024-03-04,100,50\n2024-03-05,110,50", signers(desk, "dan eve"))
    desk.ok("record x amendment date=2024-03-05 governance.signatures=true")
    desk.ok("publish x --through 2024-03-05")
    desk.ok("record x amendment date=2024-03-05 cancel=true --replace --reason tidying")
    approve(desk, put(desk, "correction", CLOSE), "ben")


def one_key_two_names(desk):
    publish_three_days(desk, SIGNED + new_signer(desk, "ana"))
    desk.ok(f"record x {signer_fact('ben', 'ana')}")
    shutil.copy("ana.key", "ben.key")
    approve(desk, put(desk, "correction", CLOSE), "ben")
    put(desk, "correction", CLOSE.replace("120", "130"))


def committee_without_keys(desk):
    publish_three_days(
        desk, SIGNED + committee(more="rule = 'unanimity'", members="ana ben cem dan")
    )


def nobody_left_to_vote(desk):
    publish_three_days(desk, committee(more="quorum = 3", members="ben cem dan"))
    approve(desk, put(desk, "decision", LATE_PRICE), "ben cem")
    leaving = put(desk, "decision", "committee name=board subjects=price members=ben,cem")
    approve(desk, leaving, "ben cem dan")


def carried_then_rejected(desk):
    publish_three_days(desk)
    desk.ok("load in --id y")
    correction = put(desk, "correction", CLOSE, index="x,y")
    desk.ok("backup --out backup.db")
    desk.ok(f"correction approve x,y {correction}", "ben")
    desk.ok("export x --out x.jsonl")
    desk.ledger = "backup.db"
    desk.ok("restore x.jsonl")
    desk.ok(f"correction reject y {correction}", "ben")


def other_calculator(desk):
    """B is removed, and named again two rebalances later. The first calculator kept it out."""
    days = (
        "04,100,50",
        "05,100,50",
        "06,100,50",
        "07,100,50",
        "08,100,60",
        "11,110,60",
        "12,110,66",
    )
    members = ("04,A", "04,B", "06,A", "07,A", "07,B")
    desk.load(
        "date,A,B" + "".join(f"\n2024-03-{day}" for day in days),
        members="date,instrument" + "".join(f"\n2024-03-{member}" for member in members),
        actions="ex_date,instrument,kind\n2024-03-05,B,removal",
    )
    desk.ok("publish x --through 2024-03-11 --accept invented")
    put(desk, "correction", "price date=2024-03-11 instrument=A close=112")


def planned_controls(desk):
    """What holds now is to end in 2098, and to come back in 2099."""
    rules = "[governance]\nmust_restate = true\ndiscretionary_compositions = false"
    publish_three_days(desk, rules)
    for day, must, free in (("2098-01-01", "false", "true"), ("2099-01-01", "true", "false")):
        keys = f"governance.must_restate={must} governance.discretionary_compositions={free}"
        desk.ok(f"record x amendment date={day} {keys}")
    desk.ok("record x amendment date=2099-06-01 governance.must_restate=false")
    put(desk, "correction", CLOSE)


def signatures_denied(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben"))
    desk.ok("record x amendment date=2024-03-08 governance.signatures=false")


def second_calculator(desk):
    """B is sold at Friday's 50, although it closed at 40 on the Saturday."""
    desk.load("date,A,B\n2024-03-04,100,50\n2024-03-08,100,50\n2024-03-09,,40\n2024-03-11,100,")
    desk.ok("record x delisting ex_date=2024-03-11 instrument=B")
    desk.ok("record x rebalance date=2024-03-15 members=A")
    desk.ok("publish x --through 2024-03-11 --accept invented")
    desk.ok(f"correction approve x {put(desk, 'correction', CLOSE)} --no-restate", "ben")
    for day in ("2024-03-05", "2024-03-11"):
        desk.ok(f"files x {day} --out sent")
        shutil.copy(f"sent/x_{day}_manifest.json", FOLDER / f"second-calculator-{day}.json")
    put(desk, "correction", "price date=2024-03-11 instrument=A close=101")


def open_ahead(desk):
    """The last files open without B, sold at Friday's 50. It closed at 40 on the Saturday."""
    desk.load("date,A,B\n2024-03-04,100,50\n2024-03-08,100,50\n2024-03-09,,40")
    desk.ok("record x delisting ex_date=2024-03-11 instrument=B")
    desk.ok("publish x --through 2024-03-08 --accept invented --out sent")


STORIES = {
    1: (
        *(orderly, garbled_reason, committee_shrank, signatures_withdrawn, one_key_two_names),
        *(committee_without_keys, nobody_left_to_vote, carried_then_rejected, other_calculator),
        *(planned_controls, signatures_denied),
    ),
    2: (second_calculator, open_ahead),
}


def stream_of(story):
    return FOLDER / f"{story.__name__.replace('_', '-')}.jsonl"


if __name__ == "__main__":
    for story in STORIES[int(sys.argv[2])]:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            story(old := OldDesk(folder))
            old.ok(f"export x --out {stream_of(story)}")
