PYTHON ?= python3
BIN := .venv/bin
# The tests start hundreds of commands, each of which would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long lint bench

demo: .venv/has-base  ## Run the built-in network as a swarm of processes
	$(BIN)/h2swarm demo

test: .venv/has-dev  ## The tests that need nothing but this machine's Python
	$(BIN)/pytest -m "not long" --numprocesses 2 --dist worksteal

test-long: .venv/has-dev .venv/has-ray  ## Containers, network namespaces, Ray and soak runs
	$(BIN)/pytest -m long

lint: .venv/has-dev build/typing  ## ruff on everything, strict mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=build/typing $(BIN)/mypy -p h2swarm

bench: .venv/has-dev .venv/has-bench  ## Every comparison of docs/performance.md
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

# mypy needs the folders in the shape in which they install.
build/typing: $(wildcard api/*.py api/*.pyi)
	@rm -rf $@ && mkdir -p $@/h2swarm
	@ln -s $(abspath $^ core protocol runtime launch) $@/h2swarm/
