/// Solutions made from a closed form, to test what comes after a solve without one.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "solution/nodal_solution.hpp"

namespace ellix::testing_support {

inline detail::NodalSolution sampled_solution(const detail::Grid& grid, int order,
                                              const std::function<double(double, double)>& u) {
  detail::NodalSolution solution{.comm = detail::Comm(MPI_COMM_WORLD), .grid = grid, .order = order};
  std::vector<double> rows{0.0};
  solution.report.cells = {grid.x.cells()};
  if (grid.y) {
    solution.report.cells.push_back(grid.y->cells());
    solution.slabs = detail::Slabs::even(std::ssize(grid.y->nodes), solution.comm.size());
    const IndexRange mine = solution.slabs.of(solution.comm.rank());
    rows.assign(grid.y->nodes.begin() + mine.begin, grid.y->nodes.begin() + mine.end);
  }
  const auto values = std::make_shared<std::vector<double>>();
  for (const double y : rows) {
    for (const double x : grid.x.nodes) values->push_back(u(x, y));
  }
  solution.u = *values;
  solution.storage = values;
  return solution;
}

inline detail::Axis uniform_axis(Index cells, Interval interval = {}) {
  return detail::make_axis(interval, {.cells = cells}, "x");
}

inline detail::Axis stretched_axis(Index cells, Interval interval = {}) {
  const auto map = [](double s) { return s * (1 + s) / 2; };
  return detail::make_axis(interval, {.cells = cells, .kind = Mesh::Kind::map, .map = map}, "x");
}

}  // namespace ellix::testing_support
