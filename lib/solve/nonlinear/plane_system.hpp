// The five-point equations of a nonlinear problem on one grid.
#pragma once

#include "problem/residuals.hpp"
#include "solve/nonlinear/grid_function.hpp"
#include "solve/nonlinear/newton.hpp"
#include "solve/plane/five_point_discretisation.hpp"

namespace ellix::detail {

/// F(w) = A(w) w - b(w), where A and b are the linear scheme's for the problem frozen at w. So every feature
/// of that scheme carries over, and fluxes stay conservative. The unknowns are all the nodes of this rank's
/// rows.
class PlaneSystem final : public NonlinearSystem {
public:
  /// `start` is an expression of x and y. Without a prefix the linear solves obey no PETSc option.
  /// @throws InputError if the problem cannot be assembled there.
  PlaneSystem(Comm comm, const Problem& problem, const Options& options, Grid grid,
              const formula::Expr& start, std::optional<std::string> prefix);

  /// @throws InputError if the first one is not finite, which says where.
  [[nodiscard]] bool residual(std::span<const double> x, std::span<double> f) override;
  void linearise(std::span<const double> x) override;
  void solve(std::span<const double> f, std::span<double> step, double accuracy) override;
  [[nodiscard]] bool solves_exactly() const override { return exact_; }
  [[nodiscard]] bool solves_nearly() const override { return problem_.residuals->tangent; }
  [[nodiscard]] bool multiply(std::span<const double> direction, std::span<double> product) override;
  void weigh(std::span<const double> x, std::span<const double> step) override;
  [[nodiscard]] double norm(std::span<const double> step) const override;
  [[nodiscard]] double noise() override { return algebraic_tolerance * 10; }
  [[nodiscard]] bool solves_slowly() const override { return true; }

  /// The iterate, which Newton's method changes in place.
  [[nodiscard]] std::span<double> values() const { return values_.span(); }
  /// The iterate on the whole grid, continued into the shapes.
  [[nodiscard]] std::shared_ptr<const GridFunction> function() const {
    return whole(values(), values_.memory());
  }
  /// The iterate with its fluxes, and the problem frozen at it.
  [[nodiscard]] std::pair<NodalSolution, Problem> finish();
  /// That of `finish`.
  [[nodiscard]] const FivePoint& scheme() const { return *latest_.scheme->five_point(); }
  /// Whether a linearisation left a constant free.
  [[nodiscard]] bool was_singular() const { return singular_; }

private:
  struct Assembly {
    Frozen frozen;
    std::unique_ptr<FivePointDiscretisation> scheme;
    /// Kept if `multiply` may need it.
    std::shared_ptr<const GridFunction> iterate{};
  };

  [[nodiscard]] Assembly assemble(const formula::Expr& iterate) const;
  [[nodiscard]] std::shared_ptr<const GridFunction> whole(std::span<const double> x,
                                                          std::shared_ptr<const void> storage) const;
  /// An iterate that has stepped over a pole, as of u/(K + u), could settle on a solution without meaning.
  [[nodiscard]] bool crosses_a_pole() const;
  /// Sets f to the equations at x, for the right side in `scratch_` and these boundary data.
  void apply(const FivePoint& scheme, const BoundaryNodes& boundary, std::span<const double> x,
             std::span<double> f) const;
  /// Copies between this rank's nodes and the scheme's unknowns.
  void pack(std::span<const double> nodes, double* unknowns, double factor = 1) const;
  void unpack(const double* unknowns, std::span<double> nodes, double factor = 1) const;

  Comm comm_;
  const Problem& problem_;
  const Options& options_;
  Grid grid_;
  std::optional<std::string> prefix_;
  Buffer<double> values_;
  Slabs slabs_;
  /// The scheme's unknowns among this rank's nodes.
  IndexRange columns_;
  IndexRange rows_;
  std::array<bool, 2> periodic_{};
  /// For each node of the whole grid, with shapes: whether the scheme has no value there.
  std::vector<bool> absent_;
  /// The scale of the first assembly, at which all residuals are given.
  double scale_ = 1;
  double size_ = 1;
  bool singular_ = false;
  bool evaluated_ = false;
  /// Whether the frozen operator is the Jacobian.
  bool exact_ = false;
  bool start_is_bilinear_;
  Assembly latest_;
  Assembly linearised_;
  std::unique_ptr<LinearSolver> solver_;
  Report::LinearSolver linear_;
  Buffer<double> scratch_;
};

}  // namespace ellix::detail
