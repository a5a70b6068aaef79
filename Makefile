PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SITE := import sysconfig; print(sysconfig.get_path('purelib'))
FOLDERS := support coverage perception controllers worlds envs viewer studies scripts

.PHONY: setup fly quick test lint docs links check-wheel paper bench clean

setup: $(VENV)/.base links

$(VENV)/.base: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	echo "$(CURDIR)/.links" > "$$($(BIN)/python -c "$(SITE)")/slugswarm-links.pth"
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@

# The window opens where there is a display; elsewhere the run is headless.
fly: setup
	$(BIN)/python scripts/fly.py --world complex2 $(if $(DISPLAY)$(filter Darwin,$(shell uname)),--gui) $(ARGS)

quick: $(VENV)/.dev links
	$(BIN)/pytest -n 2 -m "not slow" $(ARGS)

test: $(VENV)/.dev links
	$(BIN)/pytest -n 2 $(ARGS)

# Editors, mypy and import-linter cannot follow package-dir, so they read this tree of links.
links:
	@mkdir -p .links/slugswarm
	@for file in api/*.py api/py.typed; do ln -sfn ../../$$file .links/slugswarm/; done
	@for folder in $(FOLDERS); do ln -sfn ../../$$folder .links/slugswarm/$$folder; done

lint: $(VENV)/.dev links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.links $(BIN)/lint-imports

$(VENV)/.docs: $(VENV)/.base
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[docs]'
	touch $@

# Builds the manual as a site, and fails on a broken link. Its search needs a server.
docs: $(VENV)/.docs links
	$(BIN)/python docs/tools/settings_page.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "To read it: $(BIN)/python -m http.server --bind 127.0.0.1 --directory out/site"

# Installs a wheel by itself and flies it from an empty folder. Only its dependencies are borrowed.
check-wheel: $(VENV)/.dev
	rm -rf build dist
	$(BIN)/python -m build --wheel . >/dev/null
	$(BIN)/python -m venv --without-pip build/venv
	$(BIN)/python -m pip --quiet --python build/venv/bin/python install --no-deps dist/*.whl
	$(BIN)/python -c "$(SITE)" > "$$(build/venv/bin/python -c "$(SITE)")/borrowed.pth"
	mkdir build/empty
	cd build/empty && ../venv/bin/slugswarm fly --world linear:2 --out run
	cd build/empty && ../venv/bin/slugswarm fly --fidelity grid
	cd build/empty && ../venv/bin/slugswarm blink --page beacon.html
	rm -rf build

paper: setup
	$(BIN)/python scripts/paper.py $(ARGS)

bench: setup
	$(BIN)/python scripts/bench.py $(ARGS)

clean:
	rm -rf .links build dist *.egg-info
	find $(FOLDERS) api -name __pycache__ -prune -exec rm -rf {} +
