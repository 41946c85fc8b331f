"""How hard the seeded tests try. `make soak` raises it, for the tests marked `scaled`."""

import os

EFFORT = int(os.environ.get("EFFORT", "1"))


def trials(in_test, in_soak):
    """Return `in_test` at an EFFORT of 1, `in_soak` at 10, and interpolate at any other."""
    return in_test + (in_soak - in_test) * (EFFORT - 1) // 9
