"""The names that the package exports."""

from commands import generating
from commands.guidelines import guideline, guidelines
from commands.readers.read_options import ReadOptions
from commands.runtime.parallel.workers import Workers
from commands.runtime.rows import Rows
from commands.runtime.write import proposing
from domain.diagnostics import Diagnostic, Severity
from domain.errors import Damaged, Incomplete, Refused
from domain.messages.advice import Advice
from indexledger.argument_checks import check_argument_types, expand_home
from indexledger.ledger import Ledger

generate = check_argument_types(expand_home(generating.generate))
signing_key = check_argument_types(expand_home(proposing.signing_key))

__all__ = [
    "Advice",
    "Damaged",
    "Diagnostic",
    "Incomplete",
    "Ledger",
    "ReadOptions",
    "Refused",
    "Rows",
    "Severity",
    "Workers",
    "generate",
    "guideline",
    "guidelines",
    "signing_key",
]
