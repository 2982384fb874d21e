#include "assemble/high_order/collocation.hpp"

#include <algorithm>
#include <cmath>

#include "assemble/stencil/band.hpp"

namespace ellix::detail {
namespace {

class PointMaker {
public:
  PointMaker(const ControlVolumes& volumes, const CollocationRule& rule)
      : volumes_(volumes), axis_(volumes.axis), rule_(rule) {}

  /// The points of a node in the piece of nodes `low` to `high`.
  void add(Index node, Index low, Index high, std::vector<CollocationPoint>& points) const {
    const Index cells = axis_.cells();
    // The last node of a periodic axis is its first.
    const Index shift = node == cells && volumes_.periodic() ? cells : 0;
    if (!volumes_.unknowns.contains(node - shift) || (shift != 0 && rule_.wraps)) return;
    const bool seamless = rule_.wraps && node == 0;
    CollocationPoint point{.unknown = node - shift - volumes_.unknowns.begin,
                           .position = at(axis_.nodes, node)};
    if (node > low) point.volume += point.position - at(axis_.faces, node - 1);
    if (node < high) point.volume += at(axis_.faces, node) - point.position;
    if (seamless) point.volume *= 2;
    point.outward = seamless ? 0 : node == low ? -1 : node == high ? 1 : 0;
    point.on_boundary = (node == 0 || node == cells) && !volumes_.periodic();

    const Index reach = rule_.order / 2;
    const bool central = rule_.wraps || (node - reach >= low && node + reach <= high);
    point.count = central ? rule_.order + 1 : std::min<Index>(rule_.order + 2, high - low + 1);
    point.first = central ? node - reach : std::clamp(node - reach, low, high + 1 - point.count);
    set_weights(point, node, point.position);

    if (point.on_boundary && (node == 0 ? volumes_.low : volumes_.high) == End::regular) {
      // The coefficients may be infinite on the axis, so the equation is taken a little off it.
      point.on_boundary = false;
      point.position = volumes_.sample_point(node);
      if (rule_.flat[node == 0 ? 0 : 1]) {
        points.push_back(point);
        points.back().volume = 0;
      }
      point.outward = 0;
      point.off_node = true;
      set_weights(point, node, point.position);
    } else if (rule_.rough) {
      const double nudge = 1e-14 * std::max(std::abs(axis_.nodes.front()), std::abs(axis_.nodes.back()));
      point.position -= point.outward * std::min(nudge, point.volume / 2);
    }
    point.first -= shift;
    points.push_back(point);
  }

private:
  void set_weights(CollocationPoint& point, Index node, double position) const {
    // Measured from the node, and in cells, the positions keep their digits in any units.
    const double origin = at(axis_.nodes, node);
    const double unit = point.volume;
    Weights offsets{};
    for (Index k = 0; k < point.count; ++k) {
      const Index n = point.first + k;
      const Index turns = n < 0 ? -1 : n > axis_.cells() ? 1 : 0;
      at(offsets, k) = (at(axis_.nodes, n - turns * axis_.cells()) - origin +
                        static_cast<double>(turns) * axis_.length()) /
                       unit;
    }
    const auto weights = difference_weights(std::span(offsets).first(static_cast<std::size_t>(point.count)),
                                            (position - origin) / unit);
    for (std::size_t k = 0; k < offsets.size(); ++k) {
      point.value[k] = weights[0][k];
      point.slope[k] = weights[1][k] / unit;
      point.curvature[k] = weights[2][k] / unit / unit;
    }
  }

  const ControlVolumes& volumes_;
  const Axis& axis_;
  CollocationRule rule_;
};

}  // namespace

std::array<Weights, 3> difference_weights(std::span<const double> nodes, double position) {
  std::array<Weights, 3> weights{};
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    // Lagrange's polynomial and its derivatives, a factor at a time.
    double value = 1;
    double slope = 0;
    double curvature = 0;
    for (std::size_t m = 0; m < nodes.size(); ++m) {
      if (m == k) continue;
      const double rise = 1 / (nodes[k] - nodes[m]);
      const double factor = (position - nodes[m]) / (nodes[k] - nodes[m]);
      curvature = curvature * factor + 2 * slope * rise;
      slope = slope * factor + value * rise;
      value *= factor;
    }
    weights[0][k] = value;
    weights[1][k] = slope;
    weights[2][k] = curvature;
  }
  return weights;
}

std::vector<CollocationPoint> collocation_points(const ControlVolumes& volumes, const CollocationRule& rule) {
  std::vector<Index> ends = volumes.axis.breaks;
  ends.push_back(volumes.axis.cells());
  const PointMaker maker(volumes, rule);
  std::vector<CollocationPoint> points;
  Index low = 0;
  for (const Index high : ends) {
    for (Index node = low; node <= high; ++node) maker.add(node, low, high, points);
    low = high;
  }
  std::stable_sort(points.begin(), points.end(),
                   [](const auto& a, const auto& b) { return a.unknown < b.unknown; });
  return points;
}

}  // namespace ellix::detail
