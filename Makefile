PYTHON ?= python3
BIN = .venv/bin
PIP = $(BIN)/python -m pip install --quiet --no-compile

# Python compiles just the modules that are used, and must be free to keep them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint wheel reference docs plots bench against costs

run: .venv/installed
	$(BIN)/netsim run flow-level

test: .venv/installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict netsim
	$(BIN)/lint-imports

wheel: .venv/installed
	bash .ci/check-wheel "$(CURDIR)/$(BIN)/python"

reference: .venv/installed
	$(BIN)/python docs/generate.py

# The pages are copied with what they link to, so that the same links work in a checkout and on the site.
docs: .venv/installed-docs
	rm -rf build/pages
	mkdir -p build/pages
	cp -R README.md LICENSE CITATION.cff docs plots build/pages
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "The manual is in build/site/index.html"

plots: .venv/installed
	$(BIN)/python docs/draw_plots.py

bench: .venv/installed-peers .venv-best-arm/installed
	$(BIN)/python -m benchmarks.speed --best-arm .venv-best-arm/bin/python
	$(BIN)/python -m benchmarks.conditions
	$(BIN)/python -m benchmarks.real_traffic --only speed
	$(BIN)/python -m benchmarks.variance_reduction --only gains
	$(BIN)/python -m benchmarks.live
	$(BIN)/python -m benchmarks.user_classes
	$(BIN)/python -m benchmarks.priced --only price_time
	$(BIN)/python -m benchmarks.environments
	$(BIN)/python -m benchmarks.optimal --only solving

against: .venv/installed-peers
	$(BIN)/python -m benchmarks.against $(or $(COMMIT),HEAD)

costs: .venv/installed
	$(BIN)/python -m benchmarks.costs
	$(BIN)/python -m benchmarks.memory
	$(BIN)/python -m benchmarks.sureness
	$(BIN)/python -m benchmarks.variance_reduction --only honesty
	$(BIN)/python -m benchmarks.priced
	$(BIN)/python -m benchmarks.optimal --only simulating
	$(BIN)/python -m benchmarks.solve
	$(BIN)/python -m benchmarks.steady_start

# Dependency groups need pip 25.1.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(PIP) --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(PIP) --editable ".[cluster,gym]" --group $*
	touch $@

.venv-best-arm/installed: .venv/installed
	$(PYTHON) -m venv .venv-best-arm
	$(BIN)/python -m pip --python .venv-best-arm/bin/python install --quiet --group best-arm
	touch $@
