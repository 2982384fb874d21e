/// Gauss collocation on one interval, for the system  u' = q / k,  q' = b u' + c u - load,  where q is the
/// flux.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "assemble/1d/legendre.hpp"
#include "assemble/1d/operator.hpp"

namespace ellix::detail {

/// The four numbers through which an element meets its neighbours, or their coefficients in an equation.
struct ElementEnds {
  double u_left = 0;
  /// u at the right end, less u at the left.
  double rise = 0;
  double q_left = 0;
  double q_right = 0;
};

/// The Gauss points of some intervals, and values of fields there.
class GaussSampler {
public:
  GaussSampler(const GaussRule& rule, std::span<const Interval> intervals);

  /// @throws InputError as Operator1D::at does.
  [[nodiscard]] Coefficients1D coefficients(const Operator1D& op) const;
  /// w f.
  [[nodiscard]] std::vector<double> load(const Operator1D& op, const Field& source) const;

private:
  void undo_rounding(std::vector<double>& values) const;

  const GaussRule& rule_;
  std::span<const Interval> intervals_;
  std::vector<double> x_;
};

/// u and q are polynomials that meet the equations at the Gauss points. Eliminating their inner values, with
/// pivoting, leaves two relations between the ends. Unlike a transfer matrix, these stay accurate however
/// fast the solutions grow or decay across the element.
class Element {
public:
  /// A load after the elimination.
  struct ReducedLoad {
    GaussValues inner{};
    /// The right sides of the two relations.
    std::array<double, 2> relations{};
  };

  /// The element's own coefficients start at `first` in `at`.
  Element(const GaussRule& rule, const Interval& interval, const Coefficients1D& at, std::size_t first);

  [[nodiscard]] const Interval& interval() const noexcept { return interval_; }
  [[nodiscard]] double width() const noexcept { return interval_.high - interval_.low; }
  [[nodiscard]] ElementEnds relation(std::size_t which) const;
  /// The flux that a unit of u causes at one end of the element, on a line of this length.
  [[nodiscard]] double flux_scale(std::size_t side, double length) const noexcept {
    return conductivity_[side] / length + admittance_[side];
  }

  /// From the load's values at the Gauss points, and a sheet just inside the left end.
  [[nodiscard]] ReducedLoad reduce(const double* load, double sheet = 0) const;
  /// The width times u', at the Gauss points.
  [[nodiscard]] GaussValues slopes(const ReducedLoad& load, const ElementEnds& ends) const;

private:
  [[nodiscard]] std::size_t columns() const noexcept { return rule_->size + 5; }
  [[nodiscard]] double* row(std::size_t i) noexcept { return &table_[i * columns()]; }
  [[nodiscard]] const double* row(std::size_t i) const noexcept { return &table_[i * columns()]; }
  void write_equations(const double* k, const double* b, const double* c);
  void eliminate();

  const GaussRule* rule_;
  Interval interval_;
  /// A row for each Gauss point, one for q and one for u at the right end. Its columns are the slopes, the
  /// four ElementEnds, and the row's scale. The slopes' columns end up holding LU factors.
  std::vector<double> table_;
  /// The equation that each row started as.
  std::array<std::uint8_t, most_gauss_points + 2> origin_{};
  std::array<double, 2> conductivity_{};
  std::array<double, 2> admittance_{};
};

}  // namespace ellix::detail
