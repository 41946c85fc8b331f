"""Commands that start an index."""

from commands.cli.set_up import calendars, completion, guidelines, setting_up

COMMANDS = [*setting_up.COMMANDS, *calendars.COMMANDS, *guidelines.COMMANDS, *completion.COMMANDS]
