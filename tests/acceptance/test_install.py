"""The product as a user installs it, away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import psycopg
import pytest

from hatch_build import INNER, nested
from tests.manual.test_notebook import CODE
from tests.support.places import HARBOUR, ROOT
from tests.support.thorough import thorough

PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")
LIBRARIES = Path(psycopg.__file__).parents[1]
SCRIPT = """
from indexledger import Ledger, Rows

rows: Rows = Ledger(":memory:").levels("x", since="2024-03-04")
height: int = rows.to_polars().height
Ledger().levels("x", sinse="2024-03-04")
Ledger().levels(5)
"""


def call(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


def from_a_wheel(source):
    """Build a wheel from the source distribution, which must hold all that the build needs."""
    call(sys.executable, "-m", "hatchling", "build", "--target", "sdist", cwd=source)
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", source / "dist", *source.glob("dist/*.tar.gz"))
    return next(source.glob("dist/*.whl"))


def from_git(source):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for words in (["init"], ["add", "."], [*author, "commit", "--message", "A copy"]):
        call("git", *words, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.fixture(scope="module", params=[from_a_wheel, pytest.param(from_git, marks=thorough)])
def installed(request, tmp_path_factory):
    """Return the `bin` of a new environment that has the libraries but not the checkout."""
    source, home = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("environment")
    for package in (*INNER, "indexledger"):
        shutil.copytree(ROOT / package, source / package)
    for file in ("pyproject.toml", "hatch_build.py", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, source)
    call(sys.executable, "-m", "venv", "--without-pip", home)
    site = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (site / "libraries.pth").write_text(str(LIBRARIES))
    into = ("--python", home / "bin/python", "install", "--ignore-installed", "--no-compile")
    call(*PIP, *into, *OFFLINE, request.param(source))
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {
        "indexledger",
        "libraries.pth",
    }
    return home / "bin"


@pytest.fixture
def clashing_modules(desk):
    """Put a user's own modules beside their script, named like our inner packages."""
    for name in ("domain.py", "commands/__init__.py", "eventstore.py", "projections/mine.py"):
        desk.file(name, "MINE = True")


def test_the_command_works(installed, clashing_modules):
    def indexledger(*words):
        return call(installed / "indexledger", "--user", "ana", *words)

    indexledger("load", HARBOUR)
    levels = call(installed / "python", "-m", "indexledger", "levels", "harbour", "--format", "csv")
    assert "2024-01-02,NTR,1000.00" in levels
    assert "robo-stox" in indexledger("guidelines")
    assert "report.html" in indexledger("report", "harbour", "--out", "report.html")


@thorough
def test_the_notebook_page_works_beside_modules_of_the_same_names(
    desk, installed, clashing_modules
):
    script = desk.file(
        "page.py", f"import domain\n{CODE}\nprint(domain.MINE, len(levels))".encode()
    )
    assert call(installed / "python", script, env={"MPLBACKEND": "agg"}).endswith("True 433\n")


@thorough
def test_mypy_checks_a_users_script(desk, installed, clashing_modules):
    options = [
        "--strict",
        "--python-executable",
        installed / "python",
        desk.file("mine.py", SCRIPT),
    ]
    output = subprocess.run(
        [sys.executable, "-m", "mypy", *options], capture_output=True, text=True
    )
    errors = [line for line in output.stdout.splitlines() if ": error:" in line]
    assert [line.split(":")[:2] for line in errors] == [["mine.py", "5"], ["mine.py", "6"]], output


@pytest.mark.parametrize("name", ["domain.py", "commands/__init__.py"])
def test_a_checkout_names_the_file_that_hides_a_package(desk, name):
    script = desk.file("mine.py", "import indexledger")
    desk.file(name, "MINE = True")
    output = subprocess.run([sys.executable, script], capture_output=True, text=True).stderr
    assert f"{name} hides indexledger's own package" in output


def test_only_import_statements_are_changed():
    source = b'"""\nfrom domain import a\n"""\nimport domain\nif 1:\n from commands.b import c\n'
    assert nested(source).splitlines()[1::2] == [
        b"from domain import a",
        b"import indexledger.domain as domain",
        b" from indexledger.commands.b import c",
    ]
    with pytest.raises(ValueError, match=r"import domain\.errors"):
        nested(b"import domain.errors")
