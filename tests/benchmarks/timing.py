"""Whole processes against the clock."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

REPEATS = 3

# A child's peak memory starts at its parent's, so a small go-between starts it.
_GO_BETWEEN = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
print(usage.ru_maxrss, file=open(sys.argv[1], "w"))
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    out: str

    def over(self, other):
        return self.seconds / other.seconds

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def timed(command, folder):
    with tempfile.NamedTemporaryFile("r") as peak:
        command = [sys.executable, "-IS", "-c", _GO_BETWEEN, peak.name, *map(str, command)]
        began = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        seconds = time.perf_counter() - began
        if done.returncode:
            sys.exit(f"{shlex.join(command[5:])} failed:\n{done.stderr}")
        return Run(
            seconds, int(peak.read()) / (2**20 if sys.platform == "darwin" else 2**10), done.stdout
        )


def indexledger(line, folder):
    return timed([Path(sys.executable).with_name("indexledger"), *shlex.split(line)], folder)


def best_of(*attempts):
    """Return the quickest run of each attempt. They alternate, so that noise hits them alike."""
    rounds = [[attempt() for attempt in attempts] for _ in range(REPEATS)]
    return [min(runs) for runs in zip(*rounds, strict=True)]


def machine():
    return f"{os.cpu_count()} cores, {os.uname().machine}, Python {sys.version.split()[0]}"


def report(work, figure, ratio=None, at_most=None, at_least=None):
    line = f"{work:<58}{figure!s:<20}"
    if ratio is not None:
        line += f"{ratio:>7.2f}"
    if at_most or at_least:
        met = ratio <= at_most if at_most else ratio >= at_least
        line += f"  {'at most' if at_most else 'at least'} {at_most or at_least}"
        line += "" if met else "  MISSED"
    print(line.rstrip(), flush=True)
