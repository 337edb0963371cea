PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
EXAMPLE = example_networks/o_to_u

.PHONY: run test benchmark

run: $(VENV)/installed
	$(BIN)/gnpy-transmission-example $(EXAMPLE)/network.json A B -e $(EXAMPLE)/equipment.json \
		--spectrum $(EXAMPLE)/spectrum.json --show-channels

test: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python -m compileall -q gnpy_isrs_integral
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/span.py

$(VENV)/installed: pyproject.toml gnpy_isrs_integral.pth
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@
