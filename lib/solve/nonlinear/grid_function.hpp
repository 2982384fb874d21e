// An iterate in 2D, and the linear problem whose coefficients are taken at it.
#pragma once

#include <array>
#include <memory>

#include "ellix/problem.hpp"
#include "problem/variation.hpp"

namespace ellix::detail {

/// Values on a whole tensor grid, row by row, interpolated bilinearly and extrapolated beyond its ends. A
/// derivative lives on the midpoints, so that on a face it is the scheme's own difference.
class GridFunction final : public formula::Leaf {
public:
  /// `values` is borrowed unless `storage` holds it.
  GridFunction(std::vector<double> x, std::vector<double> y, std::span<const double> values,
               std::shared_ptr<const void> storage = nullptr);
  GridFunction(std::vector<double> x, std::vector<double> y, std::vector<double> values);

  [[nodiscard]] const std::vector<double>& axis(formula::Variable along) const {
    return along == formula::Variable::x ? x_ : y_;
  }

  [[nodiscard]] std::span<const double> values() const { return values_; }

  [[nodiscard]] const void* identity() const override { return this; }
  [[nodiscard]] formula::Traits traits() const override { return {.on_x = true, .on_y = true}; }
  [[nodiscard]] Rows rows(std::span<const double> x) const override;
  void column(double x, std::span<const double> y, std::span<double> values) const override;
  [[nodiscard]] std::vector<double> breaks(formula::Variable /*along*/, const Interval& /*interval*/,
                                           double /*across*/) const override {
    return {};
  }
  [[nodiscard]] formula::Expr derivative(formula::Variable along, const Interval& interval) const override;

private:
  std::vector<double> x_;
  std::vector<double> y_;
  std::shared_ptr<const void> storage_;
  std::span<const double> values_;
  mutable std::array<formula::Expr, 2> derivatives_;
};

/// The linear problem that a nonlinear one gives for an iterate.
struct Frozen {
  Problem problem{};
  /// Those of the equation that hold the iterate, outside any condition.
  std::vector<formula::Expr> denominators{};
  /// The leaves that stand for the iterate and its derivatives.
  std::vector<std::pair<formula::Expr, formula::Unknown>> iterates{};
  /// The leaves that stand for formulas of those, with the formulas. Inner ones come first.
  std::vector<std::pair<formula::Expr, formula::Expr>> switches{};

  /// How the problem changes as a grid function, the iterate, moves along another.
  [[nodiscard]] Variation along(const formula::Expr& direction) const;
};

[[nodiscard]] Frozen frozen_at(Problem given, const formula::Expr& iterate);

}  // namespace ellix::detail
