# `make help` lists the targets. Everything runs in a virtual environment that make creates.

VENV ?= .venv
ifeq ($(OS),Windows_NT)
SYSTEM_PYTHON ?= python
BIN := $(VENV)/Scripts
PYTHON := $(BIN)/python.exe
else
SYSTEM_PYTHON ?= python3
BIN := $(VENV)/bin
PYTHON := $(BIN)/python
endif
COPULAVAR := $(BIN)/copulavar
INSTALLED := $(VENV)/installed
DEV_INSTALLED := $(VENV)/installed-dev
PYTEST := $(PYTHON) -m pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadgroup

# Without bytecode, every process that a test starts would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.DEFAULT_GOAL := help
.PHONY: help install demo kernels test test-long lint tutorials bench calibration leaderboard books instruments stress clocks costs accuracy scale width stand-in

help:
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /|/' | awk -F'|' '{printf "%-14s%s\n", $$1, $$2}'

$(PYTHON):
	@$(SYSTEM_PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "copulavar needs Python 3.11 or later: set SYSTEM_PYTHON.")'
	$(SYSTEM_PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml | $(PYTHON)
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --editable '.[papers]'
	@touch $@

$(DEV_INSTALLED): $(INSTALLED)
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

install: $(INSTALLED) ## Install into .venv

demo: $(INSTALLED) ## Backtest eight currencies on the ECB's rates, and write the report
	@echo "Compiling the numerical kernels, if this is the first run."
	@$(PYTHON) -m copulavar.numerics.precompile numerics margins
	$(COPULAVAR) backtest configs/demo.yaml
	$(COPULAVAR) report configs/demo.yaml

kernels: $(INSTALLED) ## Compile the numerical kernels now, on every core, and not at first use
	$(PYTHON) -m copulavar.numerics.precompile

test: $(DEV_INSTALLED) kernels ## Run the tests
	$(PYTEST) -m "not long"

test-long: $(DEV_INSTALLED) kernels ## The slower tests: whole commands, generated books, a cluster, the papers' tables
	$(PYTEST) -m long

lint: $(DEV_INSTALLED) ## Run ruff, mypy and import-linter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tutorials: $(DEV_INSTALLED) ## Run the tutorials, and renew the output and pictures that they show
	$(PYTHON) -m benchmarks.tutorials

bench: $(DEV_INSTALLED) ## CPU against a plain arch, scipy and pyvinecopulib loop; wall times
	$(PYTHON) -m benchmarks.speed
	$(PYTHON) -m benchmarks.limits
	$(PYTHON) -m benchmarks.latency

calibration: $(DEV_INSTALLED) ## Each test's size and power; forecasts against a known truth
	$(PYTHON) -m benchmarks.size_and_power
	$(PYTHON) -m benchmarks.known_process

leaderboard: $(DEV_INSTALLED) ## Rank the models on 20 real data sets and three curves (after make data)
	$(PYTHON) -m benchmarks.leaderboard
	$(PYTHON) -m benchmarks.curves
	$(PYTHON) -m benchmarks.outside
	$(PYTHON) -m benchmarks.dynamics

books: $(DEV_INSTALLED) ## Backtest real books of funds, foreign shares, bonds, credit and derivatives
	$(PYTHON) -m benchmarks.books

instruments: $(DEV_INSTALLED) ## Forwards, options and corporate bonds against real quotes; two timings
	$(PYTHON) -m benchmarks.instruments

stress: $(DEV_INSTALLED) ## Stress against real crashes; volatilities and spreads over 10 and 20 days
	$(PYTHON) -m benchmarks.crashes
	$(PYTHON) -m benchmarks.long_paths

clocks: $(DEV_INSTALLED) ## Own trading days against the weekday grid (after make data)
	$(PYTHON) -m benchmarks.clocks

costs: $(DEV_INSTALLED) ## Every model's CPU per day at about 20 assets (after make data)
	$(PYTHON) -m benchmarks.model_costs

accuracy: $(DEV_INSTALLED) ## Monte Carlo error, and warm fits against cold (after make data)
	$(PYTHON) -m benchmarks.accuracy

scale: $(DEV_INSTALLED) ## Ten times the days, up to a thousand assets, and then `width`
	$(PYTHON) -m benchmarks.scale
	$(PYTHON) -m benchmarks.revaluation
	$(PYTHON) -m benchmarks.ledger_age
	$(PYTHON) -m benchmarks.width

width: $(DEV_INSTALLED) ## Five hundred US shares: calibration and times
	$(PYTHON) -m benchmarks.width

stand-in: $(DEV_INSTALLED) ## Simulate data/mena_simulated.csv again (after make data)
	$(PYTHON) -m benchmarks.stand_in

include papers.mk
