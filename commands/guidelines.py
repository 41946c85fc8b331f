"""The rule books that ship with the product."""

from commands.readers.methodology_file import read_definition, shipped_guidelines
from commands.runtime.rows import Rows
from domain.errors import Refused


def guidelines() -> Rows:
    """List the shipped rule books."""
    every = (read_definition(name).methodology for name in shipped_guidelines())
    rows = ((m.id, m.name, m.start_date, " ".join(v.id for v in m.variants)) for m in every)
    return Rows(("guideline", "name", "start_date", "variants"), rows)


def guideline(name: str) -> str:
    """Return a shipped rule book as TOML, to copy and change."""
    shipped = shipped_guidelines()
    if name not in shipped:
        raise Refused.of("no-such-guideline", name, known=[*shipped])
    return shipped[name].decode()
