PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile
EXAMPLE = example_networks/o_to_u

.PHONY: run lint quick test docs benchmark

run: $(VENV)/installed
	$(BIN)/gnpy-transmission-example $(EXAMPLE)/network.json A B -e $(EXAMPLE)/equipment.json \
		--spectrum $(EXAMPLE)/spectrum.json --show-channels

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python -m compileall -q gnpy_isrs_integral

quick: lint
	$(PYTEST) -m 'not slow'

test: lint
	$(PYTEST)

docs: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	$(BIN)/mkdocs build

benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/span.py

$(VENV)/installed: pyproject.toml gnpy_isrs_integral.pth
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@
