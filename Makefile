PYTHON ?= python3
BIN = .venv/bin
SHIPPED = flow-level packet-level cost-table confidence erlang policies services replay

.PHONY: run test lint wheel plots bench costs

run: .venv/installed
	$(BIN)/netsim run flow-level

test: .venv/installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict netsim

wheel: .venv/installed
	bash .ci/check-wheel "$(CURDIR)/$(BIN)/python"

plots: .venv/installed
	for name in $(SHIPPED); do $(BIN)/netsim run $$name || exit 1; done
	$(BIN)/netsim run flow-level --set controller.stopping=heuristic --out results/flow-level-heuristic
	rm -rf plots
	for name in $(SHIPPED) flow-level-heuristic; do mkdir -p plots/$$name && cp results/$$name/*.png plots/$$name || exit 1; done
	$(BIN)/netsim decide --loads 17,20,23,26 --threshold 24 --criterion packing --plot plots/decision.png

bench: .venv/installed-peers .venv-best-arm/installed
	$(BIN)/python -m benchmarks.speed --best-arm .venv-best-arm/bin/python

costs: .venv/installed
	$(BIN)/python -m benchmarks.costs

# Dependency groups need pip 25.1.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[cluster]" --group $*
	touch $@

.venv-best-arm/installed: .venv/installed
	$(PYTHON) -m venv .venv-best-arm
	$(BIN)/python -m pip --python .venv-best-arm/bin/python install --quiet --group best-arm
	touch $@
