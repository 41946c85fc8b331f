"""The `indexledger` command, and `python -m indexledger`."""

from commands.cli import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
