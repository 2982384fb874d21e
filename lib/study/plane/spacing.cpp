#include "study/plane/spacing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace ellix::detail {
namespace {

/// How much a cell may exceed its neighbour. Wide differences lose accuracy on a mesh that grows faster.
constexpr double growth = 0.12;

/// The cells over a distance along which the step changes linearly.
double cells_over(double distance, double from, double to) {
  const double change = to / from - 1;
  return distance / from * (std::abs(change) < 1e-12 ? 1 : std::log1p(change) / change);
}

/// The transform is fast on lengths with small factors only.
Index next_smooth_number(Index number) {
  for (;; ++number) {
    Index rest = number;
    for (const Index prime : {2, 3, 5, 7}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return number;
  }
}

}  // namespace

Spacing::Spacing(const Interval& interval, std::vector<Limit> limits, double largest) {
  limits.insert(limits.end(), {{interval.low, largest}, {interval.high, largest}});
  std::sort(limits.begin(), limits.end(),
            [](const Limit& a, const Limit& b) { return a.position < b.position; });
  const auto bound = [](Limit& limit, const Limit& by) {
    limit.step = std::min(limit.step, by.step + growth * std::abs(limit.position - by.position));
  };
  for (Limit& limit : limits) limit.step = std::min(limit.step, largest);
  for (std::size_t k = 1; k < limits.size(); ++k) bound(limits[k], limits[k - 1]);
  for (std::size_t k = limits.size() - 1; k-- > 0;) bound(limits[k], limits[k + 1]);

  const auto add = [&](const Limit& knot) {
    if (knots_.empty() || knot.position > knots_.back().position) knots_.push_back(knot);
  };
  for (const Limit& next : limits) {
    if (next.position < interval.low || next.position > interval.high) continue;
    // Between limits that are far apart the step rises, up to the largest, and falls again.
    if (!knots_.empty() &&
        next.position - knots_.back().position > 4 * std::max(next.step, knots_.back().step)) {
      const Limit last = knots_.back();
      const double peak =
          std::min(largest, (last.step + next.step + growth * (next.position - last.position)) / 2);
      for (const double position :
           {last.position + (peak - last.step) / growth, next.position - (peak - next.step) / growth}) {
        if (position < next.position) add({position, peak});
      }
    }
    add(next);
  }
  cells_below_.push_back(0);
  for (std::size_t k = 1; k < knots_.size(); ++k) {
    cells_below_.push_back(cells_below_.back() + cells_over(knots_[k].position - knots_[k - 1].position,
                                                            knots_[k - 1].step, knots_[k].step));
  }
}

std::size_t Spacing::segment_at(double position) const {
  const auto above = std::partition_point(knots_.begin() + 1, knots_.end() - 1,
                                          [&](const Limit& knot) { return knot.position <= position; });
  return static_cast<std::size_t>(above - knots_.begin()) - 1;
}

double Spacing::step_at(double position) const {
  const Limit& low = knots_[segment_at(position)];
  const Limit& high = knots_[segment_at(position) + 1];
  return std::lerp(low.step, high.step, (position - low.position) / (high.position - low.position));
}

double Spacing::smallest_step(const Interval& part) const {
  double smallest = std::min(step_at(part.low), step_at(part.high));
  for (std::size_t k = segment_at(part.low) + 1; k <= segment_at(part.high); ++k)
    smallest = std::min(smallest, knots_[k].step);
  return smallest;
}

double Spacing::cells_below(double position) const {
  const std::size_t k = segment_at(position);
  return cells_below_[k] + cells_over(position - knots_[k].position, knots_[k].step, step_at(position));
}

double Spacing::position_after(double cells) const {
  const auto k =
      static_cast<std::size_t>(std::upper_bound(cells_below_.begin() + 1, cells_below_.end() - 1, cells) -
                               cells_below_.begin()) -
      1;
  const double slope = (knots_[k + 1].step - knots_[k].step) / (knots_[k + 1].position - knots_[k].position);
  const double rest = cells - cells_below_[k];
  return knots_[k].position +
         knots_[k].step * (std::abs(slope) < 1e-200 ? rest : std::expm1(slope * rest) / slope);
}

MeshFamily::MeshFamily(Spacing spacing, std::vector<double> ends, Index cells_per_unit, Index fewest_units)
    : spacing_(std::move(spacing)), ends_(std::move(ends)) {
  for (std::size_t k = 1; k < ends_.size(); ++k) {
    const double graded = spacing_->cells_below(ends_[k]) - spacing_->cells_below(ends_[k - 1]);
    const double even = (ends_[k] - ends_[k - 1]) / spacing_->smallest_step({ends_[k - 1], ends_[k]});
    // Equal cells are worth some more of them: they are more accurate, and may admit the transform.
    const bool uniform = even <= 1.6 * graded;
    const double wanted = std::ceil((uniform ? even : graded) / static_cast<double>(cells_per_unit) - 1e-6);
    const Index units = std::max(fewest_units, static_cast<Index>(std::min(wanted, 1e9)));
    pieces_.push_back({uniform && ends_.size() == 2 ? next_smooth_number(units) : units, uniform});
  }
}

MeshFamily::MeshFamily(Mesh given, Index units)
    : pieces_{{next_smooth_number(units)}}, given_(std::move(given)) {}

Index MeshFamily::units() const {
  return std::accumulate(pieces_.begin(), pieces_.end(), Index{0},
                         [](Index sum, const Piece& piece) { return sum + piece.units; });
}

Mesh MeshFamily::mesh(Index cells_per_unit) const {
  Mesh mesh = given_;
  mesh.cells = units() * cells_per_unit;
  if (!spacing_ || (pieces_.size() == 1 && pieces_[0].uniform)) return mesh;
  mesh.kind = Mesh::Kind::nodes;
  mesh.breaks.assign(ends_.begin() + 1, ends_.end() - 1);
  for (std::size_t k = 0; k < pieces_.size(); ++k) {
    const Index cells = pieces_[k].units * cells_per_unit;
    const Interval counts{spacing_->cells_below(ends_[k]), spacing_->cells_below(ends_[k + 1])};
    mesh.nodes.push_back(ends_[k]);
    for (Index i = 1; i < cells; ++i) {
      const double share = static_cast<double>(i) / static_cast<double>(cells);
      mesh.nodes.push_back(pieces_[k].uniform
                               ? std::lerp(ends_[k], ends_[k + 1], share)
                               : spacing_->position_after(std::lerp(counts.low, counts.high, share)));
    }
  }
  mesh.nodes.push_back(ends_.back());
  return mesh;
}

}  // namespace ellix::detail
