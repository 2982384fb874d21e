#include "solve/refinement.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <string>

#include "ellix/error.hpp"
#include "parallel/petsc.hpp"

namespace ellix::detail {
namespace {

constexpr int most_corrections = 100;
/// The largest error that may be put down to rounding.
constexpr double rounding_ceiling = 1e-6;

double norm(Vec vec, NormType type) {
  PetscReal value = 0;
  check(VecNorm(vec, type, &value));
  return value;
}

/// Sets a KSP's relative tolerance, and puts the old one back at the end of the scope.
class TemporaryRtol {
public:
  TemporaryRtol(KSP ksp, double rtol) : ksp_(ksp) {
    check(KSPGetTolerances(ksp, &rtol_, &atol_, &dtol_, &iterations_));
    if (rtol > 0) check(KSPSetTolerances(ksp, rtol, atol_, dtol_, iterations_));
  }
  TemporaryRtol(const TemporaryRtol&) = delete;
  TemporaryRtol& operator=(const TemporaryRtol&) = delete;
  ~TemporaryRtol() { static_cast<void>(KSPSetTolerances(ksp_, rtol_, atol_, dtol_, iterations_)); }

private:
  KSP ksp_;
  PetscReal rtol_ = 0, atol_ = 0, dtol_ = 0;
  PetscInt iterations_ = 0;
};

/// One solve. Returns its iterations.
Index solve_once(KSP ksp, Vec b, Vec x, double rtol) {
  const TemporaryRtol tolerance(ksp, rtol);
  check(KSPSolve(ksp, b, x));
  KSPConvergedReason reason{};
  PetscInt iterations = 0;
  check(KSPGetConvergedReason(ksp, &reason));
  check(KSPGetIterationNumber(ksp, &iterations));
  if (reason < 0) {
    const Report::LinearSolver names = describe(ksp);
    throw NotConverged(fmt::format("the linear solver ({} with {}) did not converge: {} after {} iterations",
                                   names.ksp, names.pc, KSPConvergedReasons[reason], iterations));
  }
  return iterations;
}

}  // namespace

Report::LinearSolver describe(KSP ksp) {
  KSPType krylov = nullptr;
  PC pc = nullptr;
  PCType preconditioner = nullptr;
  check(KSPGetType(ksp, &krylov));
  check(KSPGetPC(ksp, &pc));
  check(PCGetType(pc, &preconditioner));
  return {.ksp = krylov != nullptr ? krylov : "", .pc = preconditioner != nullptr ? preconditioner : ""};
}

Refined solve_and_refine(KSP ksp, Vec b, Vec x, const Refinement& refinement) {
  const auto size = [&](Vec vec) {
    return refinement.size ? refinement.size(vec) : norm(vec, NORM_INFINITY);
  };
  OwnedVec residual;
  OwnedVec correction;
  check(VecDuplicate(b, residual.out()));
  check(VecDuplicate(x, correction.out()));
  if (refinement.from_guess) {
    refinement.residual(x, residual.get());
  } else {
    check(VecSet(x, 0));
    check(VecCopy(b, residual.get()));
  }

  Index iterations = 0;
  double error = 0;
  double previous = std::numeric_limits<double>::infinity();
  for (int pass = 0;; ++pass) {
    const double largest = norm(residual.get(), NORM_INFINITY);
    if (!std::isfinite(largest))
      throw NotConverged("the linear solver did not converge: the residual overflows");
    if (largest < std::numeric_limits<double>::min()) {
      error = 0;
      break;
    }
    const double scale = std::exp2(std::ilogb(largest));
    check(VecScale(residual.get(), 1 / scale));
    iterations +=
        solve_once(ksp, residual.get(), correction.get(), pass > 0 ? refinement.correction_rtol : 0);
    check(VecAXPY(x, scale, correction.get()));
    refinement.residual(x, residual.get());

    // Corrections that shrink by `ratio` each time have change * ratio / (1 - ratio) still to come.
    const double change = scale * size(correction.get()) / std::max(size(x), refinement.known_size);
    const double ratio = change / previous;
    error = ratio < 1 ? change * std::max(1.0, ratio / (1 - ratio)) : change;
    if (refinement.progress) refinement.progress(fmt::format("solving: last correction {:.1e}", change));
    const bool moved = change > 0 || pass > 0;
    if (moved && (error <= refinement.target || (ratio >= 1 && change <= rounding_ceiling))) break;
    if (!(ratio < 1) || !moved || pass == most_corrections) {
      throw NotConverged(
          fmt::format("the linear solver did not converge: after {} solves, a correction is still {:.1e} of "
                      "the solution. "
                      "The system is too ill-conditioned for this method",
                      pass + 1, change));
    }
    previous = change;
  }

  Refined refined{.solver = describe(ksp), .error = error};
  refined.solver.iterations = iterations;
  // Scaled, so that the squares in the norms cannot overflow or vanish.
  const double largest = norm(b, NORM_INFINITY);
  if (largest >= std::numeric_limits<double>::min()) {
    check(VecScale(residual.get(), 1 / largest));
    check(VecAXPBY(correction.get(), 1 / largest, 0, b));
    refined.solver.residual = norm(residual.get(), NORM_2) / norm(correction.get(), NORM_2);
  }
  return refined;
}

bool petsc_option_given(std::string_view prefix, std::string_view option) {
  const std::string owned_prefix(prefix);
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, prefix.empty() ? nullptr : owned_prefix.c_str(),
                            std::string(option).c_str(), &given));
  return given == PETSC_TRUE;
}

}  // namespace ellix::detail
