# Every target makes what it needs, the virtual environment included.
PYTHON ?= python3
VENV ?= .venv
BUILD = build/$(notdir $(VENV))
export PATH := $(abspath $(VENV))/bin:$(PATH)

PACKAGE_FILES = pyproject.toml CMakeLists.txt \
	$(shell find bloscpy _bloscpy_zarr native codecs cmake -name __pycache__ -prune -o -type f -print)
C_FILES = $(shell find native codecs tests examples -name '*.[ch]')
# WebAssembly takes libzstd from this release of the zstandard package.
ZSTANDARD_VERSION = 0.26.0
ZSTD_SOURCE = build/zstandard-$(ZSTANDARD_VERSION)/zstd

.PHONY: demo test test-native wasm sanitize fuzz bench lint clean

demo: $(VENV)/group-demo $(VENV)/installed
	@echo "Running the demo"
	@$(VENV)/bin/python examples/demo.py $(if $(FILE),"$(FILE)")

# The C tests are built with the package, which spares compiling the engine twice.
test: $(VENV)/group-test $(VENV)/installed
	cmake -DBLOSCPY_TESTS=ON $(BUILD)/package >/dev/null
	ninja -C $(BUILD)/package --quiet
	ctest --test-dir $(BUILD)/package -j 2 --output-on-failure --no-tests=error
	$(VENV)/bin/python -m pytest -q -n auto --maxprocesses 4

test-native: $(VENV)/group-build
	.ci/native host

# The two WebAssembly binaries and their module, in build/wasm/.
wasm: $(VENV)/group-build $(ZSTD_SOURCE)/zstd.c
	cmake -S . -B build/wasm-objects -G Ninja --log-level=WARNING --toolchain cmake/wasm32.cmake \
		-DBLOSCPY_PYTHON=OFF -DBLOSCPY_ZSTD_SOURCE=$(abspath $(ZSTD_SOURCE)) $(WASM_OPTIONS) >/dev/null
	ninja -C build/wasm-objects --quiet $(if $(JOBS),-j $(JOBS))
	cmake --install build/wasm-objects --prefix build/wasm >/dev/null

$(ZSTD_SOURCE)/zstd.c: | $(VENV)/group-build
	$(VENV)/bin/python -m pip download -q --no-deps --no-binary zstandard \
		--dest build zstandard==$(ZSTANDARD_VERSION)
	tar -xzf build/zstandard-$(ZSTANDARD_VERSION).tar.gz -C build

sanitize: $(VENV)/group-build
	.ci/native sanitize threads

# `make fuzz SECONDS=60 ONLY="inflate frame"` runs some of the fuzzers, each for that long.
fuzz: $(VENV)/group-fuzz $(VENV)/installed
	FUZZ_SEED=0 FUZZ_SECONDS=$(or $(SECONDS),600) FUZZ_TARGETS="$(ONLY)" .ci/native fuzz

# `make bench ONLY="chunks frames"` runs some of benchmarks/bench_*.py.
bench: $(VENV)/group-bench $(VENV)/installed
	$(VENV)/bin/python -m benchmarks $(ONLY)

lint: $(VENV)/group-test $(VENV)/group-lint $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/mypy --platform win32
	$(VENV)/bin/mypy --platform darwin
	@$(VENV)/bin/clang-format --dry-run --Werror $(C_FILES)
	$(VENV)/bin/cmake -S . -B $(BUILD)/lint -G Ninja -DBLOSCPY_TESTS=ON -DBLOSCPY_WERROR=ON \
		-DCMAKE_BUILD_TYPE=Debug \
		-DPython_EXECUTABLE="$(abspath $(VENV))/bin/python"
	$(VENV)/bin/cmake --build $(BUILD)/lint

clean:
	rm -rf build dist $(VENV)

$(VENV)/created:
	@echo "Creating a virtual environment in $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(VENV)/bin/python -m pip install -q "pip>=25.1"
	@touch $@

$(VENV)/group-%: pyproject.toml $(VENV)/created
	@echo "Installing the packages of the dependency group '$*'"
	@$(VENV)/bin/python -m pip install -q --group $*
	@touch $@

$(VENV)/installed: $(PACKAGE_FILES) $(VENV)/group-build
	@echo "Compiling and installing bloscpy; the first time takes a minute or two"
	@$(VENV)/bin/python -m pip install -q --no-build-isolation -Cbuild-dir=$(BUILD)/package .
	@touch $@
