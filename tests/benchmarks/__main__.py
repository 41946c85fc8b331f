"""`make bench`. It prints each figure beside its target, and fails only on a wrong level."""

import sys

from tests.benchmarks import many_indices, one_index
from tests.benchmarks.timing import machine
from tests.support.places import ROOT

PARTS = {
    "peers": one_index.peers,
    "actions": one_index.actions,
    "daily": one_index.daily,
    "past": one_index.past,
    "growth": one_index.growth,
    "evening": many_indices.evening,
    "cluster": many_indices.cluster,
}

print(machine())
for name in sys.argv[1:] or PARTS:
    print(f"\n{name}")
    PARTS[name](ROOT / "build" / "bench")
