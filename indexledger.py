"""An event-sourced ledger for equity indices. This module is the only import that is promised.

>>> with Ledger("ledger.db", user="ana") as ledger:
...     ledger.load("examples/harbour")
...     levels = pandas.DataFrame(ledger.levels("harbour"))
"""

if __name__ == "__main__":
    # Before the imports below, so that `python -m indexledger --help` stays quick.
    from commands.cli import main

    main()

from commands.api import Ledger
from commands.generating import generate
from commands.guidelines import guideline, guidelines
from commands.readers.options import ReadOptions
from commands.runtime.keys import signing_key
from commands.runtime.rows import Rows
from commands.runtime.workers import Workers
from domain.errors import Damaged, Incomplete, Refused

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
