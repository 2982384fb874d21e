#include "solve/plane/high_order_discretisation.hpp"

#include <fmt/format.h>
#include "assemble/high_order/high_order.hpp"
#include "assemble/high_order/pieces.hpp"
#include "ellix/error.hpp"
#include "problem/interfaces.hpp"
#include "solve/linear/sparse_lu.hpp"
#include "solve/plane/candidates.hpp"
#include "solve/plane/five_point_discretisation.hpp"
#include "solve/plane/plane_grid.hpp"

namespace ellix::detail {
namespace {

constexpr PetscInt restart = 40;
/// The coefficients, the block of nodes, and the vectors of GMRES and of the refinement.
constexpr double bytes_per_node = 8 * (7 + restart + 10);
/// These schemes reach errors far below the usual tolerance of the linear solver.
constexpr double target = 1e-11;

class LowOrderInverse final : public Preconditioner {
public:
  explicit LowOrderInverse(LinearSolver& solver) : solver_(solver) {}
  void apply(const double* b, double* x) override { solver_.precondition(b, x); }

private:
  LinearSolver& solver_;
};

/// Preconditioned from the left, GMRES minimises what is close to the error, in any units and at any
/// contrast.
Candidate in_gmres(Candidate candidate) {
  candidate.krylov = KSPGMRES;
  candidate.rtol = 1e-6;
  candidate.correction_rtol = 1e-3;
  candidate.max_iterations = 5 * restart;
  candidate.gmres_restart = restart;
  return candidate;
}

class HighOrderDiscretisation final : public Discretisation {
public:
  HighOrderDiscretisation(const Comm& ranks, const Problem& problem, Options options, Grid mesh)
      : Discretisation(ranks, options.scheme.value_or(Scheme::order6)), method_(options.method) {
    order = scheme == Scheme::order4 ? 4 : 6;
    comm.together([&] {
      PiecewiseGrid pieces = cut_into_pieces(problem, std::move(mesh), order);
      grid = std::move(pieces.grid);
      warnings = std::move(pieces.warnings);
    });
    options.neumann = NeumannClosure::second_order;
    central_ = std::make_shared<FivePointDiscretisation>(comm, problem, options, grid);
    rows = central_->rows;
    options.convection = Convection::fitted;
    preconditioner_ = five_point()->largest_peclet() > monotone_peclet
                          ? std::make_shared<FivePointDiscretisation>(comm, problem, options, grid)
                          : central_;
    comm.together([&] { assembled_ = std::make_unique<HighOrder>(*five_point(), problem, order); });
  }

  [[nodiscard]] const FivePoint* five_point() const override { return central_->five_point(); }

  [[nodiscard]] LinearSystem system() override {
    low_order_ = std::make_unique<LinearSolver>(preconditioner_->system());
    LinearSystem system{.comm = comm, .local_size = size(), .target = target};
    system.residual = [this](const double* b, const double* x, double* r) {
      assembled_->apply(x, nullptr, r);
      for (Index n = 0; b != nullptr && n < size(); ++n) r[n] = b[n] - r[n];
    };
    system.flops_per_unknown = 18 * widest_window;
    system.matrix = [this] { return assembled_->matrix(); };
    system.candidates = [this] { return candidates(); };
    if (const std::optional<NullSpace>& constants = low_order_->system().null_space) {
      const Buffer<double> unit = system.new_values();
      comm.together([&] { assembled_->integrate_source(1.0, unit.data()); });
      system.null_space = {.unit_source = unit, .pin = constants->pin};
    }
    return system;
  }

  [[nodiscard]] Load load(const Problem& problem) override {
    std::optional<BoundaryNodes> boundary;
    Buffer<double> b;
    Buffer<double> lifted;
    comm.together([&] {
      boundary.emplace(five_point()->plane(), problem.boundary, five_point()->form().equation);
      assembled_->require_same_kinds(*boundary);
      b = Buffer<double>(size());
      lifted = Buffer<double>(size());
      assembled_->integrate_source(source_with_drives(problem), b.data());
      assembled_->add_inflow(problem.boundary, b.data());
    });
    Load load = central_->load(b, boundary.value());
    std::fill_n(load.x, size(), 0.0);
    assembled_->apply(load.x, &boundary.value(), lifted.data());
    for (Index n = 0; n < size(); ++n) b[n] -= lifted[n];
    load.to_nodes = [this, spread = std::move(load.to_nodes)] {
      NodalSolution solution = spread();
      solution.grid = grid;
      solution.integral.reset();
      return solution;
    };
    return load;
  }

private:
  [[nodiscard]] Index size() const { return five_point()->stencil().local_size(); }

  [[nodiscard]] std::vector<Candidate> candidates() {
    // The separators of nested dissection are as wide as half a formula.
    const double bytes = order * order / 4.0 * direct_bytes(five_point()->stencil());
    const Candidate direct = in_gmres(sparse_lu(comm, bytes, Pivoting::sparing));
    if (method_ == Method::direct) return {direct};
    return {in_gmres({.kind = low_order_->set_up().kind,
                      .name = "five-point",
                      .make = [this] { return std::make_unique<LowOrderInverse>(*low_order_); }}),
            direct};
  }

  Method method_;
  /// The first has the unknowns and the nodes. The second has fitted convection if central would oscillate.
  std::shared_ptr<FivePointDiscretisation> central_;
  std::shared_ptr<FivePointDiscretisation> preconditioner_;
  std::unique_ptr<HighOrder> assembled_;
  std::unique_ptr<LinearSolver> low_order_;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_high_order(const Comm& comm, const Problem& problem,
                                                      const Options& options, std::optional<Grid> grid) {
  if (!problem.shapes.empty())
    throw InputError(fmt::format("the scheme {} cannot take shapes; use five-point",
                                 name(options.scheme.value_or(Scheme::order6))));
  if (comm.made([&] { return has_sheet_sources(problem); })) {
    throw InputError(
        fmt::format("the scheme {} cannot take delta(...), or the derivative of a jump; use five-point",
                    name(options.scheme.value_or(Scheme::order6))));
  }
  if (options.convection == Convection::fitted) {
    throw InputError(
        "convection = \"fitted\" is of first order on a coarse mesh, and belongs to the scheme five-point");
  }
  return std::make_unique<HighOrderDiscretisation>(
      comm, problem, options,
      grid ? std::move(*grid)
           : plane_grid(comm, problem, options, bytes_per_node + five_point_bytes(problem)));
}

}  // namespace ellix::detail
