// bench_repeat FILE CELLS
//
// Times the first solve of a problem, set-up included, and the best of the solves that follow with new
// sources. Prints both as JSON.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <ellix/ellix.hpp>
#include <optional>
#include <string>

namespace {

template <class Work>
double seconds_of(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 3) throw ellix::InputError("usage: bench_repeat FILE CELLS");
  const ellix::ProblemFile file =
      ellix::read_problem(MPI_COMM_WORLD, argv[1], {"mesh.cells=" + std::string(argv[2])});
  std::optional<ellix::Solver> solver;
  const double first = seconds_of(
      [&] { static_cast<void>(solver.emplace(MPI_COMM_WORLD, file.problem, file.options).solve()); });
  double repeated = 1e300;
  for (int round = 0; round < 5; ++round) {
    solver->set_source(file.problem.equation.source);
    repeated = std::min(repeated, seconds_of([&] { static_cast<void>(solver->solve()); }));
  }
  fmt::print("{{\"first\": {}, \"repeated\": {}}}\n", first, repeated);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
