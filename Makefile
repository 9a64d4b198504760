PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint format bench soak compiled

demo: .venv/.runs
	$(BIN)/indexledger demo

test: compiled
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow"

test-slow: compiled
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m slow

lint: .venv/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.develops
	$(BIN)/ruff check --fix --quiet .
	$(BIN)/ruff format .

bench: compiled .venv-peers/.runs .venv-release/.runs
	$(BIN)/python -m tests.benchmarks $(ONLY)

soak: .venv/.develops
	$(BIN)/python -m tests.ledger.store.faults.simulation $(or $(SEED),$$(date +%s)) $(or $(SEEDS),200)
	$(BIN)/python -m tests.holder $(or $(SEED),$$(date +%s)) $(or $(DAYS),100000)
	$(BIN)/python -m tests.commands.use_cases.lone_actor $(or $(SEED),$$(date +%s)) $(or $(SEEDS),200)

# As an installation does. Under PYTHONDONTWRITEBYTECODE, each command that a test starts would compile it all again.
compiled: .venv/.develops
	$(BIN)/python -m compileall -q ledger projections commands

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.develops: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.runs

# The backtesters that `make bench` compares with. They are no dependency of the product.
.venv-peers/.runs:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check vectorbt==1.2.2 bt==1.4.1 py-beacon-kit==0.9.7
	touch $@

# The last release, whose daily work `make bench` compares with.
.venv-release/.runs:
	$(PYTHON) -m venv .venv-release
	git archive --output .venv-release/source.tar.gz --prefix source/ 6b05a19
	.venv-release/bin/python -m pip install --quiet --disable-pip-version-check .venv-release/source.tar.gz
	touch $@
