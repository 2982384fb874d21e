#include "ellix/problem_file.hpp"

#include "parallel/comm.hpp"
#include "parallel/slabs.hpp"
#include "problem/sections.hpp"
#include "problem/text.hpp"

namespace ellix {
namespace {

/// Of the values that are not missing. Each rank reads its share of the rows.
Interval range_of(const detail::Comm& comm, const detail::Array& array) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  comm.together([&] {
    const IndexRange rows = detail::Slabs::even(array.rows(), comm.size()).of(comm.rank());
    std::vector<double> buffer;
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (const double value : array.read({row, row + 1}, {0, array.columns()}, buffer)) {
        if (value < low) low = value;
        if (value > high) high = value;
      }
    }
  });
  return {comm.min(low), comm.max(high)};
}

ProblemFile interpret_together(const detail::Comm& comm, std::string_view bytes,
                               const std::filesystem::path& path, const std::vector<std::string>& overrides,
                               const Bindings& bindings) {
  detail::Interpretation read;
  comm.together([&] { read = detail::interpret(bytes, path, overrides, bindings); });
  for (detail::NamedArray& array : read.arrays) {
    array.summary.range = range_of(comm, *array.values);
    read.file.problem.notes.data[array.name] = array.summary;
  }
  return std::move(read.file);
}

}  // namespace

ProblemFile read_problem(MPI_Comm comm, const std::filesystem::path& path,
                         const std::vector<std::string>& overrides, const Bindings& bindings) {
  // One rank reads, so that all see the same text, even from a pipe.
  const detail::Comm ranks(comm);
  std::string bytes;
  ranks.together([&] {
    if (ranks.rank() == 0) bytes = detail::read_bytes(path, detail::largest_problem_file + 1);
  });
  bytes.resize(static_cast<std::size_t>(ranks.max(static_cast<double>(bytes.size()))));
  detail::check_mpi(MPI_Bcast(bytes.data(), static_cast<int>(bytes.size()), MPI_CHAR, 0, ranks.get()));
  return interpret_together(ranks, bytes, path, overrides, bindings);
}

ProblemFile parse_problem(MPI_Comm comm, std::string_view text, const std::vector<std::string>& overrides,
                          const Bindings& bindings) {
  return interpret_together(detail::Comm(comm), text, {}, overrides, bindings);
}

}  // namespace ellix
