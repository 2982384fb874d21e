// bench_repeat FILE CELLS
//
// Times the first solve of a problem, set-up included; the best of the solves that follow; and the best of
// several repeated and whole solves whose source is an array at the nodes. Prints them as JSON.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <ellix/ellix.hpp>
#include <optional>
#include <string>
#include <vector>

namespace {

template <class Work>
double least_seconds(int rounds, Work work) {
  double least = 1e300;
  for (int round = 0; round < rounds; ++round) {
    const auto start = std::chrono::steady_clock::now();
    work();
    least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return least;
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 3) throw ellix::InputError("usage: bench_repeat FILE CELLS");
  ellix::ProblemFile file = ellix::read_problem(
      MPI_COMM_WORLD, argv[1], {"mesh.cells=" + std::string(argv[2]), "solver.estimate=false"});
  const int rounds = file.options.x.cells < 500 ? 2000 : 7;
  std::optional<ellix::Solver> solver;
  const double first = least_seconds(
      1, [&] { static_cast<void>(solver.emplace(MPI_COMM_WORLD, file.problem, file.options).solve()); });
  std::vector<double> source;
  for (const double y : solver.value().y()) {
    for (const double x : solver.value().x()) source.push_back(1 + x * y);
  }
  file.problem.equation.source = ellix::Field::at_nodes(solver.value().x(), solver.value().y(), source);
  const double repeated = least_seconds(rounds, [&] { static_cast<void>(solver.value().solve()); });
  solver.value().set_source(file.problem.equation.source);
  const double repeated_array = least_seconds(rounds, [&] { static_cast<void>(solver.value().solve()); });
  const double whole = least_seconds(
      rounds, [&] { static_cast<void>(ellix::solve(MPI_COMM_WORLD, file.problem, file.options)); });
  fmt::print(R"({{"first": {}, "repeated": {}, "repeated_array": {}, "whole_array": {}}})", first, repeated,
             repeated_array, whole);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
