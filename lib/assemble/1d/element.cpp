#include "assemble/1d/element.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "assemble/1d/breakpoints.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {
namespace {

/// The columns of an element's table that follow the slopes.
enum Column : std::size_t { u_left, rise, q_left, q_right, row_scale };

}  // namespace

GaussSampler::GaussSampler(const GaussRule& rule, std::span<const Interval> intervals)
    : rule_(rule), intervals_(intervals) {
  x_.reserve(rule.size * intervals.size());
  for (const Interval& interval : intervals) {
    for (std::size_t j = 0; j < rule.size; ++j) {
      x_.push_back(interval.low + (interval.high - interval.low) * rule.points[j]);
    }
  }
}

/// In a thin layer far from the origin, a point's position is rounded by a noticeable part of the layer. One
/// step along the interpolant's slope moves the value to where the point should have been.
void GaussSampler::undo_rounding(std::vector<double>& values) const {
  for (std::size_t e = 0; e < intervals_.size(); ++e) {
    const double start = intervals_[e].low;
    const double width = intervals_[e].high - start;
    if (spacing_at(start) < 1e-13 * width || spacing_at(start) > 1e-2 * width) continue;
    const std::size_t first = e * rule_.size;
    const GaussValues slopes = rule_.apply(rule_.differentiation, &values[first]);
    for (std::size_t j = 0; j < rule_.size; ++j) {
      values[first + j] += slopes[j] * (rule_.points[j] - (x_[first + j] - start) / width);
    }
  }
}

Coefficients1D GaussSampler::coefficients(const Operator1D& op) const {
  Coefficients1D at = op.at(x_);
  for (std::vector<double>* values : {&at.k, &at.b, &at.c}) undo_rounding(*values);
  return at;
}

std::vector<double> GaussSampler::load(const Operator1D& op, const Field& source) const {
  std::vector<double> values = sample(source, x_);
  const std::vector<double> w = op.source_weights(x_);
  std::transform(values.begin(), values.end(), w.begin(), values.begin(), std::multiplies{});
  undo_rounding(values);
  return values;
}

Element::Element(const GaussRule& rule, const Interval& interval, const Coefficients1D& at, std::size_t first)
    : rule_(&rule), interval_(interval), table_((rule.size + 2) * columns()) {
  for (std::size_t side = 0; side < 2; ++side) {
    const std::size_t i = first + side * (rule.size - 1);
    conductivity_[side] = at.k[i];
    admittance_[side] = std::abs(at.b[i]) + std::sqrt(std::abs(at.c[i] * at.k[i]));
  }
  write_equations(&at.k[first], &at.b[first], &at.c[first]);
  eliminate();
}

/// With D = h u' at the points and the integration matrix A, u there is u_left + A D, and the flux is
///     k D / h = q_left + A (b D + h c u - h load).
/// The same with the Gauss weights for A gives q_right.
void Element::write_equations(const double* k, const double* b, const double* c) {
  const std::size_t m = rule_->size;
  const double h = width();
  const bool reacts = std::any_of(c, c + m, [](double value) { return value != 0; });
  double largest = 0;
  for (std::size_t i = 0; i <= m; ++i) {
    const GaussValues& integral = i < m ? rule_->integration[i] : rule_->weights;
    GaussValues terms{};
    double* equation = row(i);
    for (std::size_t j = 0; j < m && reacts; ++j) {
      const double share = integral[j] * h * c[j];
      for (std::size_t l = 0; l < terms.size(); ++l) terms[l] += share * rule_->integration[j][l];
      equation[m + u_left] -= share;
    }
    double size = 0;
    for (std::size_t j = 0; j < m; ++j) {
      equation[j] = (i == j ? k[j] / h : 0) - integral[j] * b[j] - terms[j];
      size = std::max(size, std::abs(equation[j]));
    }
    equation[m + q_left] = -1;
    equation[m + q_right] = i == m ? 1 : 0;
    equation[m + row_scale] = 1;
    // The last row is scaled like the others, so that it becomes a pivot only where the element is stiff.
    largest = std::max(largest, size);
    const double scale = 1 / (i < m && size > 0 ? size : largest);
    for (std::size_t j = 0; j < columns(); ++j) equation[j] *= scale;
  }
  double* equation = row(m + 1);
  for (std::size_t j = 0; j < m; ++j) equation[j] = -rule_->weights[j];
  equation[m + rise] = 1;
}

void Element::eliminate() {
  const std::size_t m = rule_->size;
  std::iota(origin_.begin(), origin_.end(), 0);
  for (std::size_t j = 0; j < m; ++j) {
    std::size_t best = j;
    for (std::size_t i = j + 1; i < m + 2; ++i) {
      if (std::abs(row(i)[j]) > std::abs(row(best)[j])) best = i;
    }
    if (best != j) {
      std::swap_ranges(row(j), row(j) + columns(), row(best));
      std::swap(origin_[j], origin_[best]);
    }
    const double* pivot = row(j);
    const double inverse = 1 / pivot[j];
    for (std::size_t i = j + 1; i < m + 2; ++i) {
      double* target = row(i);
      const double multiple = target[j] *= inverse;
#pragma omp simd
      for (std::size_t l = j + 1; l < m + row_scale; ++l) target[l] -= multiple * pivot[l];
    }
  }
}

ElementEnds Element::relation(std::size_t which) const {
  const double* ends = row(rule_->size + which) + rule_->size;
  return {ends[u_left], ends[rise], ends[q_left], ends[q_right]};
}

Element::ReducedLoad Element::reduce(const double* load, double sheet) const {
  const std::size_t m = rule_->size;
  std::array<double, most_gauss_points + 2> integrals{};
  std::copy_n(rule_->apply(rule_->integration, load).begin(), m, integrals.begin());
  integrals[m] = std::inner_product(load, load + m, rule_->weights.begin(), 0.0);

  for (std::size_t i = 0; i <= m && sheet != 0; ++i) integrals[i] += sheet / width();
  ReducedLoad reduced;
  for (std::size_t i = 0; i < m + 2; ++i) {
    const double* equation = row(i);
    double value = -width() * integrals[origin_[i]] * equation[m + row_scale];
    for (std::size_t j = 0; j < std::min(i, m); ++j) value -= equation[j] * reduced.inner[j];
    (i < m ? reduced.inner[i] : reduced.relations[i - m]) = value;
  }
  return reduced;
}

GaussValues Element::slopes(const ReducedLoad& load, const ElementEnds& ends) const {
  const std::size_t m = rule_->size;
  GaussValues result{};
  for (std::size_t i = m; i-- > 0;) {
    const double* equation = row(i);
    double value = load.inner[i] - equation[m + u_left] * ends.u_left - equation[m + rise] * ends.rise -
                   equation[m + q_left] * ends.q_left - equation[m + q_right] * ends.q_right;
    for (std::size_t j = m - 1; j > i; --j) value -= equation[j] * result[j];
    result[i] = value / equation[i];
  }
  return result;
}

}  // namespace ellix::detail
