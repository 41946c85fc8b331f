"""What the package offers."""

from commands import generating
from commands.guidelines import guideline, guidelines
from commands.readers.options import ReadOptions
from commands.runtime.argument_types import checked
from commands.runtime.changing import keys
from commands.runtime.rows import Rows
from commands.runtime.spreading.workers import Workers
from domain.errors import Damaged, Incomplete, Refused
from indexledger.home import with_home
from indexledger.ledger import Ledger

generate = checked(with_home(generating.generate))
signing_key = checked(with_home(keys.signing_key))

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
