"""An invented market that fits a methodology, so that any rule book can be tried at once."""

import datetime as dt
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from commands.readers.methodology_file import Definition, methodology_bytes, read_definition
from commands.runtime.arguments import File
from commands.runtime.cache.checkpoints import Cache
from commands.runtime.connection import OpenIndex
from commands.runtime.rows import Rows
from commands.runtime.synthetic.data_requirements import DataRequirements
from commands.runtime.synthetic.random_market import TAX, RandomMarket
from commands.runtime.write.gate import Submission
from commands.runtime.write.inputs import AS_WRITTEN, METHODOLOGY_FILE, loadable_files, read_files
from commands.runtime.write.methodology_limits import check_amendment_count, check_variant_count
from commands.runtime.write.selections import select_all_due
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.index import Index
from domain.rules.declarations import Amendment, methodology_versions
from domain.state.events import Creation
from eventstore.files import write_atomically
from projections.outputs.tabular import TableRows, csv_text
from projections.review.official_levels import last_day


def generate(
    methodology: File,
    folder: File,
    *,
    seed: int = 1,
    years: int = 3,
    names: int | None = None,
    trial: bool = True,
) -> Rows:
    """Write a folder for `load`: the methodology, and invented data that its rules can run on.

    The market is tried on the rules first, unless `trial` is False.
    """
    definition = read_definition(os.fspath(methodology))
    changes = (entry.change for entry in definition.entries)
    amendments = [change for change in changes if isinstance(change, Amendment)]
    check_variant_count(definition.methodology)
    check_amendment_count((), amendments)
    versions = methodology_versions(definition.methodology, amendments)
    requirements = DataRequirements([rules for _, rules in versions])
    if Path(folder).exists() and (not Path(folder).is_dir() or any(Path(folder).iterdir())):
        raise Refused.of("folder-not-empty", os.fspath(folder))
    if years < 1 or (names is not None and names < 1):
        raise Refused.of("market-too-small")
    notes = [note("market-is-invented")]
    for is_simplified in (False, True):
        tables = RandomMarket(requirements, seed, years, names, is_simplified).run()
        texts = {f"{name}.csv": _table_text(name, rows).encode() for name, rows in tables.items()}
        if not trial or not (obstacle := _load_refusal(definition, texts)):
            break
        if is_simplified:
            raise Refused.of("rules-do-not-run", cause=obstacle)
        notes.append(note("market-is-simplified"))
    rules_file = methodology_bytes(os.fspath(methodology))
    write_atomically(Path(folder, METHODOLOGY_FILE), [rules_file.data])
    for name, text in texts.items():
        write_atomically(Path(folder, name), [text])
    written = ((str(Path(folder, f"{name}.csv")), len(rows) - 1) for name, rows in tables.items())
    notes += _assumption_notes(requirements, tables, names)
    return Rows(("file", "rows"), written, notes)


def _table_text(name: str, rows: TableRows) -> str:
    """Return a table as CSV. Prices are nearly all of a market, and need no escaping."""
    if name != "prices":
        return csv_text(rows)
    return "".join(f"{day},{stock},{close},{volume}\n" for day, stock, close, volume in rows)


def _load_refusal(definition: Definition, texts: Mapping[str, bytes]) -> Refused | None:
    rules = definition.methodology
    opened = OpenIndex(Index(rules.id), Cache(None), "trial", dt.datetime.now(dt.UTC))
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, name).write_bytes(text)
        files, submission = loadable_files(Path(folder)), Submission(opened)
        try:
            opened.record(Creation(methodology=rules))
            submission.take(definition.entries)
            submission.take_extracts(read_files(list(files), AS_WRITTEN, list(files.values())))
            if rules.selection:
                select_all_due(submission, None)
            submission.check_valid()
            opened.replay().calculate(last_day(opened.index))
        except Refused as obstacle:
            return obstacle
    return None


def _assumption_notes(
    requirements: DataRequirements, tables: Mapping[str, TableRows], names: int | None
) -> Iterator[Diagnostic]:
    countries = {str(row[3]) for row in tables["instruments"][1:]}
    if untaxed := sorted(filter(requirements.lacks_tax, countries)):
        yield note("tax-is-invented", countries=untaxed, tax=TAX)
    if names and (listed := requirements.rules.listed):
        count = len(listed.composition | listed.universe)
        if count > names or (listed.universe and count != names):
            yield note("listed-companies-decide", count=count, names=names)
