#include "assemble/1d/half_cells.hpp"

#include <algorithm>
#include <cmath>

#include "assemble/1d/legendre.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {

namespace {

/// The samples of so many cells stay in the cache.
constexpr Index batch_cells = 240;
constexpr std::size_t gauss_points = 3;

}  // namespace

HalfCells::HalfCells(const Axis& axis, HalfCellRule rule, std::vector<double> breaks)
    : axis_(axis), rule_(rule), breaks_(std::move(breaks)) {}

bool HalfCells::next() {
  cells_ = {cells_.end, std::min(cells_.end + batch_cells, axis_.cells())};
  const auto count = static_cast<std::size_t>(cells_.size());
  if (count == 0) return false;
  const double* nodes = axis_.nodes.data() + cells_.begin;
  const double* faces = axis_.faces.data() + cells_.begin;
  lengths_.resize(2 * count);
  for (std::size_t i = 0; i < count; ++i) lengths_[i] = faces[i] - nodes[i];
  for (std::size_t i = 0; i < count; ++i) lengths_[count + i] = nodes[i + 1] - faces[i];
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
  for (std::size_t j = 0; j < gauss_points; ++j) {
    const double share = GaussRule::of<gauss_points>().points[j];
    for (std::size_t p = 0; p < pieces; ++p) points_[j * pieces + p] = starts_[p] + lengths_[p] * share;
  }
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
  std::vector<double> sums = lengths_;
  if (rule_ == HalfCellRule::nodal) {
    for (std::size_t i = 0; i < count; ++i) sums[i] *= values[i];
    for (std::size_t i = 0; i < count; ++i) sums[count + i] *= values[i + 1];
    return sums;
  }
  const auto weights = GaussRule::of<gauss_points>().weights;
  const std::size_t pieces = sums.size();
  for (std::size_t p = 0; p < pieces; ++p)
    sums[p] *= weights[0] * values[p] + weights[1] * values[pieces + p] + weights[2] * values[2 * pieces + p];
  for (std::size_t k = 0; k < owners_.size(); ++k) sums[owners_[k]] += sums[2 * count + k];
  sums.resize(2 * count);
  return sums;
}

std::vector<double> HalfCells::moments(std::vector<double> values) const {
  if (rule_ == HalfCellRule::nodal) return std::vector<double>(lengths_.size());
  for (std::size_t first = 0; first < values.size(); first += nodes_.size()) {
    for (std::size_t p = 0; p < nodes_.size(); ++p)
      values[first + p] *= std::abs(points_[first + p] - nodes_[p]);
  }
  return integrals(values);
}

}  // namespace ellix::detail
