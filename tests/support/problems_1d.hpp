/// Setting up and solving 1D problems in tests.
#pragma once

#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "solution/interpolate.hpp"
#include "support/solved.hpp"

namespace ellix::detail::test_1d {

using Settings = std::vector<std::string>;

inline ProblemFile sample_problem(const std::string& name, const Settings& settings = {}) {
  return read_problem(MPI_COMM_WORLD, ELLIX_SOURCE_DIR "/drivers/problems/" + name + ".toml", settings);
}

/// On [0, 1], with u = exact (or zero, without one) at each end that the settings do not name.
inline ProblemFile typed_problem(const std::string& equation, const std::string& exact,
                                 const Settings& settings = {}) {
  const std::string head = exact.empty() ? "" : "exact = \"" + exact + "\"\n";
  return parse_problem(MPI_COMM_WORLD,
                       fmt::format("{}equation = \"{}\"\ndomain.x = [0, 1]\nboundary.all = \"u = {}\"\n",
                                   head, equation, exact.empty() ? "0" : "exact"),
                       settings);
}

inline double size_of(const NodalSolution& solution) {
  return std::max(-solution.report.range.low, solution.report.range.high);
}

/// The largest error at the points. NaN if any is.
inline double error_at(const NodalSolution& solution, const Field& exact, const std::vector<double>& x) {
  const std::vector<double> u = resample(solution, x, {});
  double most = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double error = std::abs(u[i] - exact(x[i]));
    if (std::isnan(error) || error > most) most = error;
  }
  return most;
}

inline double nodal_error(const ProblemFile& file) {
  const NodalSolution solution = solved(file);
  return error_at(solution, *file.problem.exact, solution.grid.x.nodes);
}

/// At the nodes and between them.
inline double error_everywhere(const NodalSolution& solution, const Field& exact) {
  std::vector<double> x;
  const std::vector<double>& nodes = solution.grid.x.nodes;
  for (std::size_t i = 1; i < nodes.size(); ++i) {
    for (const double part : {0.1, 0.55, 1.0}) x.push_back(std::lerp(nodes[i - 1], nodes[i], part));
  }
  return error_at(solution, exact, x);
}

/// The order that the nodal errors show between `cells` and twice as many.
inline double observed_order(ProblemFile file, Index cells) {
  file.options.x.cells = cells;
  const double coarse = nodal_error(file);
  file.options.x.cells = 2 * cells;
  return std::log2(coarse / nodal_error(file));
}

}  // namespace ellix::detail::test_1d
