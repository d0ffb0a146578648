PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo docs lint kernels test test-slow leaderboard

# The demo stores its runs; starting afresh keeps it from showing those of older code.
demo: .venv/installed
	rm -rf results/demo
	$(BIN)/assortment-gym compare --scenario small-1 --agents ucb,ucb-tuned,ucb-v-only,greedy,thompson,ppo \
		--cycles 3000 --seeds 8 --out results/demo

# Starting afresh checks every page again, and not only those that changed.
docs: .venv/installed
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/site
	@echo "The manual is at build/site/index.html"

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

kernels: .venv/installed
	$(BIN)/python -m tests.compiling

test: .venv/installed .venv/lowest-gymnasium
	$(MAKE) --no-print-directory --jobs 2 lint kernels docs
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
	PYTHONPATH=.venv/lowest-gymnasium $(BIN)/pytest -q tests/envs/test_clients.py

test-slow: .venv/installed
	$(BIN)/pytest -q -m slow

leaderboard: .venv/installed
	$(BIN)/python -m assortment_gym.benchmarks.suite.remaking results/baselines
	$(BIN)/assortment-gym suite --out results/leaderboard

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[rl,cluster,docs,dev]'
	touch $@

.venv/lowest-gymnasium: .venv/installed
	rm -rf $@
	$(BIN)/pip install --quiet --no-deps --target $@ \
		$$(sed -n 's/.*"gymnasium>=\(.*\)",/gymnasium==\1/p' pyproject.toml)
