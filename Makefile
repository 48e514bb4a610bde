PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e

.PHONY: demo compiled test-quick test test-slow lint bench generated site

demo: $(VENV)/.product
	$(BIN)/gridtempo compare cloud-study

# The tests start hundreds of processes, which under PYTHONDONTWRITEBYTECODE would each compile the source.
compiled: $(VENV)/.test
	@$(BIN)/python -m compileall -q analysis configs federates federations

# The tests that start no federation, and then one short run of each market against the release's tables.
test-quick: compiled
	$(BIN)/pytest -n 2 --dist loadgroup -m quick

test: compiled
	$(BIN)/pytest -n 2 --dist loadgroup

test-slow: compiled
	$(BIN)/pytest -n 2 --dist loadgroup -m slow

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

bench: $(VENV)/.product
	$(BIN)/python benchmarks/run.py $(PARTS)

generated: $(VENV)/.product
	$(BIN)/python docs/generate.py

site: $(VENV)/.site
	$(BIN)/mkdocs build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.site: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@
