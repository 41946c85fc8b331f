"""Commands that change what is published, or what a committee decides."""

from typing import Any

import click

from commands.cli import output, use_cases
from commands.cli.options import (
    ANY_INDEX,
    DRY_RUN,
    FORMAT,
    INDEX,
    KEY,
    KNOWN_AT,
    PERIOD,
    READ_OPTIONS,
    REASON,
    REQUIRED_REASON,
    VARIANT,
    argument,
    call,
    command,
    custom,
    date_option,
    finish,
    flag,
    option,
    out,
    path_argument,
)
from commands.cli.paper_text import paper_text

_FILES = path_argument("files", nargs=-1)
_FACTS = option(
    "--fact", "facts", multiple=True, metavar="'KIND NAME=VALUE…'", text="One fact, as for record."
)
_PROPOSAL = argument("proposal", metavar="ID")
_RESELECT = flag("--reselect", text="Run the recorded selections again on the new facts.")
_REPLACE = flag("--replace", text="Also bring back a file's rows that were replaced or withdrawn.")
_PROPOSING = [
    *(INDEX, _FILES, _FACTS, REQUIRED_REASON, _RESELECT, _REPLACE),
    *(KEY, DRY_RUN, *READ_OPTIONS),
]
_RETRACT = date_option("--retract-after", text="Retract the publications after this day.")
_RESTATE = option(
    "--restate/--no-restate", default=True, text="--no-restate keeps the published levels."
)


def _show_paper(form: str, everything: bool, **given: Any) -> None:
    rows = call(use_cases.papers.paper, given | {"brief": form == "table" and not everything})
    if form != "table":
        return finish(rows, form)
    output.show_lines(paper_text(rows))
    for each in rows.diagnostics:
        output.show_message(each)
    return None


def _group(purpose: str, text: str, example: str, *more: click.Command) -> click.Group:
    def propose(form: str, **given: Any) -> None:
        rows = call(use_cases.governing.propose, given | {"purpose": purpose})
        if form != "table":
            return finish(rows, form)
        click.echo(rows[0]["id"])
        for each in rows.diagnostics:
            output.show_message(each)
        return None

    an_id = f"{purpose[0]}-3fa94b21"
    retracting, restating = ([_RETRACT], [_RESTATE]) if purpose == "correction" else ([], [])
    commands = [
        custom(
            "propose",
            propose,
            [*_PROPOSING, *retracting, FORMAT],
            f"Propose a {purpose}, and print its id. It changes no level.\n\n"
            "With a pattern, it takes effect in every index that it changes, or in none.",
            example,
        ),
        custom(
            "show",
            _show_paper,
            [
                INDEX,
                _PROPOSAL,
                flag("--all", "everything", text="List every row, as CSV and JSON do."),
                out("Also write the paper to this HTML file.", required=False),
                KNOWN_AT,
                FORMAT,
            ],
            f"Show the paper of a {purpose}: every change, its effect, warnings and votes.",
            f"{purpose} show harbour {an_id} --out paper.html",
        ),
        command(
            "approve",
            lambda: use_cases.governing.approve,
            [INDEX, _PROPOSAL, *restating, REASON, KEY, DRY_RUN],
            f"Vote for a {purpose}. It takes effect once it has the votes that it needs.",
            f"--user ben {purpose} approve harbour {an_id}",
        ),
        command(
            "reject",
            lambda: use_cases.governing.reject,
            [INDEX, _PROPOSAL, REASON, KEY, DRY_RUN],
            f"Vote against a {purpose}.",
            f"--user ben {purpose} reject harbour {an_id} --reason 'the vendor confirms it'",
        ),
        command(
            "withdraw",
            lambda: use_cases.governing.withdraw,
            [INDEX, _PROPOSAL, REASON, KEY, DRY_RUN],
            f"Withdraw a {purpose} that you proposed.",
            f"{purpose} withdraw harbour {an_id} --reason 'the wrong date'",
        ),
        command(
            "list",
            lambda: use_cases.papers.proposals,
            [ANY_INDEX, KNOWN_AT],
            "List corrections and decisions, with their votes.\n\n"
            "Without an index, list those that await your vote in any index.",
            f"{purpose} list harbour",
            f"--user ben {purpose} list",
        ),
        *more,
    ]
    return click.Group(purpose, commands, help=f"{text}\n\n\b\nExample:\n  indexledger {example}")


def _parse_keys(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    keys: dict[str, str] = {}
    for key, equals, value in (text.partition("=") for text in given):
        if not (key and equals) or keys.setdefault(key.strip(), value) != value:
            raise click.BadParameter("give each key once, as in selection.top=10")
    return keys


_VIEW = [
    *PERIOD,
    option(
        "--show",
        type=click.Choice(["levels", "shares", "causes", "summary"]),
        default="levels",
        text="Levels; shares and divisors; the changes that cause the differences; "
        "or return, volatility, drawdown and turnover.",
    ),
    out("Also write an HTML page; with a pattern, a folder of them.", required=False),
    KNOWN_AT,
]


COMMANDS = [
    _group(
        "correction",
        "Change published days, with a second person's approval.",
        "correction propose harbour actions.csv --reason 'the dividend was 0.54'",
        command(
            "notice",
            lambda: use_cases.papers.notice,
            [INDEX, _PROPOSAL, out("Also write it to this CSV file.", required=False), KNOWN_AT],
            "Show a correction's notice again: cause, period, old and new levels.",
            "correction notice harbour c-3fa94b21 --out notice.csv",
        ),
    ),
    _group(
        "decision",
        "Put a change to the committee in charge of it.",
        "decision propose harbour --fact 'termination date=2025-06-30' --reason 'no licensee'",
    ),
    command(
        "diff",
        lambda: use_cases.comparing.diff,
        [
            INDEX,
            argument("before", required=False),
            argument("after", default="now"),
            option(
                "--variant", metavar="ID", text="Only this variant; for two indices, MINE=THEIRS."
            ),
            *_VIEW,
            option("--against", metavar="INDEX", text="Take the side AFTER from this index."),
        ],
        "Show what differs between two histories of an index, or between two indices.\n\n"
        "Each side is a revision, 'published', or a proposal's id. AFTER defaults to now.",
        "diff harbour published c-3fa94b21",
        "diff harbour v120 now --show shares",
        "diff harbour --against benchmark --show summary",
    ),
    command(
        "what-if",
        lambda: use_cases.comparing.what_if,
        [
            INDEX,
            _FILES,
            _FACTS,
            option(
                "--set",
                "keys",
                multiple=True,
                metavar="KEY=VALUE",
                callback=_parse_keys,
                text="Set a methodology key, as in an amendment.",
            ),
            date_option("--effective", text="When the keys apply. By default, from the start."),
            VARIANT,
            *_VIEW,
            *READ_OPTIONS,
        ],
        "Show the history under other rules or facts. It records nothing.\n\n"
        "Selections are run again, and published days may change too.",
        "what-if harbour --set withholding.US=0.15 --show summary",
        "what-if harbour actions.csv --out what-if.html",
    ),
]
