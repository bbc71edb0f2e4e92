PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test evidence lint with-r coverage mutation matrix freeze lock benchmark docs pictures

demo: $(VENV)/.runtime
	$(BIN)/validated demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto -m 'not evidence'

# What is too slow for `make test`: live R, simulated error rates, the paper's tables, clusters and more plans.
evidence: $(VENV)/.dev
	$(BIN)/pytest -n auto -m evidence

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs R with rpact, survival and nlme. Afterwards `make evidence` runs the live checks too.
with-r: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --editable '.[r]'

coverage: $(VENV)/.dev
	$(BIN)/pytest tests/qualify/test_checks.py -k 'mpmath or domains or hand. or scipy. or r.survival.frozen' --cov=validated/formulas --cov-branch \
		--cov-report=term-missing:skip-covered --cov-fail-under=100

mutation matrix lock pictures: $(VENV)/.dev
	$(BIN)/python -m tools.$@

# The manual as a site, in build/site. A broken link or anchor fails it.
docs: $(VENV)/.dev
	rm -rf build/manual
	mkdir -p build/manual
	tar -cf - README.md LICENSE docs specs qualification validated/example/*.toml validation/cases/README.md \
		validation/mutation-survivors.toml validated/data/draft/conventions.py | tar -xf - -C build/manual
	$(BIN)/mkdocs build

freeze: with-r
	$(BIN)/python -m tools.freeze

benchmark: $(VENV)/.dev
	$(BIN)/python -m benchmarks.analysis
	$(BIN)/python -m benchmarks.simulation

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
