"""The paper of a proposal as one small page, to be sent to those who vote on it."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from domain.state.index_state import IndexState
from domain.state.proposals import Proposal
from projections.outputs.paper.lines import SECTIONS, PaperLine, heading_of, summed_up
from projections.outputs.report.page import Block, HtmlTable, provenance, render_page

Paper = tuple[IndexState, Sequence[PaperLine]]


def paper_page(proposal: Proposal, papers: Sequence[Paper]) -> str:
    blocks: list[Block] = []
    for index, lines in papers:
        blocks += _blocks(lines, f"{index.id}: " if len(papers) > 1 else "")
    title = f"{proposal.purpose.capitalize()} {proposal.proposal}"
    subtitle = " · ".join(index.facts.original.name for index, _ in papers)
    footer = " ".join(f"{index.id}: {provenance(index)}" for index, _ in papers)
    return render_page(title, subtitle, [], blocks, footer)


def _blocks(lines: Sequence[PaperLine], prefix: str) -> Iterator[Block]:
    for section, grouped in groupby(lines, lambda line: line.section):
        every = list(grouped)
        shown = summed_up(every)
        folded = _table(every) if len(shown) < len(every) else None
        yield Block(prefix + SECTIONS[section], _table(shown), folded=folded)


def _table(lines: Sequence[PaperLine]) -> HtmlTable:
    used = [
        name for name in PaperLine._fields[1:] if any(getattr(n, name) is not None for n in lines)
    ]
    headings = [heading_of(lines[0].section, name).capitalize() for name in used]
    rows = [[getattr(line, name) for name in used] for line in lines]
    needs_headings = len(used) > 1 and lines[0].section != "proposal"
    return HtmlTable(headings if needs_headings else [], rows, scrolls=False)
