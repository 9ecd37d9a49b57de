PYTHON ?= $(shell command -v python3.11 >/dev/null && python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin

# uv installs in a fifth of pip's time. It does not read pip's settings, so pip stands by.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --editable $(1) \
	|| $(BIN)/python -m pip install --quiet --editable $(1)
# uv writes no bytecode, so Python must be allowed to.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo live network docs test test-slow test-full test-ns3 lint check-install benchmark

demo: .venv/.main
	mkdir -p out
	$(BIN)/wsn-localize scenarios/paper.json --plot out/paper.png
	@echo "The plot is out/paper.png."

live: .venv/.main
	$(BIN)/wsn-localize scenarios/warehouse/shift.json --follow --replay --serve 8000 >/dev/null

network: .venv/.main
	$(BIN)/python -m tools.network

# These hardly use the solver, so they run while it is compiled.
EARLY := $(filter-out %/test_any_log.py %/test_stamps_and_devices.py,$(wildcard $(patsubst %,tests/localizer/%/test_*.py,readers scenario)))
pytest := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -rfEs

test: .venv/.test
	$(BIN)/wsn-localize compile & $(pytest) $(EARLY); status=$$?; wait $$! && exit $$status
	$(pytest) -n auto --dist worksteal $(addprefix --ignore=,$(EARLY))

test-slow: .venv/.test
	$(BIN)/wsn-localize compile
	$(pytest) -n auto --dist worksteal --slow -m slow

test-full: .venv/.test
	$(BIN)/wsn-localize compile
	$(pytest) -n auto --dist worksteal --full

test-ns3: .venv/.test .venv/.ns3
	WSN_LOCALIZE_NS3=1 $(BIN)/pytest -q tests/localizer/distributed/test_ns3.py

C_FILES := $(wildcard $(foreach end,c h cc ino,mote/*/*.$(end) mote/examples/*/*.$(end)))

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	cd wsn_localize/drawing/web && npx --yes @biomejs/biome@2.3 check --error-on-warnings
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --error-exitcode=1 --enable=warning,style,portability --inline-suppr \
		--library=std -I mote/include $(filter %.c %.cc,$(C_FILES))

docs: .venv/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "The manual is out/site/index.html."

check-install:
	$(PYTHON) -m tools.check_install

benchmark: .venv/.peers
	$(BIN)/python -m tools.benchmark

$(BIN)/python:
	$(PYTHON) -m venv .venv
	-$(BIN)/python -m pip install --quiet uv

.venv/.main: pyproject.toml | $(BIN)/python
	$(call install,.)
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(call install,'.[$*]')
	touch $@ .venv/.main
