# The parsers alone, compiled by clang for libFuzzer. tests/fuzz/run calls this.
FUZZERS  := formula problem_file data_file
PACKAGES := fmt tomlplusplus hdf5-openmpi ompi-c libpng libtiff-4
CXXFLAGS := -std=c++20 -O1 -gline-tables-only -MMD -fsanitize=address,undefined,fuzzer-no-link \
            -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS -DOMPI_SKIP_MPICXX \
            -I$(ROOT)/lib -I$(ROOT)/lib/include $(shell pkg-config --cflags $(PACKAGES))
SOURCES  := $(filter-out %/problem_file.cpp,$(wildcard $(ROOT)/lib/formula/*.cpp $(ROOT)/lib/problem/*.cpp \
            $(ROOT)/lib/problem/data/*.cpp $(ROOT)/lib/parallel/hdf5_file.cpp $(ROOT)/lib/parallel/buffer.cpp))
OBJECTS  := $(SOURCES:$(ROOT)/%.cpp=%.o)

$(FUZZERS): %: tests/fuzz/%.o $(OBJECTS)
	$(CXX) -fsanitize=address,undefined,fuzzer $^ $(shell pkg-config --libs $(PACKAGES)) -lhdf5_hl -o $@

$(OBJECTS) $(FUZZERS:%=tests/fuzz/%.o): %.o: $(ROOT)/%.cpp
	mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) -c $< -o $@

-include $(OBJECTS:.o=.d) $(wildcard tests/fuzz/*.d)
