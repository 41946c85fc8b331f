"""The pages, as headless Chromium draws them."""

import html
import os
import re
import shutil
import subprocess

import pytest

from tests.support.places import needs
from tests.support.stories import DIVIDEND, PRICES

HOSTILE = "<img src=x onerror=document.title=1></script><b>&"
OFFLINE = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --virtual-time-budget=10000"
)


def drawn(file):
    """Return the page after its scripts have run, without those scripts."""
    needs(shutil.which("chromium"), "Chromium")
    command = ["chromium", *OFFLINE.split(), f"--user-data-dir={file.parent / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)  # It has no sandbox for root.
    command += ["--dump-dom", file.as_uri()]
    page = subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout
    return re.sub(r"(?s)<script.*?</script>", "", page)


@pytest.fixture
def corrected(desk):
    desk.load(
        PRICES.replace(",B", f",{HOSTILE}").replace(" ", "/"),
        instruments=f"instrument,currency,name\nA,EUR,{HOSTILE}\n{HOSTILE.replace(' ', '/')},EUR,",
    )
    desk.ok("publish x --through 2024-03-06")
    correction = desk.ok(f"correction propose x {DIVIDEND} --reason '{HOSTILE}'").out.strip()
    desk.ok(f"diff x published {correction} --out diff.html")
    desk.ok(f"correction show x {correction} --out paper.html")
    desk.ok(f"correction approve x {correction}", "ben")
    desk.ok("report x --out report.html")
    return desk


@pytest.mark.parametrize(
    ("name", "charts", "texts"),
    [
        ("report", 5, ["121.56", "Drawdown", "By currency", "x × p / (p − y)", "ben for"]),
        ("diff", 2, ["105.00", "111.11", "581.90", "Causes"]),
        ("paper", 0, ["amount=10", "105.00", "111.11", "0.555556", "a second person"]),
    ],
)
def test_a_page_draws_offline_and_keeps_names_as_text(corrected, name, charts, texts):
    page = drawn(corrected.folder / f"{name}.html")
    assert page.count('js-plotly-plot"') == charts
    assert page.count('class="js-line"') >= min(charts, 2)
    assert all(text in page for text in texts)
    assert html.escape(HOSTILE) in page
    assert "<img" not in page
    assert not re.search(r"<\w+[^>]* (src|href)=\"(https?:)?//", page)
