PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt

.PHONY: demo serve test lint bench clean

demo: .venv/core
	@mkdir -p build
	$(BIN)/clearswap plan examples/airlines-flights.csv --value-column value --competition 0.02 \
		--out build/swaps.csv --out build/plan.json --out build/report.html
	$(BIN)/clearswap verify build/plan.json
	@echo
	@echo "Above, 16 airlines swap data on airports, each worth its flights from New York in 2013."
	@echo "The competition level of 0.02 for every pair is an assumption, not a measurement."
	@echo "Open build/report.html to see the whole plan."

serve: .venv/server
	mkdir -p build
	test -e build/example.db || $(BIN)/clearswap consortium create Airlines \
		examples/airlines-top5.csv --competition overlap --start --db build/example.db
	$(BIN)/clearswap serve --db build/example.db

# Many tests start a process, which is much quicker with bytecode on disk.
test: .venv/dev
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For some parts only: make bench PARTS="engine commands"
bench: .venv/dev
	$(BIN)/python -m benchmarks $(PARTS)

clean:
	rm -rf build dist
	find src -name __pycache__ -prune -exec rm -r {} +

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/server: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[server]'
	touch $@

.venv/dev: pyproject.toml constraints.txt requirements-dev.txt | $(BIN)/pip
	$(INSTALL) --editable '.[all]' --requirement requirements-dev.txt
	touch $@ .venv/core .venv/server
