PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: setup demo test test-all lint docs pins

setup: $(READY)

# uv installs in seconds; pip is the fallback, as only pip reads a site's pip.conf.
$(READY): pyproject.toml setup.py requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit("makeuse needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	{ $(BIN)/pip install --quiet uv && $(BIN)/uv pip install --quiet --python $(BIN)/python -r requirements.txt -e . ; } \
		|| $(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@

demo: setup
	$(BIN)/makeuse demo demo

test: setup
	$(PYTEST) --quick

test-all: setup
	$(PYTEST)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	VENV=$(abspath $(VENV)) .ci/typecheck

docs: setup
	$(BIN)/python docs/generate.py

pins: setup
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.txt
