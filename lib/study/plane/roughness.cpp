#include "study/plane/roughness.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "assemble/stencil/band.hpp"
#include "solution/axis_rules.hpp"
#include "solution/rows_of.hpp"

namespace ellix::detail {
namespace {

using Weights = std::array<double, 7>;

/// The divided difference, scaled so that on equal cells it is the plain one. Zero across a break.
Weights difference_from(const Axis& axis, Index first, int order) {
  Weights weights{};
  if (first + order >= smooth_piece(axis, first).end) return weights;
  const double step = (at(axis.nodes, first + order) - at(axis.nodes, first)) / order;
  for (Index k = 0; k <= order; ++k) {
    double weight = std::tgamma(order + 1);
    for (Index m = 0; m <= order; ++m)
      weight *= m == k ? 1 : step / (at(axis.nodes, first + k) - at(axis.nodes, first + m));
    at(weights, k) = weight;
  }
  return weights;
}

}  // namespace

std::vector<double> roughness(const NodalSolution& solution, Direction direction, int order) {
  const Axis& axis = direction == Direction::x ? solution.grid.x : solution.grid.y.value();
  const Index width = solution.grid.x.cells() + 1;
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  const Index end =
      direction == Direction::y ? std::min<Index>(mine.end + order, solution.slabs.rows()) : mine.end;
  const RowsOf rows(solution, {mine.begin, end});
  std::vector<double> result(axis.faces.size());
  for (Index first = 0; first + order <= axis.cells(); ++first) {
    if (direction == Direction::y && !mine.contains(first)) continue;
    const Weights weights = difference_from(axis, first, order);
    const IndexRange lines = direction == Direction::x ? mine : IndexRange{0, width};
    for (Index line = lines.begin; line < lines.end; ++line) {
      const auto value = [&](Index k) {
        return direction == Direction::x ? rows[line][first + k] : rows[first + k][line];
      };
      double sum = 0;
      for (Index k = 1; k <= order; ++k) sum += at(weights, k) * (value(k) - value(0));
      at(result, first) = std::max(at(result, first), std::abs(sum));
    }
  }
  solution.comm.max(result);
  return result;
}

std::vector<Limit> limits_for(const Axis& axis, const std::vector<double>& roughness, int order,
                              double target, double singular_order) {
  const auto width = [&](Index cell) { return at(axis.nodes, cell + 1) - at(axis.nodes, cell); };
  std::vector<Limit> limits;
  for (Index cell = 0; cell < axis.cells(); ++cell) {
    // The worst of the runs that are centred nearby, since a derivative passes through zero here and there.
    const IndexRange piece = smooth_piece(axis, cell);
    const Index last = std::max(piece.begin, piece.end - 1 - order);
    double worst = 0;
    for (Index shift = -1; shift <= 2; ++shift)
      worst = std::max(worst, at(roughness, std::clamp(cell - order / 2 + shift, piece.begin, last)));
    const double factor = worst > 0 ? std::pow(target / worst, 1.0 / order) : HUGE_VAL;
    limits.push_back({at(axis.faces, cell), width(cell) * std::clamp(factor, 0.2, 2.0)});

    // Roughness that is far greater at the end of a piece than next to it marks a singular point.
    for (const bool high : {false, true}) {
      if (cell != (high ? piece.end - 2 : piece.begin)) continue;
      const double at_end = at(roughness, high ? last : piece.begin);
      const double inside =
          at(roughness, high ? std::max(last - 3, piece.begin) : std::min(piece.begin + 3, last));
      const bool singular = at_end > 8 * inside && at_end > target;
      const double step =
          singular ? width(cell) * std::max(0.02, std::pow(target / at_end, 1 / singular_order)) : HUGE_VAL;
      limits.push_back({at(axis.nodes, high ? cell + 1 : cell),
                        std::min(step, width(cell) * std::clamp(factor, 0.2, 2.0))});
    }
  }
  return limits;
}

}  // namespace ellix::detail
