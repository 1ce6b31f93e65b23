PYTHON ?= python3
VENV ?= .venv
HOME_DIR ?= archive
PORT ?= 8000

.PHONY: run test test-long check

run: $(VENV)/.run
	@$(VENV)/bin/sago serve --home $(HOME_DIR) --port $(PORT)

test: $(VENV)/.dev
	$(VENV)/bin/pytest -n 3 --dist loadfile --no-loadscope-reorder -m "not long"

test-long: $(VENV)/.dev
	$(VENV)/bin/pytest -n 3 --dist loadfile --no-loadscope-reorder -m long

check: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@ $(VENV)/.run
