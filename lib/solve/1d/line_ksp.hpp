/// Solving a 1D system through a KSP of this rank's own.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "assemble/1d/system.hpp"
#include "ellix/report.hpp"
#include "parallel/petsc.hpp"
#include "solve/1d/banded_lu.hpp"
#include "solve/1d/row_sum_thomas.hpp"

namespace ellix::detail {

enum class Elimination {
  /// PETSc's LU in natural order, which is the Thomas algorithm; the next two take over if it fails.
  natural,
  row_sums,
  pivoted,
  /// Solves for u', u'' and u in turn, over and over.
  sweeps
};

struct KspSettings {
  Elimination elimination = Elimination::natural;
  /// The prefix of the PETSc options to obey. Unset obeys none.
  std::optional<std::string> prefix{};
  std::function<void(std::string_view)> progress{};
};

class LineKsp {
public:
  /// `system` must outlive the solver.
  LineKsp(const System1D& system, KspSettings settings);
  LineKsp(const LineKsp&) = delete;
  LineKsp& operator=(const LineKsp&) = delete;

  /// Refines until rounding, or the tolerance of an iterative method, stops it. `b` is scaled.
  /// @throws NotConverged
  [[nodiscard]] std::vector<double> solve(std::span<const double> b);
  /// About the last solve.
  [[nodiscard]] const Report::LinearSolver& report() const noexcept { return report_; }

  [[nodiscard]] Mat matrix() const noexcept { return matrix_.get(); }
  [[nodiscard]] KSP ksp() const noexcept { return ksp_.get(); }
  /// The right side that goes with `matrix`, valid until the next call or solve.
  [[nodiscard]] Vec plain_right_side(std::span<const double> b);
  /// The pivoted factors, made on first use.
  [[nodiscard]] const BandedLu& factors();

private:
  static PetscErrorCode apply_factors(PC pc, Vec b, Vec x);
  void configure();
  void fall_back();
  void use_sweeps(PC pc);
  void lend_pivoting(PC pc);
  /// Returns the error that is left, relative to x.
  double refine(std::span<const double> b, std::span<double> x);

  const System1D& system_;
  KspSettings settings_;
  bool users_preconditioner_;
  OwnedMat matrix_;
  OwnedVec right_side_;
  OwnedKsp ksp_;
  std::optional<RowSumThomas> thomas_;
  std::optional<BandedLu> factors_;
  Report::LinearSolver report_;
};

/// Turns a solution `x` of a moored system into one of the singular system, by taking from the source the
/// constant that stops all flow into the mooring, and returns that constant. `response` is the solution for a
/// source of one.
double cast_off(const System1D& system, std::span<double> x, std::span<const double> response);

}  // namespace ellix::detail
