/// The free constant of a singular system. A right side is made compatible by taking a constant from the
/// source, and one node is pinned for the solvers that need a regular matrix. Every function is collective,
/// and takes a system that has a null space.
#pragma once

#include "solve/linear/linear_system.hpp"

namespace ellix::detail {

/// How far a right side was from compatible.
struct Imbalance {
  /// The constant that was taken from the source.
  double shift = 0;
  /// The same as a share of all that the right side holds.
  double relative = 0;
};

/// Makes b compatible with a symmetric operator, whose right sides must sum to zero.
Imbalance remove_incompatibility(const LinearSystem& system, double* b);

/// The same for any operator, after the pinned one has given `x` for b and `response` for the unit source.
/// b is compatible just when nothing flows into the pin. x becomes a solution for the new b.
Imbalance remove_incompatibility(const LinearSystem& system, double* b, double* x, const double* response);

/// Removes from a symmetric operator's residual the part that rounding leaves, and no x can remove.
void remove_rounding(const LinearSystem& system, double* r);

/// Turn r = b - A x (`sign` -1) or r = A x (`sign` 1), and the matrix A, into those of the pinned operator.
void pin_node(const Pin& pin, const double* x, double sign, double* r);
void pin_node(const Pin& pin, Mat matrix);

/// Inverts the pinned operator by means of `invert`, which takes only right sides that sum to zero.
void invert_pinned(const LinearSystem& system, const std::function<void(const double*, double*)>& invert,
                   const double* b, double* x, double* work);

/// Gives the matrix its MatNullSpace.
void attach_null_space(const LinearSystem& system, Mat matrix);

}  // namespace ellix::detail
