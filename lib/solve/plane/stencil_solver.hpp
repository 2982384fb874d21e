#pragma once

#include <memory>
#include <string>
#include <vector>

#include "assemble/stencil/matrix.hpp"
#include "solve/multigrid/point_multigrid.hpp"
#include "solve/plane/route.hpp"
#include "solve/refinement.hpp"
#include "solve/transform/residual_check.hpp"

namespace ellix::detail {

/// A KSP for one stencil, with the fastest sound preconditioner. Every method is collective.
class StencilSolver {
public:
  /// The stencil must outlive it.
  StencilSolver(const Stencil& stencil, const StencilTraits& traits, const Options& options);
  StencilSolver(const StencilSolver&) = delete;
  StencilSolver& operator=(const StencilSolver&) = delete;
  ~StencilSolver() = default;

  /// Solves until the error is below `target` times the larger of max|x| and `known_size`. If the route
  /// stalls, this and every later solve take the next one.
  /// @throws NotConverged
  Refined solve(const double* b, double* x, double known_size = 0, double target = algebraic_tolerance);

  /// One application of the preconditioner: exact for the transform and LU, and one cycle of multigrid.
  void precondition(const double* b, double* x);

  [[nodiscard]] Route route() const noexcept { return plan_.routes[attempt_]; }
  /// Why routes were given up.
  [[nodiscard]] const std::vector<std::string>& notes() const noexcept { return notes_; }
  [[nodiscard]] KSP ksp() const noexcept { return ksp_.get(); }

private:
  void set_up();
  void use_shell(const char* krylov, double rtol, PetscInt iterations);
  void use_assembled();
  void use_direct();
  Refined solve_on_route(Vec b, Vec x, Refinement refinement);
  std::optional<Refined> solve_by_transform(const double* b, double* x);
  void iterate(Vec b, Vec x, PetscInt most, PetscInt* iterations, PCRichardsonConvergedReason* reason);
  void true_residual(Vec b, Vec x, Vec r);

  const Stencil& stencil_;
  StencilTraits traits_;
  std::string prefix_;
  std::function<void(std::string_view)> progress_;
  RoutePlan plan_;
  std::size_t attempt_ = 0;
  std::vector<std::string> notes_;

  SlabWithHalo halo_;
  std::unique_ptr<Preconditioner> preconditioner_;
  PointMultigrid* point_multigrid_ = nullptr;
  /// What the fused iteration is to reach, and what it did reach.
  const Refinement* goal_ = nullptr;
  std::optional<Refined> iterated_;
  /// Set during a solve by one transform.
  std::optional<ResidualCheck> residual_check_;

  OwnedMat shell_;
  OwnedMat assembled_;
  OwnedKsp ksp_;
};

}  // namespace ellix::detail
