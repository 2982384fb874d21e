/// Setting up, solving and checking 2D problems for the high-order schemes and the tolerance.
#pragma once

#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "solution/interpolate.hpp"
#include "support/solved.hpp"

namespace ellix::detail::smooth_plane_test {

using Settings = std::vector<std::string>;

/// On the unit square, with u = exact on each side that the settings do not name.
inline ProblemFile square(const std::string& equation, const std::string& exact,
                          const Settings& settings = {}) {
  return parse_problem(
      MPI_COMM_WORLD,
      fmt::format(
          "equation = '{}'\nexact = '{}'\ndomain = {{x = [0, 1], y = [0, 1]}}\nboundary.all = 'u = exact'",
          equation, exact),
      settings);
}

/// The largest error at the nodes and between them, relative to max|u|.
inline double error_everywhere(const NodalSolution& solution, const ProblemFile& file) {
  const auto refined = [](const Axis& axis) {
    std::vector<double> points{axis.nodes.front()};
    for (std::size_t i = 1; i < axis.nodes.size(); ++i) {
      for (const double part : {0.35, 1.0})
        points.push_back(std::lerp(axis.nodes[i - 1], axis.nodes[i], part));
    }
    return points;
  };
  const std::vector<double> x = refined(solution.grid.x);
  const std::vector<double> y = refined(solution.grid.y.value());
  const std::vector<double> u = resample(solution, x, y);
  const Field& exact = file.problem.exact.value();
  double most = 0;
  for (std::size_t n = 0; n < u.size(); ++n) {
    const double error = std::abs(u[n] - exact(x[n % x.size()], y[n / x.size()]));
    most = std::isnan(error) ? HUGE_VAL : std::max(most, error);
  }
  return most / std::max(-solution.report.range.low, solution.report.range.high);
}

}  // namespace ellix::detail::smooth_plane_test
