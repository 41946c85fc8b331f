"""Commands that change what is published, or what a committee decides."""

from commands.cli.correct import comparing, governing

COMMANDS = [*governing.COMMANDS, *comparing.COMMANDS]
