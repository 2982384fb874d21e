# A thin front for CMake. Each target first installs the Debian packages that it lacks.
BUILD  ?= build
JOBS   ?= $(shell nproc)
PYTHON ?= /usr/bin/python3

# Open MPI refuses to run as root, as in a container, or on fewer cores than ranks, unless it is told to.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export OMPI_MCA_rmaps_base_oversubscribe = 1
export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe

export ELLIX_BUILD = $(BUILD)

PYTHON_PACKAGE ?= ON
python_flags = -DELLIX_PYTHON_PACKAGE=$(PYTHON_PACKAGE) -DPython_EXECUTABLE=$(PYTHON)
compile = cmake --build $(BUILD) --parallel $(JOBS)

.PHONY: all python docs gallery demo test lint bench papers package sanitize fuzz other-builds clean
.NOTPARALLEL:

all: configure-build
	$(compile) --target ellix_program

demo: all
	mpirun -n 2 $(BUILD)/bin/ellix solve drivers/problems/insulated_sides.toml --cells 4096

python: configure-python
	cmake $(BUILD) --log-level=WARNING $(python_flags)
	$(compile) --target ellix_program ellix_python

test: configure-test
	cmake $(BUILD) --log-level=WARNING $(python_flags)
	$(compile)
	ctest --test-dir $(BUILD) --output-on-failure --no-tests=error --parallel $(JOBS)

# clang-tidy cannot read GCC's precompiled headers, so it gets compile commands of its own.
lint:
	@cmake/install-dependencies lint
	cmake -S . -B $(BUILD)/lint -G Ninja --log-level=WARNING -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON $(python_flags)
	cmake/lint $(BUILD)/lint $(JOBS)

bench: export PYTHONPATH = $(abspath $(BUILD))/python
bench: configure-bench python
	$(compile) --target ellix_program ellix_benchmarks
	$(PYTHON) drivers/bench/plane.py
	$(PYTHON) drivers/bench/media.py
	$(PYTHON) drivers/bench/line.py
	$(PYTHON) drivers/bench/nonlinear.py
	$(PYTHON) -m venv --system-site-packages $(BUILD)/peers
	$(BUILD)/peers/bin/pip install --quiet fipy "pyamg<5.1" "numpy<1.25"
	$(BUILD)/peers/bin/python drivers/bench/package.py
	$(PYTHON) drivers/bench/precision.py
	$(PYTHON) drivers/bench/messages.py

docs: configure-docs
	$(PYTHON) docs/site/build.py $(BUILD)

gallery: configure-test python
	PYTHONPATH=$(BUILD)/python $(PYTHON) drivers/gallery/draw.py

papers: all
	$(PYTHON) drivers/bench/papers.py

package: configure-package all
	cd $(BUILD) && cpack -G DEB

sanitize: export ASAN_OPTIONS = allocator_may_return_null=1
sanitize: export UBSAN_OPTIONS = print_stacktrace=1
sanitize: export LSAN_OPTIONS = suppressions=$(CURDIR)/tests/support/leaks.supp:print_suppressions=0
# The stack is raised: instrumented frames are several times larger, and the parser is tested at its deepest nesting.
sanitize:
	ulimit -s 65536 && $(MAKE) test BUILD=build-sanitize PYTHON_PACKAGE=OFF CMAKE_FLAGS="-DELLIX_SANITIZE=ON -DCMAKE_BUILD_TYPE=Debug"

fuzz: configure-fuzz
	tests/fuzz/run

other-builds:
	cmake/other-builds $(JOBS) $(BUILDS)

clean:
	rm -rf build build-*

configure-%:
	@cmake/install-dependencies $*
	@test -f $(BUILD)/build.ninja -o -f $(BUILD)/Makefile || cmake -S . -B $(BUILD) -G Ninja $(CMAKE_FLAGS)
