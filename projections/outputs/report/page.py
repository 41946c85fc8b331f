"""What all pages share: the template, the charting library, and the look of a chart."""

import html
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from domain.state.index_state import IndexState
from projections.outputs.tabular import cell_text

COLOURS = ("#1f4e79", "#d9822b", "#2a9d8f", "#8e5ea2", "#b23a48", "#6b7f2a", "#5c677d")

Trace = dict[str, Any]
KeyFigure = tuple[str, object, str]


class Chart(NamedTuple):
    traces: list[Trace]
    layout: dict[str, Any]
    height: int = 360


class HtmlTable(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    scrolls: bool = True
    """Whether a long table scrolls within its block, rather than taking the room it needs."""

    def text_columns(self) -> set[int]:
        """Return the columns that are set to the left, as they hold more than numbers."""
        return {n for row in self.rows for n, value in enumerate(row) if isinstance(value, str)}


class Block(NamedTuple):
    title: str
    content: Chart | HtmlTable
    caption: str = ""
    is_half: bool = False
    folded: HtmlTable | None = None
    """All the rows of which `content` is a summary."""


def escape_label(text: object) -> str:
    """Escape text for Plotly, which reads a few HTML tags in its labels."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def line_trace(name: str, points: Iterable[tuple[Any, Any]], colour: int, **style: Any) -> Trace:
    """Return a line. Its numbers stay text, so that a tooltip shows the exact digits."""
    days, values = [list(map(cell_text, axis)) for axis in zip(*points, strict=True)] or ([], [])
    return {
        **{"type": "scatter", "mode": "lines", "name": escape_label(name), "x": days, "y": values},
        **{"text": values, "hovertemplate": "%{text}"},
        "line": {"color": COLOURS[colour % len(COLOURS)], "width": 1.6, **style},
    }


def time_chart(traces: list[Trace], height: int = 360, suffix: str = "") -> Chart:
    y_axis = {"type": "linear", "ticksuffix": suffix, "gridcolor": "#e8ebef", "tickformat": ",~f"}
    layout = {
        "xaxis": {"type": "date", "showgrid": False, "hoverformat": "%Y-%m-%d"},
        "yaxis": y_axis | {"automargin": True},
        "hovermode": "x unified",
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "x": 0},
        "showlegend": True,
    }
    return Chart(traces, layout, height)


def provenance(index: IndexState) -> str:
    return f"As known at v{index.version}, recorded {index.recorded_at}. Head {index.head}."


def render_page(
    title: str, subtitle: str, figures: Sequence[KeyFigure], blocks: Sequence[Block], footer: str
) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["cell"] = cell_text
    environment.tests["chart"] = lambda content: isinstance(content, Chart)
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    charts = [block.content._asdict() for block in blocks if isinstance(block.content, Chart)]
    plotly = files("plotly") / "package_data" / "plotly.min.js"
    return template.render(
        title=title,
        subtitle=subtitle,
        figures=figures,
        blocks=blocks,
        footer=footer,
        charts=charts,
        plotly=plotly.read_text("utf-8") if charts else None,
    )
