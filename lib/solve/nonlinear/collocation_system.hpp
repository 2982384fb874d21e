// The collocation equations of a system on one mesh.
#pragma once

#include <map>

#include "solve/1d/banded_lu.hpp"
#include "solve/nonlinear/newton.hpp"
#include "solve/nonlinear/ties.hpp"

namespace ellix::detail {

/// A system on a finite interval, with the ties that it needs on any mesh.
class LineProblem {
public:
  LineProblem(const Ode& equations, const Interval& where)
      : ode(equations), interval(where), ends(Ties::at_ends(ode, where)) {}

  [[nodiscard]] const Ties& joint(const LineMesh& mesh, std::size_t cell);

  const Ode& ode;
  Interval interval;
  Ties ends;
  /// For continuation: what is added to the factor of each equation's highest derivative. Empty means none.
  std::vector<double> shifts{};

private:
  std::map<double, Ties> joints_;
};

/// Its unknowns are a spline's values. In each cell the highest derivatives are eliminated, which leaves a
/// banded system for the states at the nodes.
class CollocationSystem final : public NonlinearSystem {
public:
  CollocationSystem(LineProblem& problem, const LineMesh& mesh);

  [[nodiscard]] bool residual(std::span<const double> x, std::span<double> f) override;
  void linearise(std::span<const double> x) override;
  void solve(std::span<const double> f, std::span<double> step, double accuracy) override;
  [[nodiscard]] bool solves_exactly() const override { return true; }
  void weigh(std::span<const double> x, std::span<const double> step) override;
  [[nodiscard]] double norm(std::span<const double> step) const override;
  [[nodiscard]] double noise() override;
  [[nodiscard]] bool solves_slowly() const override { return false; }

  /// Of the last residual: whether it took no root of a number that is negative by more than `slack` of its
  /// size.
  [[nodiscard]] bool is_real(double slack) const;
  /// Of the last linearisation: the mean factor of each equation's highest derivative.
  [[nodiscard]] std::vector<double> leading_factors() const;
  /// The unknowns that `noise` found to be zero but for rounding.
  [[nodiscard]] const std::vector<bool>& vanishing() const { return vanishing_; }

private:
  [[nodiscard]] std::vector<double> sizes_of(std::span<const double> x) const;
  /// Of a joint, or past the last cell those of the ends, at the linearisation.
  [[nodiscard]] std::vector<double> ties_of(std::size_t cell) const;
  void fill_equations(std::size_t cell, double* rows) const;
  void fill_continuity(std::size_t cell, double* rows) const;
  void condense(std::size_t cell, std::vector<double>& scratch);
  void factor_band();

  LineProblem& problem_;
  const StateLayout& layout_;
  const LineMesh& mesh_;
  std::size_t points_;
  /// The highest derivatives of a cell.
  std::size_t inner_;
  std::vector<double> known_values_;
  std::vector<double> known_slopes_;
  /// Quantity by quantity, at every stage; and likewise the residuals and the Jacobian's entries.
  std::vector<double> quantities_;
  std::vector<double> residuals_;
  std::vector<double> slopes_;
  std::vector<double> x_;
  /// For each quantity.
  std::vector<double> scales_;
  std::vector<bool> vanishing_;
  /// For each cell, its equations and continuity rows after the elimination. Their columns are the highest
  /// derivatives and the two states.
  std::size_t width_;
  std::vector<double> blocks_;
  std::vector<std::size_t> pivots_;
  /// For each cell, and last for the ends: the rows [slopes by the low state | by the high one].
  std::vector<double> links_;
  std::vector<double> row_scales_;
  std::vector<double> column_scales_;
  std::optional<BandedLu> band_;
};

}  // namespace ellix::detail
