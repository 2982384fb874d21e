#include "solve/plane/plane_grid.hpp"

#include <fmt/format.h>
#include <petscsys.h>

#include <algorithm>
#include <limits>

#include "assemble/five_point/averages.hpp"
#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "parallel/slabs.hpp"

namespace ellix::detail {
namespace {

void add_breaks(Axis& axis, const std::vector<double>& jumps) {
  const double close = 1e-12 * axis.length();
  for (const double jump : jumps) {
    const auto node = std::lower_bound(axis.nodes.begin() + 1, axis.nodes.end() - 1, jump - close);
    if (node != axis.nodes.end() - 1 && *node <= jump + close)
      axis.breaks.push_back(node - axis.nodes.begin());
  }
  std::sort(axis.breaks.begin(), axis.breaks.end());
  axis.breaks.erase(std::unique(axis.breaks.begin(), axis.breaks.end()), axis.breaks.end());
}

}  // namespace

Grid plane_grid(const Comm& comm, const Problem& problem, const Options& options, double bytes_per_node) {
  const Index nx = cells_of(options.x);
  const Index ny = cells_of(options.y);
  if (nx < 2 || ny < 2)
    throw InputError(fmt::format("a 2D mesh needs at least 2 cells on each axis, not {} x {}", nx, ny));
  const double nodes = (static_cast<double>(nx) + 1) * (static_cast<double>(ny) + 1);
  // A row travels in one message, a few numbers to a node, and MPI counts in ints.
  constexpr Index longest_row = Index{1} << 28U;
  if (nodes > static_cast<double>(std::numeric_limits<PetscInt>::max()) || std::max(nx, ny) > longest_row) {
    throw InputError(fmt::format(
        "{} x {} cells have {:.3g} nodes, more than the {}-bit indices of this PETSc hold (or over {} on one "
        "axis), and would need {:.3g} GB of memory. Use fewer cells, or a PETSc built with 64-bit indices",
        nx, ny, nodes, 8 * sizeof(PetscInt), longest_row, nodes * bytes_per_node / 1e9));
  }
  const auto rows = static_cast<double>(Slabs::even(ny + 1, comm.size()).of(comm.rank()).size());
  constexpr double bytes_per_axis_node = 700;
  require_memory(comm,
                 rows * static_cast<double>(nx + 1) * bytes_per_node +
                     static_cast<double>(nx + ny) * bytes_per_axis_node,
                 fmt::format("{} x {} cells", nx, ny));
  Grid grid;
  comm.together([&] {
    grid = {make_axis(problem.x, options.x, "x"), make_axis(problem.y.value(), options.y, "y")};
  });
  return grid;
}

double five_point_bytes(const Problem& problem) {
  const auto varies = [](const Field& field) {
    return field.source().dependence().x && field.source().dependence().y;
  };
  const Equation& equation = problem.equation;
  double arrays = 2;
  for (const AxisTerms* terms : {&equation.x, &equation.y}) {
    if (varies(terms->velocity) || varies(terms->factor)) {
      arrays += 2;
    } else if (varies(terms->conductivity)) {
      arrays += 1;
    }
  }
  if (!problem.shapes.empty()) arrays = 7;
  if (!is_zero(equation.mixed)) arrays = 11;
  return 1 + sizeof(double) * (arrays + (varies(equation.reaction) ? 1 : 0));
}

Grid with_jumps_as_breaks(const Comm& comm, const Problem& problem, Grid grid) {
  const Interval y = problem.y.value();
  comm.together([&] {
    add_breaks(grid.x, straight_jumps(problem.equation.x.conductivity, Direction::x, problem.x, y));
    add_breaks(grid.y.value(), straight_jumps(problem.equation.y.conductivity, Direction::y, y, problem.x));
  });
  return grid;
}

}  // namespace ellix::detail
