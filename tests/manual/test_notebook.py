"""The notebook page runs, and gives what plain pandas gives for its rules."""

from decimal import Decimal
from itertools import pairwise

import pandas as pd
import pytest

from tests.manual.test_manual import blocks
from tests.support.places import ROOT

(CODE,) = blocks(ROOT / "docs/notebook.md", "python")


def last_level(closes, top):
    """Equal parts of the best over three months, bought a week later on a month's first Friday."""
    level, days = 100, [*pd.date_range("2023-05-05", "2024-12-31", freq="WOM-1FRI"), "2024-12-31"]
    for bought, sold in pairwise(days):
        chosen = bought - pd.Timedelta(weeks=1)
        returns = closes.loc[chosen] / closes.asof(chosen - pd.DateOffset(months=3))
        level *= (closes.loc[sold] / closes.loc[bought])[returns.nlargest(top).index].mean()
    return level


def test_from_a_frame_to_a_plot_and_a_what_if(desk):
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    names = {}
    exec(CODE, names)
    plots = [pyplot.figure(number).axes[0].lines for number in pyplot.get_fignums()]
    pyplot.close("all")
    (level,), (before, after) = ([line.get_ydata()[-1] for line in lines] for lines in plots)
    assert level == before == pytest.approx(last_level(names["closes"], 3), abs=0.1)
    assert after == pytest.approx(last_level(names["closes"], 2), abs=0.1)
    assert pd.api.types.is_datetime64_dtype(names["levels"]["date"])
    assert isinstance(names["summary"][0]["after"], Decimal)
    assert len(CODE.splitlines()) < 30
    assert [path for path in desk.folder.rglob("*.*") if "matplotlib" not in path.parts] == []
