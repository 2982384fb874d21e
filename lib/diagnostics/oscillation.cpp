#include "diagnostics/oscillation.hpp"
#include "solution/rows_of.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ellix::detail {
namespace {

/// The height of a zigzag through four successive values, or zero.
double zigzag(double a, double b, double c, double d) {
  if (!((b - a) * (c - b) < 0 && (c - b) * (d - c) < 0)) return 0;
  return std::abs(c - b);
}

/// The height of the largest zigzag that starts at each node of an axis.
std::vector<double> zigzags(const NodalSolution& solution, Direction direction) {
  const bool is_x = direction == Direction::x;
  const Index width = solution.grid.x.cells() + 1;
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  const Index end = is_x ? mine.end : std::min(mine.end + 3, solution.slabs.rows());
  const RowsOf rows(solution, {mine.begin, end});
  std::vector<double> heights(static_cast<std::size_t>(is_x ? width : solution.slabs.rows()));
  for (Index j = mine.begin; j + (is_x ? 0 : 3) < end; ++j) {
    const auto line = [&](Index k) { return is_x ? rows[j] + k : rows[j + k]; };
    const std::array u{line(0), line(1), line(2), line(3)};
    for (Index i = 0; i + (is_x ? 3 : 0) < width; ++i) {
      double& height = at(heights, is_x ? i : j);
      height = std::max(height, zigzag(u[0][i], u[1][i], u[2][i], u[3][i]));
    }
  }
  solution.comm.max(heights);
  return heights;
}

}  // namespace

std::optional<std::string> oscillation_warning(const FivePoint& scheme, const NodalSolution& solution) {
  const double height = solution.report.range.high - solution.report.range.low;
  // A smaller zigzag would not show in a plot.
  constexpr double visible = 5e-3;
  double worst = visible * height;
  std::optional<Direction> along;
  bool at_high_end = false;
  for (const Direction direction : {Direction::x, Direction::y}) {
    if (scheme.steepness(direction).peclet <= monotone_peclet) continue;
    const std::vector<double> heights = zigzags(solution, direction);
    const auto found = std::ranges::max_element(heights);
    if (!(*found > worst)) continue;
    std::tie(worst, along) = std::pair(*found, direction);
    // A zigzag dies away from the layer that causes it.
    at_high_end = 2 * (found - heights.begin()) + 4 > std::ssize(heights);
  }
  if (!along) return std::nullopt;

  const auto [peclet, width] = scheme.steepness(*along);
  const bool is_x = *along == Direction::x;
  const char* outflow = is_x ? (at_high_end ? "right" : "left") : (at_high_end ? "top" : "bottom");
  return fmt::format(
      "the solution oscillates along {0} by {1:.2g}% of its range: the mesh is too coarse for a layer (the "
      "cell Péclet number is {2:.3g}). For a layer at the outflow, try --set mesh.{0}.kind=graded --set "
      "mesh.{0}.layer={3} --set mesh.{0}.eps={4:.2g}. Or give up an order with --set "
      "solver.convection=fitted",
      is_x ? "x" : "y", 100 * worst / height, peclet, outflow, std::abs(width));
}

}  // namespace ellix::detail
