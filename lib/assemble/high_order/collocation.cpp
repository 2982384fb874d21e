#include "assemble/high_order/collocation.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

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

    set_formulas(point, node, {low, high + 1});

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
      set_formulas(point, node, {low, high + 1});
    } else if (rule_.rough) {
      const double nudge = 1e-14 * std::max(std::abs(axis_.nodes.front()), std::abs(axis_.nodes.back()));
      point.position -= point.outward * std::min(nudge, point.volume / 2);
    }
    for (NodeFormula* formula :
         {&point.value, &point.slope, &point.curvature, &point.upwind[0], &point.upwind[1]}) {
      formula->first -= shift;
    }
    points.push_back(point);
  }

private:
  void set_formulas(CollocationPoint& point, Index node, IndexRange piece) const {
    const auto window = [&](Index first, Index count) {
      if (rule_.wraps || (first >= piece.begin && first + count <= piece.end))
        return IndexRange{first, first + count};
      // Off centre, a formula needs one more node for the same order.
      count = std::min<Index>(rule_.order + 2, piece.size());
      first = std::clamp(first, piece.begin, piece.end - count);
      return IndexRange{first, first + count};
    };
    const Index first = node - rule_.order / 2;
    const std::array central = formulas(point, node, window(first, rule_.order + 1));
    std::tie(point.value, point.slope, point.curvature) = std::tuple_cat(central);
    for (const Index flow : {1, -1}) {
      // Where cells shrink along the flow the nodes downstream are nearer and weigh more, which would feed
      // zigzags. The formula then moves upstream until the node's own weight damps them again.
      NodeFormula& upwind = point.upwind[flow > 0 ? 0 : 1];
      for (Index shift = 0; shift < rule_.order / 2; ++shift) {
        upwind =
            formulas(point, node, window((flow > 0 ? first - 1 : first) - flow * shift, rule_.order + 2))[1];
        if (static_cast<double>(flow) * at(upwind.weights, node - upwind.first) * point.volume > 0.1) break;
      }
    }
  }

  [[nodiscard]] std::array<NodeFormula, 3> formulas(const CollocationPoint& point, Index node,
                                                    IndexRange window) const {
    // Measured from the node, and in cells, the positions keep their digits in any units.
    const double origin = at(axis_.nodes, node);
    const double unit = point.volume;
    std::vector<double> offsets;
    for (Index n = window.begin; n < window.end; ++n) {
      const Index turns = n < 0 ? -1 : n > axis_.cells() ? 1 : 0;
      offsets.push_back((at(axis_.nodes, n - turns * axis_.cells()) - origin +
                         static_cast<double>(turns) * axis_.length()) /
                        unit);
    }
    const auto weights = difference_weights(offsets, (point.position - origin) / unit);
    std::array<NodeFormula, 3> result{};
    for (std::size_t derivative = 0; derivative < result.size(); ++derivative) {
      result[derivative] = {window.begin, window.size(), weights[derivative]};
      for (double& weight : result[derivative].weights) weight /= std::pow(unit, derivative);
    }
    return result;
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
