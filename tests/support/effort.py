"""How hard the seeded tests try. `make soak` raises it, for the tests marked `scaled`."""

import os

EFFORT = int(os.environ.get("EFFORT", "1"))


def trials(in_test, in_soak):
    """So many at an EFFORT of 1 and of 10, and on that line at any other."""
    return in_test + (in_soak - in_test) * (EFFORT - 1) // 9
