#include "study/plane/estimate.hpp"

#include <algorithm>
#include <vector>

#include "assemble/stencil/band.hpp"
#include "solution/interpolate.hpp"

namespace ellix::detail {
namespace {

/// A singular corner spoils the solution within about this many cells: the width of a formula of order 6.
constexpr Index corner_reach = 6;
/// Roache's factor of safety for three meshes, and the least gain per mesh that is still taken as
/// convergence.
constexpr double safety = 1.25;
constexpr double least_gain = 0.04;

/// The ends and the breaks of an axis, and for each node the one that is a few cells from it at most, or -1.
struct Breakpoints {
  std::vector<Index> nodes;
  std::vector<Index> near;

  explicit Breakpoints(const Axis& axis) : nodes(axis.breaks), near(axis.nodes.size(), -1) {
    nodes.insert(nodes.end(), {0, axis.cells()});
    for (Index distance = corner_reach; distance >= 0; --distance) {
      for (Index k = 0; k < std::ssize(nodes); ++k) {
        at(near, std::max<Index>(at(nodes, k) - distance, 0)) =
            at(near, std::min(at(nodes, k) + distance, axis.cells())) = k;
      }
    }
  }
};

/// What remains of a geometric series with these last two terms.
double remainder(double older, double newer) {
  if (newer < rounding_level) return newer;
  return safety * newer / std::max(older / newer - 1, least_gain);
}

}  // namespace

double size_of(const NodalSolution& solution) {
  return std::max({std::abs(solution.report.range.low), std::abs(solution.report.range.high), 1e-280});
}

Estimate estimate_error(const NodalSolution& coarse, const NodalSolution& middle, const NodalSolution& fine,
                        const Refining& refining) {
  const Comm& comm = fine.comm;
  const IndexRange rows = fine.slabs.of(comm.rank());
  const Axis& x = fine.grid.x;
  const Axis& y = fine.grid.y.value();
  const std::span own_y(y.nodes.data() + rows.begin, static_cast<std::size_t>(rows.size()));
  const std::vector<double> from_coarse = resample(coarse, x.nodes, own_y);
  const std::vector<double> from_middle = resample(middle, x.nodes, own_y);

  // The solution can be singular where breakpoints cross. The order is observed at each such corner by
  // itself, since a larger difference elsewhere that falls fast would hide one that falls slowly. The last
  // entry is for all nodes.
  const Breakpoints columns(x);
  const Breakpoints lines(y);
  const std::size_t corners = columns.nodes.size() * lines.nodes.size();
  std::vector<double> older(corners + 1);
  std::vector<double> newer(corners + 1);
  const double size = size_of(fine);
  Index worst = 0;
  for (Index j = rows.begin, n = 0; j < rows.end; ++j) {
    for (Index i = 0; i <= x.cells(); ++i, ++n) {
      const double old_step = std::abs(at(from_middle, n) - at(from_coarse, n)) / size;
      const double new_step = std::abs(at(fine.u, n) - at(from_middle, n)) / size;
      if (new_step > newer.back()) worst = j * (x.cells() + 1) + i;
      older.back() = std::max(older.back(), old_step);
      newer.back() = std::max(newer.back(), new_step);
      if (at(columns.near, i) < 0 || at(lines.near, j) < 0) continue;
      const Index corner = at(lines.near, j) * std::ssize(columns.nodes) + at(columns.near, i);
      at(older, corner) = std::max(at(older, corner), old_step);
      at(newer, corner) = std::max(at(newer, corner), new_step);
    }
  }
  const double own_largest = newer.back();
  comm.max(older);
  comm.max(newer);
  worst = static_cast<Index>(comm.max(own_largest == newer.back() ? static_cast<double>(worst) : 0));

  const auto estimate_from = [&](std::size_t region, Index i, Index j) {
    const double order = newer[region] > 0
                             ? std::log(older[region] / newer[region]) / std::log(refining.ratio)
                             : refining.order;
    return Estimate{
        remainder(older[region], newer[region]), {at(x.nodes, i), at(y.nodes, j)}, order, newer[region]};
  };
  Estimate estimate = estimate_from(corners, worst % (x.cells() + 1), worst / (x.cells() + 1));
  // However fast the differences fall, a slower part may lie behind them, and the newer may be small by
  // chance.
  const double from_older = refining.erratic ? 0.5 : 1 / (6 * std::pow(refining.ratio, refining.order));
  estimate.error =
      std::max({estimate.error, newer.back() / (refining.erratic ? 1 : 3), older.back() * from_older, 1e-15});
  for (std::size_t corner = 0; corner < corners && !refining.erratic; ++corner) {
    const Estimate local = estimate_from(corner, columns.nodes[corner % columns.nodes.size()],
                                         lines.nodes[corner / columns.nodes.size()]);
    if (local.error > estimate.error) estimate = local;
  }
  return estimate;
}

}  // namespace ellix::detail
