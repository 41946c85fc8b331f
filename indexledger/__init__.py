"""An event-sourced ledger for equity indices. This package is the only import that is promised.

>>> with Ledger("ledger.db", user="ana") as ledger:
...     ledger.load("examples/harbour")
...     levels = pandas.DataFrame(ledger.levels("harbour"))
"""

import sys

# `python -m indexledger` imports this module first, and its help screen needs none of these.
if sys.argv[:1] != ["-m"] or "indexledger" not in sys.orig_argv:
    from commands.generating import generate
    from commands.guidelines import guideline, guidelines
    from commands.readers.options import ReadOptions
    from commands.runtime.keys import signing_key
    from commands.runtime.rows import Rows
    from commands.runtime.workers import Workers
    from domain.errors import Damaged, Incomplete, Refused
    from indexledger.ledger import Ledger

__all__ = [
    "Damaged",
    "Incomplete",
    "Ledger",
    "ReadOptions",
    "Refused",
    "Rows",
    "Workers",
    "generate",
    "guideline",
    "guidelines",
    "signing_key",
]
