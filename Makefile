PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt --editable
SEMSETTLE := $(BIN)/semsettle --data .demo/data

# The tests start the command hundreds of times, and without cached bytecode each start compiles it again.
unexport PYTHONDONTWRITEBYTECODE

.DEFAULT_GOAL := help
.PHONY: help demo up down demo-cluster test lint chaos bench browser servers
# Every target installs into the same .venv.
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' Makefile

demo: .venv/base.stamp ## Settle a simulated week of today's market, with no servers
	rm -rf .demo
	$(BIN)/semsettle simulate .demo/input --from 2026-06-07 --units 12 --days 7 --seed 1
	$(SEMSETTLE) ingest .demo/input --output .demo/receipt.txt
	$(SEMSETTLE) run demo --week 2026-06-07
	@echo
	@$(SEMSETTLE) statement demo --summary
	@printf '%s\n' '' 'The market is invented. A positive amount is paid to the participant. Next:' \
	  '  . .venv/bin/activate && export SEMSETTLE_DATA=.demo/data' \
	  '  semsettle serve                                  # the console, in a browser' \
	  '  semsettle statement demo --account PT_2          # one account, by charge' \
	  '  semsettle report earnings --unit WF_002          # a wind farm: made and lost' \
	  '  semsettle explain WF_002 CIMB 2026-06-08T12:00Z  # how one line came about' \
	  '  semsettle statement demo --output demo.xlsx      # every line, as a workbook' \
	  '  semsettle --help                                 # the rest' \
	  'Then `unset SEMSETTLE_DATA`, and follow README.md to a checked bill.'

up: .venv/base.stamp ## Start Kafka, Redis and PostgreSQL on loopback
	@$(BIN)/python -m infra up

down: .venv/base.stamp ## Stop them and delete their data
	@$(BIN)/python -m infra down

demo-cluster: up ## Settle the same week on those servers, through the workers
	@$(BIN)/python -m infra demo

# Three workers keep two cores busy, since the tests of the cluster spend much of their time waiting.
test: .venv/dev.stamp browser servers ## Run the tests; ARGS go to pytest
	$(BIN)/python -m pytest -n 3 --dist loadgroup $(ARGS)

lint: .venv/dev.stamp ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: .venv/dev.stamp servers ## Inject faults into a cluster, and check that the money is unchanged
	$(BIN)/python -m tests.chaos $(ARGS)

bench: .venv/dev.stamp .venv/baselines.stamp servers ## Measure speed against the baselines
	$(BIN)/python -m tests.bench $(ARGS)

browser:
	@sh infra/install-browser.sh

# Without them the tests that need no server still run.
servers: .venv/base.stamp
	@$(BIN)/python -m infra install || true

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one with: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/base.stamp: EXTRAS :=
.venv/dev.stamp: EXTRAS := [dev]

.venv/base.stamp .venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing semsettle$(EXTRAS) into .venv' >&2
	@$(INSTALL) '.$(EXTRAS)'
	@touch .venv/base.stamp $@

.venv/baselines.stamp: tests/bench/baselines/requirements.txt | $(BIN)/pip
	$(PYTHON) -m venv .venv/baselines
	.venv/baselines/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
