/// Solving on one chain of pieces, and what that system says of the problem's sensitivity.
#pragma once

#include <span>
#include <vector>

#include "assemble/1d/element_chain.hpp"
#include "solve/1d/adaptive_mesh.hpp"
#include "solve/1d/linear_system.hpp"

namespace ellix::detail {

class ChainSolver {
public:
  /// `op` and the pieces must outlive the solver.
  ChainSolver(const Operator1D& op, std::vector<const Piece*> pieces, const SolverSettings& settings);

  /// For the pieces' loads. A singular problem's solution gets mean zero, with `shift` taken from its source.
  /// @throws NotConverged
  void solve(const std::array<double, 2>& g);

  /// u on each piece.
  [[nodiscard]] const std::vector<LegendreSeries>& polynomials() const noexcept { return polynomials_; }
  [[nodiscard]] std::array<std::optional<double>, 2> end_fluxes() const { return chain_.end_fluxes(x_); }
  [[nodiscard]] double shift() const noexcept { return result_.imbalance.shift; }
  [[nodiscard]] Index unknowns() const noexcept { return system_.unknowns(); }
  [[nodiscard]] const Report::LinearSolver& report() const noexcept { return result_.report; }

  /// How far u moves when every term of the equation is disturbed by rounding, for a solution of this size.
  [[nodiscard]] double rounding_error(double u_size);
  /// How much each piece adds to the worst difference at a breakpoint from `fine`, which has two pieces for
  /// each.
  [[nodiscard]] std::vector<double> error_indicators(const ChainSolver& fine);
  /// The least relative change in the terms that feed u (a reaction, a Robin condition) that leaves the
  /// problem without a unique solution. It is sharp where it is small.
  [[nodiscard]] double resonance_distance();

private:
  using Loads = std::vector<Element::ReducedLoad>;

  [[nodiscard]] std::vector<double> right_side(const Loads& loads, const std::array<double, 2>& g) const;
  [[nodiscard]] std::vector<double> influence_on(std::size_t breakpoint);
  [[nodiscard]] std::size_t breakpoint_of_largest(std::span<const double> x) const;
  [[nodiscard]] double worst_response(std::span<const double> sizes);
  void find_polynomials(const Loads& loads);

  const Operator1D& op_;
  std::vector<const Piece*> pieces_;
  std::vector<const Element*> elements_;
  ElementChain chain_;
  System1D system_;
  std::shared_ptr<const BandedLu> factors_;
  SolverSettings settings_;
  LinearResult result_;
  std::vector<double> b_;
  std::vector<double> x_;
  std::vector<LegendreSeries> polynomials_;
};

}  // namespace ellix::detail
