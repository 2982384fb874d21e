// Equations between the states at two points: the boundary conditions, and the jump conditions at a joint.
#pragma once

#include "solve/nonlinear/ode.hpp"

namespace ellix::detail {

/// As many equations as there are states.
class Ties {
public:
  /// The conditions of the problem, imposed at the ends of `interval`.
  /// @throws InputError if there are too few or too many.
  [[nodiscard]] static Ties at_ends(const Ode& ode, const Interval& interval);
  /// What integrating the equations across `joint` gives.
  /// @throws InputError if that has no meaning.
  [[nodiscard]] static Ties across(const Ode& ode, const Interval& joint);

  /// The values, and after them each row's slopes by the low state and by the high one.
  [[nodiscard]] std::vector<double> operator()(const double* low, const double* high) const;

  /// The rows that hold both ends come first, and those of the high end alone last.
  std::size_t coupled = 0;
  std::size_t at_high = 0;

private:
  Ties(const Ode& ode, const std::vector<formula::Expr>& rows);

  std::size_t states_;
  std::shared_ptr<const formula::Kernel> kernel_;
};

/// Whether a state may jump: at a point load, or where a flux holds a coefficient that is not smooth.
[[nodiscard]] bool needs_joints(const Ode& ode);

/// The flux whose derivative is the highest term of the first equation, with the sign of -u', at a point
/// where the quantities are given.
[[nodiscard]] double flux_at(const Ode& ode, double x, std::span<const double> quantities);

}  // namespace ellix::detail
