#include "assemble/1d/half_cells.hpp"

#include <algorithm>
#include <cmath>

#include "assemble/1d/legendre.hpp"
#include "formula/simd.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {

namespace {

/// So many samples stay in the cache.
constexpr Index batch_points = 1440;
constexpr std::size_t gauss_points = 3;

/// out[i] = value(i)
template <class Value>
void fill(double* out, std::size_t count, Value value) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) out[i] = value(i);
}

ELLIX_VECTORISED void find_lengths(const double* nodes, const double* faces, std::size_t count,
                                   double* lengths) {
  fill(lengths, count, [=](std::size_t i) { return faces[i] - nodes[i]; });
  fill(lengths + count, count, [=](std::size_t i) { return nodes[i + 1] - faces[i]; });
}

ELLIX_VECTORISED void place(const double* starts, const double* lengths, double share, std::size_t count,
                            double* points) {
  fill(points, count, [=](std::size_t p) { return starts[p] + lengths[p] * share; });
}

ELLIX_VECTORISED void weigh_nodes(const double* lengths, const double* values, std::size_t count,
                                  double* sums) {
  fill(sums, count, [=](std::size_t i) { return lengths[i] * values[i]; });
  fill(sums + count, count, [=](std::size_t i) { return lengths[count + i] * values[i + 1]; });
}

ELLIX_VECTORISED void weigh_points(const double* lengths, const double* values,
                                   const std::array<double, gauss_points> weights, std::size_t count,
                                   double* sums) {
  fill(sums, count, [=](std::size_t p) {
    return lengths[p] *
           (weights[0] * values[p] + weights[1] * values[count + p] + weights[2] * values[2 * count + p]);
  });
}

ELLIX_VECTORISED void times_distance(const double* points, const double* nodes, std::size_t count,
                                     double* values) {
  fill(values, count, [=](std::size_t p) { return values[p] * std::abs(points[p] - nodes[p]); });
}

}  // namespace

HalfCells::HalfCells(const Axis& axis, HalfCellRule rule, std::vector<double> breaks)
    : axis_(axis), rule_(rule), breaks_(std::move(breaks)) {}

bool HalfCells::next() {
  const Index batch_cells = batch_points / (rule_ == HalfCellRule::nodal ? 2 : 2 * Index{gauss_points});
  cells_ = {cells_.end, std::min(cells_.end + batch_cells, axis_.cells())};
  const auto count = static_cast<std::size_t>(cells_.size());
  if (count == 0) return false;
  const double* nodes = axis_.nodes.data() + cells_.begin;
  const double* faces = axis_.faces.data() + cells_.begin;
  lengths_.resize(2 * count);
  find_lengths(nodes, faces, count, lengths_.data());
  if (rule_ == HalfCellRule::nodal) {
    points_.assign(nodes, nodes + count + 1);
    return true;
  }
  starts_.assign(nodes, nodes + count);
  starts_.insert(starts_.end(), faces, faces + count);
  nodes_.assign(nodes, nodes + count);
  nodes_.insert(nodes_.end(), nodes + 1, nodes + count + 1);
  cut_at_breaks();
  const std::size_t pieces = starts_.size();
  points_.resize(gauss_points * pieces);
  for (std::size_t j = 0; j < gauss_points; ++j)
    place(starts_.data(), lengths_.data(), GaussRule::of<gauss_points>().points[j], pieces,
          &points_[j * pieces]);
  return true;
}

void HalfCells::cut_at_breaks() {
  owners_.clear();
  for (; next_break_ < breaks_.size() && breaks_[next_break_] < axis_.nodes.data()[cells_.end];
       ++next_break_) {
    const double x = breaks_[next_break_];
    const Index cell = cell_at(axis_, x);
    const bool right = x >= axis_.faces.data()[cell];
    const double end = right ? axis_.nodes.data()[cell + 1] : axis_.faces.data()[cell];
    const auto half = static_cast<std::size_t>(cell - cells_.begin + (right ? cells_.size() : 0));
    if (!cells_.contains(cell) || x <= starts_[half] || x >= end) continue;
    const std::size_t piece = !owners_.empty() && owners_.back() == half ? starts_.size() - 1 : half;
    lengths_[piece] = x - starts_[piece];
    starts_.push_back(x);
    lengths_.push_back(end - x);
    nodes_.push_back(nodes_[half]);
    owners_.push_back(half);
  }
}

std::vector<double> HalfCells::integrals(std::span<const double> values) const {
  const auto count = static_cast<std::size_t>(cells_.size());
  std::vector<double> sums(lengths_.size());
  if (rule_ == HalfCellRule::nodal) {
    weigh_nodes(lengths_.data(), values.data(), count, sums.data());
    return sums;
  }
  const auto& weights = GaussRule::of<gauss_points>().weights;
  weigh_points(lengths_.data(), values.data(), {weights[0], weights[1], weights[2]}, sums.size(),
               sums.data());
  for (std::size_t k = 0; k < owners_.size(); ++k) sums[owners_[k]] += sums[2 * count + k];
  sums.resize(2 * count);
  return sums;
}

std::vector<double> HalfCells::moments(std::vector<double> values) const {
  if (rule_ == HalfCellRule::nodal) return {};
  for (std::size_t first = 0; first < values.size(); first += nodes_.size())
    times_distance(&points_[first], nodes_.data(), nodes_.size(), &values[first]);
  return integrals(values);
}

}  // namespace ellix::detail
