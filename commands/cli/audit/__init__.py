"""Commands for compliance, and for keeping the record safe."""

from commands.cli.audit import archiving, browsing, reconciling, reporting, verifying

COMMANDS = [
    *browsing.COMMANDS,
    *verifying.COMMANDS,
    *reconciling.COMMANDS,
    *reporting.COMMANDS,
    *archiving.COMMANDS,
]
