#include "solution/axis_rules.hpp"

#include <algorithm>
#include <cmath>

namespace ellix::detail {
namespace {

/// How much smoother a shifted cubic must be to replace the central one.
constexpr double central_bias = 8;

double width_of(const Axis& axis, Index cell) {
  return axis.nodes.data()[cell + 1] - axis.nodes.data()[cell];
}

/// The most by which interpolation in the middle of `cell` magnifies errors in the values (Lebesgue's sum),
/// held against a little more than one-sided interpolation has on a uniform mesh.
bool is_stable(const Axis& axis, IndexRange nodes, Index cell) {
  if (axis.uniform) return true;
  const double middle = axis.nodes.data()[cell] + width_of(axis, cell) / 2;
  double sum = 0;
  for (const double weight : lagrange(axis, nodes, middle, Quantity::value).weights) sum += std::abs(weight);
  return sum <= std::max(2.0, std::pow(2.5, static_cast<double>(nodes.size() - 3) / 2));
}

bool fits(IndexRange nodes, IndexRange piece, Index cell) {
  return nodes.begin >= piece.begin && nodes.end <= piece.end && nodes.contains(cell) &&
         nodes.contains(cell + 1);
}

/// In units of `scale`, so that no product overflows.
NodeWeights divided_difference(const Axis& axis, IndexRange nodes, double scale) {
  const double* x = axis.nodes.data();
  NodeWeights rule{.nodes = nodes};
  for (Index k = nodes.begin; k < nodes.end; ++k) {
    double weight = 1;
    for (Index m = nodes.begin; m < nodes.end; ++m) weight *= m == k ? 1 : scale / (x[k] - x[m]);
    rule.weights.data()[k - nodes.begin] = weight;
  }
  return rule;
}

NodeWeights cell_integral(const Axis& axis, IndexRange nodes, Index cell, int order) {
  // Measured from the cell, the Gauss points keep their digits in a thin layer far from the origin.
  const double* x = axis.nodes.data();
  Axis local;
  for (Index k = nodes.begin; k < nodes.end; ++k) local.nodes.push_back(x[k] - x[cell]);
  const double h = width_of(axis, cell);
  NodeWeights rule{.nodes = nodes};
  for (const GaussPoint& point : gauss_rule(order)) {
    const NodeWeights value = lagrange(local, {0, nodes.size()}, point.position * h, Quantity::value);
    for (std::size_t k = 0; k < rule.weights.size(); ++k)
      rule.weights[k] += h * point.weight * value.weights[k];
  }
  return rule;
}

}  // namespace

Index cell_at(const Axis& axis, double t) {
  const Index above = std::upper_bound(axis.nodes.begin(), axis.nodes.end(), t) - axis.nodes.begin();
  return std::clamp<Index>(above - 1, 0, std::ssize(axis.nodes) - 2);
}

IndexRange smooth_piece(const Axis& axis, Index cell) {
  const auto next = std::upper_bound(axis.breaks.begin(), axis.breaks.end(), cell);
  return {next == axis.breaks.begin() ? 0 : *(next - 1),
          next == axis.breaks.end() ? std::ssize(axis.nodes) : *next + 1};
}

IndexRange window_for(const Axis& axis, Index cell, int order) {
  const IndexRange piece = smooth_piece(axis, cell);
  const Index wanted = std::clamp<Index>(order + 2, 4, NodeWeights::capacity);
  for (Index count = std::min(wanted, piece.size()); count > 2; --count) {
    const Index central = cell + 1 - count / 2;
    for (Index shift = 0; shift < count; ++shift) {
      for (const Index first : {central + shift, central - shift}) {
        const IndexRange nodes{first, first + count};
        if (fits(nodes, piece, cell) && is_stable(axis, nodes, cell)) return nodes;
      }
    }
  }
  return {cell, cell + 2};
}

NodeWeights lagrange(const Axis& axis, IndexRange nodes, double t, Quantity quantity) {
  const double* x = axis.nodes.data();
  NodeWeights rule{.nodes = nodes};
  for (Index k = nodes.begin; k < nodes.end; ++k) {
    double value = 1;
    double slope = 0;
    for (Index m = nodes.begin; m < nodes.end; ++m) {
      if (m == k) continue;
      const double factor = (t - x[m]) / (x[k] - x[m]);
      if (quantity == Quantity::slope) slope = slope * factor + value / (x[k] - x[m]);
      value *= factor;
    }
    rule.weights.data()[k - nodes.begin] = quantity == Quantity::value ? value : slope;
  }
  return rule;
}

PointRule::PointRule(const Axis& axis, double t, int order, Quantity quantity) {
  const Index cell = cell_at(axis, t);
  for (const Index node : {cell, cell + 1}) {
    if (quantity != Quantity::value || t != axis.nodes.data()[node]) continue;
    reach_ = {node, node + 1};
    choices_.push_back({{reach_, {1.0}}, {}});
    return;
  }
  const auto offer = [&](IndexRange nodes) {
    choices_.push_back(
        {lagrange(axis, nodes, t, quantity), divided_difference(axis, nodes, width_of(axis, cell))});
    reach_ = {std::min(reach_.begin, nodes.begin), std::max(reach_.end, nodes.end)};
  };
  const IndexRange preferred = window_for(axis, cell, order);
  reach_ = preferred;
  offer(preferred);
  if (order > 2) return;
  for (const Index shift : {-1, 1}) {
    const IndexRange nodes{preferred.begin + shift, preferred.end + shift};
    if (fits(nodes, smooth_piece(axis, cell), cell) && is_stable(axis, nodes, cell)) offer(nodes);
  }
}

double PointRule::apply(const double* values, Index first) const noexcept {
  const Choice* best = &choices_.front();
  if (choices_.size() > 1) {
    double least = std::abs(best->roughness.apply(values, first)) / central_bias;
    for (const Choice& choice : std::span(choices_).subspan(1)) {
      const double roughness = std::abs(choice.roughness.apply(values, first));
      if (roughness < least) {
        least = roughness;
        best = &choice;
      }
    }
  }
  return best->result.apply(values, first);
}

std::span<const GaussPoint> gauss_rule(int order) {
  static constexpr std::array<GaussPoint, 1> midpoint{{{0.5, 1}}};
  static constexpr std::array<GaussPoint, 4> four{{{0.06943184420297371, 0.17392742256872692},
                                                   {0.33000947820757187, 0.32607257743127305},
                                                   {0.66999052179242813, 0.32607257743127305},
                                                   {0.93056815579702629, 0.17392742256872692}}};
  return order <= 2 ? std::span<const GaussPoint>(midpoint) : std::span<const GaussPoint>(four);
}

std::vector<double> integration_weights(const Axis& axis, int order) {
  std::vector<double> weights(axis.nodes.size());
  NodeWeights rule;
  for (Index cell = 0; cell + 1 < std::ssize(axis.nodes); ++cell) {
    if (order <= 2) {
      weights.data()[cell] += width_of(axis, cell) / 2;
      weights.data()[cell + 1] += width_of(axis, cell) / 2;
      continue;
    }
    const IndexRange nodes = window_for(axis, cell, order);
    const bool same_shape =
        axis.uniform && nodes.begin == rule.nodes.begin + 1 && nodes.end == rule.nodes.end + 1;
    if (!same_shape) rule = cell_integral(axis, nodes, cell, order);
    rule.nodes = nodes;
    for (Index k = 0; k < nodes.size(); ++k) weights.data()[nodes.begin + k] += rule.weights.data()[k];
  }
  return weights;
}

}  // namespace ellix::detail
