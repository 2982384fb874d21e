/// Driving a KSP until the error, and not just the residual, is small.
#pragma once

#include <petscksp.h>

#include <functional>
#include <string_view>

#include "ellix/report.hpp"

namespace ellix::detail {

/// The linear system's own error that a solve leaves at most, relative to max|u|.
inline constexpr double algebraic_tolerance = 1e-9;

struct Refinement {
  /// r = b - A x, computed as accurately as the scheme can. Collective.
  std::function<void(Vec x, Vec r)> residual{};
  /// The size of a solution or a correction. Unset means the max norm.
  std::function<double(Vec)> size{};
  /// Stops once the estimated error is below this, relative to the solution.
  double target = algebraic_tolerance;
  /// The least that the solution's size can be: the part of max|u| that is not among the unknowns.
  double known_size = 0;
  /// If positive, the KSP's relative tolerance for the corrections. A preconditioner whose output is close to
  /// the error can afford a loose one.
  double correction_rtol = 0;
  /// Starts from the x that is passed, instead of from zero.
  bool from_guess = false;
  std::function<void(std::string_view)> progress{};
};

struct Refined {
  /// `ksp`, `pc`, `iterations` and `residual` are set.
  Report::LinearSolver solver{};
  /// The estimated error of the linear solve, relative to the solution. It is above the target only
  /// where rounding stopped the corrections from shrinking, and never above 1e-6.
  double error = 0;
};

/// Solves A x = b by the KSP, then corrects x by further solves on the true residual until the corrections
/// show the error to be below the target. Each solve sees a right side of size one, whatever the units.
/// Collective.
/// @throws NotConverged if the KSP fails, or the corrections stay large.
[[nodiscard]] Refined solve_and_refine(KSP ksp, Vec b, Vec x, const Refinement& refinement);

/// The names of the KSP's Krylov method and preconditioner, in `ksp` and `pc`.
[[nodiscard]] Report::LinearSolver describe(KSP ksp);

/// Whether PETSc's options hold `option`, such as "-pc_type", under this prefix.
[[nodiscard]] bool petsc_option_given(std::string_view prefix, std::string_view option);

}  // namespace ellix::detail
