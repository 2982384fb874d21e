#include "diagnostics/oscillation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ellix::detail {
namespace {

/// The height of a zigzag through four successive values, or zero.
double zigzag(double a, double b, double c, double d) {
  if ((b - a) * (c - b) >= 0 || (c - b) * (d - c) >= 0) return 0;
  return std::abs(c - b);
}

double largest_zigzag(const NodalSolution& solution, Direction direction) {
  const Index width = solution.grid.x.cells() + 1;
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  double largest = 0;
  if (direction == Direction::x) {
    for (Index j = 0; j < mine.size(); ++j) {
      const double* u = solution.u.data() + j * width;
      for (Index i = 0; i + 3 < width; ++i)
        largest = std::max(largest, zigzag(u[i], u[i + 1], u[i + 2], u[i + 3]));
    }
    return solution.comm.max(largest);
  }
  const Index end = std::min(mine.end + 3, solution.slabs.rows());
  const std::vector<double> beyond =
      fetch_rows(solution.comm, solution.slabs, width, solution.u, {mine.end, end});
  const auto row = [&](Index j) -> const double* {
    return j < mine.end ? solution.u.data() + (j - mine.begin) * width
                        : beyond.data() + (j - mine.end) * width;
  };
  for (Index j = mine.begin; j + 3 < end; ++j) {
    const std::array u{row(j), row(j + 1), row(j + 2), row(j + 3)};
    for (Index i = 0; i < width; ++i) largest = std::max(largest, zigzag(u[0][i], u[1][i], u[2][i], u[3][i]));
  }
  return solution.comm.max(largest);
}

}  // namespace

std::optional<std::string> oscillation_warning(const FivePoint& scheme, const NodalSolution& solution) {
  const double height = solution.report.range.high - solution.report.range.low;
  // A smaller zigzag would not show in a plot.
  constexpr double visible = 5e-3;
  double worst = visible * height;
  std::optional<Direction> along;
  for (const Direction direction : {Direction::x, Direction::y}) {
    if (scheme.steepness(direction).peclet <= monotone_peclet) continue;
    const double found = largest_zigzag(solution, direction);
    if (found > worst) worst = found, along = direction;
  }
  if (!along) return std::nullopt;

  const auto [peclet, width] = scheme.steepness(*along);
  const bool is_x = *along == Direction::x;
  const char* outflow = is_x ? (width > 0 ? "right" : "left") : (width > 0 ? "top" : "bottom");
  return fmt::format(
      "the solution oscillates along {0} by {1:.2g}% of its range: the mesh is too coarse for a layer (the "
      "cell Péclet number is {2:.3g}). For a layer at the outflow, try --set mesh.{0}.kind=graded --set "
      "mesh.{0}.layer={3} --set mesh.{0}.eps={4:.2g}. Or give up an order with --set "
      "solver.convection=fitted",
      is_x ? "x" : "y", 100 * worst / height, peclet, outflow, std::abs(width));
}

}  // namespace ellix::detail
