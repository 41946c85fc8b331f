"""How hard the seeded tests try. `make soak` raises it."""

import os

EFFORT = int(os.environ.get("EFFORT", "1"))
