# Each target sets up what it needs in .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# The matrices are small, so more threads would only fight for the cores.
export OPENBLAS_NUM_THREADS := 1

.PHONY: setup demo quick test lint mutate fuzz bench model texts screenshots schematic pins wheels check-lowest check-install check-boot qemu-replay soak

setup: $(READY)

.venv/.ready: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[lab,dev]'
	touch $@

demo: $(READY)
	$(BIN)/footlift demo

quick: $(READY)
	FOOTLIFT_RECORDINGS= $(BIN)/pytest -q -n auto --dist loadfile -m 'not realtime and not slow'

# The limits and the burst machine must have every branch covered by their own tests.
# Tests that run against the clock go one at a time, after the rest.
test: $(READY)
	$(BIN)/pytest -q tests/stimulation/test_limits.py tests/loop/test_burst.py --cov-branch \
		--cov=footlift.stimulation.limits --cov=footlift.loop.burst --cov-fail-under=100
	$(BIN)/pytest -q -n auto --dist loadfile -m 'not realtime'
	$(BIN)/pytest -q -m realtime

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutate: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[mutate]'
	$(BIN)/python tests/mutate.py $(ONLY)

fuzz: $(READY)
	$(BIN)/python -m tests.fuzz

bench: $(READY) build/peer/.ready
	$(BIN)/python -m benchmarks.loop build/peer/bin/python
	$(BIN)/python -m benchmarks.whole_unit

# The peer needs an older numpy, so it has an environment of its own.
build/peer/.ready: benchmarks/peer-requirements.txt
	$(PYTHON) -m venv build/peer
	build/peer/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@

model: $(READY)
	$(BIN)/python -m models.rebuild

# Adds an empty entry to each catalogue for every new message, and drops those that have gone.
texts: $(READY)
	mkdir -p build
	$(BIN)/pybabel -q extract --add-location=file --add-comments=Translators: --omit-header -o build/texts.pot edge
	for po in edge/footlift/screen/locales/*.po; do \
		$(BIN)/pybabel -q update --no-fuzzy-matching --ignore-obsolete --ignore-pot-creation-date --no-wrap \
			-i build/texts.pot -o $$po -l $$(basename $$po .po) || exit; \
	done

screenshots: $(READY)
	$(BIN)/python -m tests.screen.screenshots docs/images

schematic: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[schematic]'
	$(BIN)/python docs/schematic.py docs/images/schematic.svg

pins: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o constraints.txt

# The checks below are slow or download a lot, so they are not part of `test`. See docs/install.md.
BUNDLE := dist/footlift-unit

wheels: $(BIN)/uv
	systemd/build-wheels.sh $(BUNDLE)

# The quick tests, on the lowest version of each library that pyproject.toml allows.
# Their own dependencies are the newest, and warn of old calls.
check-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip compile --quiet --python build/lowest --resolution lowest-direct --extra lab \
		pyproject.toml > build/lowest/versions.txt
	$(BIN)/uv pip install --quiet --python build/lowest -c build/lowest/versions.txt -e '.[lab,dev]'
	PYTEST_ADDOPTS='-W ignore::DeprecationWarning' $(MAKE) quick BIN=build/lowest/bin READY=

check-install: $(READY) $(BIN)/uv
	$(BIN)/pytest -q tests/install/check_install.py

# As root. The blank system is kept in build/boot.
check-boot: $(READY) $(BIN)/uv
	$(BIN)/pytest -v -rP --show-capture=stdout tests/install/check_boot.py

qemu-replay: $(READY) wheels
	$(BIN)/python -m tests.install.check_aarch64 $(BUNDLE)

soak: $(READY)
	$(BIN)/python -m benchmarks.soak --minutes 30
	$(BIN)/python -m benchmarks.soak --minutes 480 --fast

$(BIN)/uv:
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
