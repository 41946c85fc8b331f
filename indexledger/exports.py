"""What the package offers."""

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
