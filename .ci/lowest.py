"""Prints the requirements with each lower bound as a pin, and the test tools as they are locked."""

import re
import tomllib
from pathlib import Path

TOOLS = ("hatchling", "hypothesis", "matplotlib", "openpyxl", "pytest")

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["postgres"], *extras["dask"]):
    name, lowest = re.match(r"(.+)>=([\d.]+)", requirement).groups()
    print(f"{name}=={lowest}")
for line in Path("requirements.lock").read_text().splitlines():
    if line.partition("==")[0] in TOOLS:
        print(line)
