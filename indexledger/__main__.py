"""`python -m indexledger`."""

from commands.cli import main

main()
