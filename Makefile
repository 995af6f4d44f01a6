PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
TOOLS := tests/integration

.PHONY: install demo test test-clients test-tryton check lock

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.txt -e '.[dev]'
	@echo 'Compiling the numerical code, once. This takes a minute or two.'
	$(BIN)/python -m worker.warm_up
	touch $@

demo: install
	$(BIN)/restock demo

# Three processes on two cores, since the tests of faults mostly wait.
test: install
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

# The client generators and Tryton get environments of their own, under build/.
test-clients: install build/clients/installed
	$(BIN)/pytest $(TOOLS)/clients $(ARGS)

build/clients/installed: $(TOOLS)/clients/requirements.txt $(TOOLS)/clients/package.json
	$(PYTHON) -m venv --clear build/clients
	build/clients/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	cp $(TOOLS)/clients/package.json build/clients
	cd build/clients && npm install --silent --no-audit --no-fund --ignore-scripts
	touch $@

test-tryton: install build/tryton/installed
	$(BIN)/pytest $(TOOLS)/tryton $(ARGS)

build/tryton/installed: $(TOOLS)/tryton/requirements.txt $(TOOLS)/tryton/make_database.py
	$(PYTHON) -m venv --clear build/tryton
	build/tryton/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	@echo "Activating Tryton's modules, once. This takes a minute or two."
	build/tryton/bin/python $(TOOLS)/tryton/make_database.py build/tryton
	touch $@

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: install
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o requirements.txt
