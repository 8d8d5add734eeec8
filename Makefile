PYTHON ?= python3
OLDEST_PYTHON ?= 3.10
NEWEST_PYTHON ?= 3.13
SCHEDULES ?= 10000
FIRST ?= 0
BIN := .venv/bin
UV_INSTALL = $(BIN)/uv pip install --quiet --python $(@D)
ROS_WHEELS := ros-rclpy==9.1.2 ros-rmw-fastrtps-cpp ros-diagnostic-msgs ros-geometry-msgs
QUICK := -m "not long" --numprocesses 2 --dist worksteal \
	tests/core tests/protocol tests/runtime/coordinator tests/runtime/plan tests/runtime/state \
	tests/launch/dashboard/test_server.py tests/launch/embedding/test_changes.py \
	tests/launch/embedding/test_threaded.py tests/launch/cli/test_logs.py tests/runtime/gossip/test_observer.py \
	tests/launch/cli/test_summary.py tests/test_pythons.py
# The tests start hundreds of commands, each of which would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-quick test-pythons soak lint bench

demo: .venv/has-base  ## Run the built-in network as a swarm of processes
	$(BIN)/h2swarm demo

test: .venv/has-dev  ## The tests that need nothing but this machine's Python
	$(BIN)/pytest -m "not long" --numprocesses 2 --dist worksteal

test-long: .venv/has-dev .venv/has-ray  ## Containers, network namespaces, Ray and soak runs
	$(BIN)/pytest -m long

test-quick: .venv/has-dev  ## All that runs in one process, and a few swarms
	$(BIN)/pytest $(QUICK)

test-pythons: build/oldest/ready build/newest/ready  ## The quick tests at both ends of the range
	build/oldest/bin/pytest $(QUICK)
	build/newest/bin/pytest $(QUICK)

soak: .venv/has-dev  ## Random fault schedules on all cores: make soak SCHEDULES=50000 FIRST=0
	PYTHONPATH=tests $(BIN)/python tests/runtime/simulation/soak.py $(SCHEDULES) $(FIRST)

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

# Python 3.10 with every dependency at its lowest version. The second step adds only what is missing.
build/oldest/ready: pyproject.toml | .venv/has-dev
	$(BIN)/uv venv --quiet --clear --python $(OLDEST_PYTHON) $(@D)
	$(UV_INSTALL) --resolution lowest-direct --editable '.[plot]'
	$(UV_INSTALL) --editable '.[test]'
	@touch $@

build/newest/ready: pyproject.toml | .venv/has-dev
	$(BIN)/uv venv --quiet --clear --python $(NEWEST_PYTHON) $(@D)
	$(UV_INSTALL) --editable '.[test]'
	@touch $@

# rclpy's unofficial wheels hook into every start of Python, so they get an environment of their own.
build/ros/ready: pyproject.toml | .venv/has-dev
	$(BIN)/uv venv --quiet --clear --python $(OLDEST_PYTHON) $(@D)
	$(UV_INSTALL) --editable . $(ROS_WHEELS)
	@touch $@

# mypy needs the folders in the shape in which they install.
build/typing: $(wildcard api/*.py api/*.pyi)
	@rm -rf $@ && mkdir -p $@/h2swarm
	@ln -s $(abspath $^ core protocol runtime launch) $@/h2swarm/
