PYTHON ?= python3
DATA ?= ../shared/data
KODAK ?= $(DATA)/kodak
CAMERA ?= $(DATA)/raw/canon-30d.cr2
PICTURES ?= $(DATA)/train
BIN := .venv/bin

.PHONY: demo test quick lint reproduce bench train samples
.PRECIOUS: .venv/has-%

demo: .venv/has-core
	mkdir -p out
	$(BIN)/demosaic sample_data/raw/harbour.dng out/harbour.png --method alias-cancel -v

test: .venv/has-test
	DEMOSAIC_DATA=$(abspath $(DATA)) $(BIN)/pytest -n auto -q

quick: .venv/has-test
	$(BIN)/pytest -n auto -q -m "not slow"

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src
	$(BIN)/lint-imports

reproduce: .venv/has-core
	$(BIN)/python scripts/reproduce.py $(KODAK)

bench: .venv/has-bench
	$(BIN)/python scripts/benchmark/run.py --pictures $(KODAK) --camera-file $(CAMERA) $(OPTIONS)

train: .venv/has-torch
	$(BIN)/python scripts/training/train.py $(PICTURES) build/training $(OPTIONS)
	$(BIN)/python scripts/training/export.py build/training
	$(BIN)/python scripts/training/highlights.py $(PICTURES)

samples: .venv/has-core
	$(BIN)/python scripts/samples/make.py

.venv/has-core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/has-%: .venv/has-core
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
