"""Writes the command reference from the commands' own help: `make reference`."""

import click

from commands.cli import cli


def every_command(command=cli, path=("indexledger",)):
    yield path, command
    for name, inner in sorted(getattr(command, "commands", {}).items()):
        yield from every_command(inner, (*path, name))


def help_of(path, command):
    settings = cli.context_settings | {"terminal_width": 98}
    context = click.Context(command, info_name=" ".join(path), **settings)
    return command.get_help(context)


def reference():
    pages = (
        f"\n## {' '.join(path[1:] or path)}\n\n```text\n{help_of(path, command)}\n```\n"
        for path, command in every_command()
    )
    return "# Commands\n\nThis page is made from `--help` by `make reference`.\n" + "".join(pages)


if __name__ == "__main__":
    print(reference(), end="")
