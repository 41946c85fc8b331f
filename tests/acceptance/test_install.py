"""The product as a user installs it, away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support.places import HARBOUR, ROOT

PACKAGED = ("domain", "projections", "commands", "eventstore", "indexledger")
PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def call(*command, **settings):
    return subprocess.run(command, check=True, capture_output=True, text=True, **settings).stdout


def from_a_wheel(source):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", "dist", source)
    return next((source.parent / "dist").glob("*.whl"))


def from_git(source):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for words in (["init"], ["add", "."], [*author, "commit", "--message", "A copy"]):
        call("git", *words, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("distribution", [from_a_wheel, from_git])
def test_it_works_once_installed(desk, distribution):
    source, site = desk.folder / "source", desk.folder / "site"
    for package in PACKAGED:
        shutil.copytree(ROOT / package, source / package)
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, source)
    call(*PIP, "install", *OFFLINE, "--target", site, distribution(source))

    def installed(*words):
        # Without `site`, the libraries are found but the link to the checkout is not.
        path = {"PYTHONPATH": f"{site}:{sysconfig.get_path('purelib')}", "INDEXLEDGER_USER": "ana"}
        return call(sys.executable, "-S", site / "bin" / "indexledger", *words, env=path)

    installed("load", HARBOUR)
    assert "2024-01-02,NTR,1000.00" in installed("levels", "harbour", "--format", "csv")
    assert "robo-stox" in installed("guidelines")
    assert "report.html" in installed("report", "harbour", "--out", "report.html")
