PYTHON ?= python3
DATA ?= ../shared/data
KODAK ?= $(DATA)/kodak
PICTURES ?= $(DATA)/train
BIN := .venv/bin
WEIGHTS := src/demosaic/methods/learned/weights

.PHONY: demo test lint reproduce bench train train-learned train-learned-small samples
.PRECIOUS: .venv/has-%

demo: .venv/has-core
	mkdir -p out
	$(BIN)/demosaic sample_data/raw/harbour.dng out/harbour.png --method alias-cancel -v

test: .venv/has-test
	DEMOSAIC_DATA=$(abspath $(DATA)) $(BIN)/pytest -n auto -q

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src
	$(BIN)/lint-imports

reproduce: .venv/has-core
	$(BIN)/python scripts/reproduce.py $(KODAK)

bench: .venv/has-bench
	$(BIN)/python scripts/benchmark/run.py --pictures $(KODAK) --camera-file $(DATA)/raw/canon-30d.cr2 $(OPTIONS)

train: train-learned train-learned-small

train-learned: RECIPE = --steps 33000 --rate 3e-3
train-learned-small: RECIPE = --steps 26600 --rate 1e-2
train-learned train-learned-small: train-%: .venv/has-train
	$(BIN)/python scripts/training/train.py $* $(PICTURES) $(WEIGHTS)/$*.npz --checkpoint build/$*.pt $(RECIPE) $(OPTIONS)

samples: .venv/has-core
	$(BIN)/python scripts/make_samples.py

.venv/has-core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/has-%: .venv/has-core
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
