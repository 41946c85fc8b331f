PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
PYTEST := $(BIN)/pytest --quiet --numprocesses auto --dist worksteal

# The tests start many processes, and each would compile what it imports again.
unexport PYTHONDONTWRITEBYTECODE

EFFORT ?= 10
QUICK := tests/formats tests/eventstore/test_other_setups.py tests/manual/test_notebook.py \
	tests/acceptance/test_cases.py tests/acceptance/test_schedules.py \
	$(patsubst %,tests/commands/readers/test_%.py,specimens frames workbooks) \
	tests/commands/test_committees.py tests/commands/test_audit.py tests/commands/cli \
	tests/commands/runtime/test_rows.py tests/projections/outputs/test_report.py
PEERS := py-beacon-kit-0.9.7 vectorbt-1.2.2 bt-1.4.1

.PHONY: demo test lint soak lowest bench reference lock

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q commands domain eventstore projections indexledger
	touch $@

demo: $(READY)
	PATH="$(abspath $(BIN)):$$PATH" sh examples/demo.sh

test: $(READY)
	$(PYTEST) $(TESTS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Only the tests that EFFORT makes longer, or that run only when it is above 1.
soak: $(READY)
	EFFORT=$(EFFORT) $(PYTEST) -m "scaled or thorough" $(TESTS)

# A quick part of the tests, with each library at the lowest version that pyproject.toml allows.
lowest: build/lowest/.ready
	build/lowest/bin/pytest --quiet $(QUICK)
	EFFORT=2 build/lowest/bin/pytest --quiet tests/commands/runtime/test_many_indices.py -k last_worker

build/lowest/.ready: pyproject.toml requirements.lock
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) .ci/lowest.py > $(@D)/requirements.txt
	$(@D)/bin/pip install --quiet --no-compile --requirement $(@D)/requirements.txt
	$(@D)/bin/pip install --quiet --no-deps --editable .
	touch $@

# PARTS="peers daily" runs only those.
bench: $(READY) $(PEERS:%=build/peers/%/.ready)
	$(BIN)/python -m tests.benchmarks $(PARTS)

build/peers/%/.ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet $$(echo $* | sed 's/-\([0-9]\)/==\1/')
	touch $@

reference: $(READY)
	$(BIN)/python -m tests.manual.reference > docs/commands.md

# Needs uv. Run it after a change to the dependencies in pyproject.toml.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
