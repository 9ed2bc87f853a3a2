# `make demo` and `make test` install what they need into .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint install

demo: .venv/app
	$(BIN)/wearwatch demo $(ARGS)

test: install
	$(BIN)/pytest $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

install: .venv/dev
	@tests/install-tools.sh

.venv/app: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("wearwatch needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/dev: .venv/app
	$(INSTALL) --editable '.[dev]'
	@touch $@
