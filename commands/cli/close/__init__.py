"""Commands of the trading day and its close."""

from commands.cli.close import distributing, levels, live, publishing, recording, selecting, status

COMMANDS = [
    *recording.COMMANDS,
    *selecting.COMMANDS,
    *status.COMMANDS,
    *levels.COMMANDS,
    *publishing.COMMANDS,
    *distributing.COMMANDS,
    *live.COMMANDS,
]
