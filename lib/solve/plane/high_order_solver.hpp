#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "assemble/high_order/high_order.hpp"
#include "solve/plane/five_point_system.hpp"
#include "solve/prepared_solver.hpp"

namespace ellix::detail {

/// The scheme order4 or order6 in GMRES, preconditioned by the five-point solver.
///
/// A singular operator A is solved as  A u + s mean(u) w = b,  where w is the right side of the source 1.
/// That is regular, and s mean(u) comes out as the constant by which the source is out of balance.
class HighOrderSolver final : public PreparedSolver {
public:
  /// With `options.tol`, the linear system is solved to match it, and the caller judges the `imbalance`.
  HighOrderSolver(const Comm& comm, const Problem& problem, const Options& options);

  [[nodiscard]] const Grid& grid() const override { return system_->grid(); }
  [[nodiscard]] IndexRange rows() const override;
  [[nodiscard]] NodalSolution solve(const Problem& problem) override;
  [[nodiscard]] Mat matrix() override;
  [[nodiscard]] Vec right_side(const Problem& problem) override;
  [[nodiscard]] KSP ksp() override { return ksp_.get(); }

  /// Of the last solve: its error, and for a singular problem its imbalance.
  [[nodiscard]] const FivePointSystem::Solved& solved() const noexcept { return solved_; }

private:
  /// The last two take the scheme's own assembled matrix.
  enum class Preconditioning { five_point, direct, petsc };

  [[nodiscard]] const Stencil& stencil() const noexcept { return system_->scheme().stencil(); }
  [[nodiscard]] bool singular() const noexcept { return system_->scheme().singular(); }
  [[nodiscard]] FivePointSystem& preconditioner() const noexcept { return fitted_ ? *fitted_ : *system_; }

  void set_up_ksp();
  void use_five_point(PC pc);
  void use_assembled(PC pc);
  void require_determined();
  [[nodiscard]] double mean(Vec u) const;
  void multiply(Vec u, const BoundaryNodes* boundary, Vec product);
  void precondition(Vec residual, Vec correction);
  /// Fills `data_`.
  [[nodiscard]] BoundaryNodes read_data(const Problem& problem);
  void subtract_from_data(Vec u, const BoundaryNodes& boundary, Vec residual);
  [[nodiscard]] Refined iterate(Vec b, Vec u, Refinement refinement);

  int order_;
  Preconditioning preconditioning_;
  std::vector<std::string> warnings_;
  std::unique_ptr<FivePointSystem> system_;
  /// The preconditioner where convection dominates.
  std::unique_ptr<FivePointSystem> fitted_;
  std::optional<HighOrder> scheme_;
  /// The source and the inflow.
  OwnedVec data_;
  OwnedVec work_;
  OwnedVec right_side_;
  /// For a singular operator: w, and its sum, which is 1/s.
  OwnedVec unit_source_;
  double unit_total_ = 0;
  OwnedMat shell_;
  OwnedMat matrix_;
  OwnedMat regular_matrix_;
  OwnedKsp ksp_;
  FivePointSystem::Solved solved_;
  Report::Seconds preparation_;
};

/// For `options.scheme` order4 or order6. Collective.
[[nodiscard]] std::unique_ptr<PreparedSolver> prepare_high_order(const Comm& comm, const Problem& problem,
                                                                 const Options& options);

}  // namespace ellix::detail
