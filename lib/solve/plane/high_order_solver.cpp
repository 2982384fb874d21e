#include "solve/plane/high_order_solver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "assemble/high_order/pieces.hpp"
#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "solution/axis_rules.hpp"
#include "solve/plane/oscillation.hpp"
#include "solve/plane/plane_grid.hpp"
#include "solve/plane/sparse_lu.hpp"
#include "solve/plane/well_posed.hpp"

namespace ellix::detail {
namespace {

constexpr PetscInt restart = 40;
/// The coefficients, the block of nodes, and the vectors of GMRES and of the refinement.
constexpr double bytes_per_node = 8 * (7 + restart + 10);

template <class Object>
HighOrderSolver& solver_of(Object object, PetscErrorCode (*get_context)(Object, void*)) {
  HighOrderSolver* solver = nullptr;
  check(get_context(object, &solver));
  return *solver;
}

double total(Vec vec) {
  double sum = 0;
  check(VecSum(vec, &sum));
  return sum;
}

double magnitude(Vec vec) {
  double sum = 0;
  check(VecNorm(vec, NORM_1, &sum));
  return sum;
}

/// Makes the integral zero, to the scheme's order.
void remove_mean(NodalSolution& solution, const Buffer<double>& nodes) {
  const Axis& y = solution.grid.y.value();
  const std::vector<double> x_weights = integration_weights(solution.grid.x, solution.order);
  const std::vector<double> y_weights = integration_weights(y, solution.order);
  const IndexRange rows = solution.slabs.of(solution.comm.rank());
  double integral = 0;
  for (Index j = rows.begin; j < rows.end; ++j) {
    integral +=
        at(y_weights, j) * std::inner_product(x_weights.begin(), x_weights.end(),
                                              nodes.data() + (j - rows.begin) * std::ssize(x_weights), 0.0);
  }
  const double mean = solution.comm.sum(integral) / solution.grid.x.length() / y.length();
  for (double& value : nodes.span()) value -= mean;
  solution.report.range = {solution.report.range.low - mean, solution.report.range.high - mean};
}

}  // namespace

HighOrderSolver::HighOrderSolver(const Comm& comm, const Problem& problem, const Options& options)
    : order_(options.scheme == Scheme::order4 ? 4 : 6),
      preconditioning_(petsc_option_given(options.petsc_prefix, "-pc_type") ? Preconditioning::petsc
                       : options.method == Method::direct                   ? Preconditioning::direct
                                                                            : Preconditioning::five_point) {
  const double start = MPI_Wtime();
  if (options.convection == Convection::fitted) {
    throw InputError(
        "convection = \"fitted\" is of first order on a coarse mesh, and belongs to the scheme five-point");
  }
  if (options.progress) options.progress("assembling");
  PiecewiseGrid pieces{plane_grid(comm, problem, options, bytes_per_node + five_point_bytes(problem))};
  comm.together([&] { pieces = cut_into_pieces(problem, std::move(pieces.grid), order_); });
  warnings_ = std::move(pieces.warnings);
  Options low_order = options;
  low_order.neumann = NeumannClosure::second_order;
  system_ = std::make_unique<FivePointSystem>(comm, problem, pieces.grid, low_order);
  if (system_->scheme().largest_peclet() > 2) {
    low_order.convection = Convection::fitted;
    fitted_ = std::make_unique<FivePointSystem>(comm, problem, pieces.grid, low_order);
  }
  comm.together([&] { scheme_.emplace(system_->scheme(), problem, order_); });
  data_ = new_vector(stencil());
  work_ = new_vector(stencil());
  if (singular()) {
    unit_source_ = new_vector(stencil());
    comm.together([&] { scheme_->integrate_source(1.0, VecView<double>(unit_source_.get()).data()); });
    unit_total_ = total(unit_source_.get());
  }
  preparation_.assemble = MPI_Wtime() - start;

  if (check_resonance(*system_, problem)) {
    warnings_.emplace_back(
        "the problem is near resonance: its operator has an eigenvalue close to zero, which magnifies every "
        "error");
  }
  set_up_ksp();
  require_determined();
  preparation_.solve = MPI_Wtime() - start - preparation_.assemble;
}

IndexRange HighOrderSolver::rows() const { return system_->scheme().node_slabs().of(system_->comm().rank()); }

void HighOrderSolver::set_up_ksp() {
  MPI_Comm comm = system_->comm().get();
  const auto local = static_cast<PetscInt>(stencil().local_size());
  check(MatCreateShell(comm, local, local, PETSC_DETERMINE, PETSC_DETERMINE, this, shell_.out()));
  PetscErrorCode (*const times)(Mat, Vec, Vec) = [](Mat self, Vec u, Vec product) {
    return callback([&] { solver_of(self, MatShellGetContext).multiply(u, nullptr, product); });
  };
  check(MatShellSetOperation(shell_.get(), MATOP_MULT, reinterpret_cast<void (*)()>(times)));

  check(KSPCreate(comm, ksp_.out()));
  const std::string& prefix = system_->options().petsc_prefix;
  if (!prefix.empty()) check(KSPSetOptionsPrefix(ksp_.get(), prefix.c_str()));
  // Preconditioned from the left, GMRES minimises what is close to the error, in any units and at any
  // contrast.
  check(KSPSetType(ksp_.get(), KSPGMRES));
  check(KSPGMRESSetRestart(ksp_.get(), restart));
  check(KSPSetTolerances(ksp_.get(), 1e-6, 0, 1e8,
                         preconditioning_ == Preconditioning::petsc ? 10000 : 5 * restart));
  PC pc = nullptr;
  check(KSPGetPC(ksp_.get(), &pc));
  preconditioning_ == Preconditioning::five_point ? use_five_point(pc) : use_assembled(pc);
  check(KSPSetFromOptions(ksp_.get()));
}

void HighOrderSolver::use_five_point(PC pc) {
  static_cast<void>(preconditioner().solver());
  check(KSPSetOperators(ksp_.get(), shell_.get(), shell_.get()));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetName(pc, "five-point"));
  check(PCShellSetContext(pc, this));
  check(PCShellSetApply(pc, [](PC self, Vec residual, Vec correction) {
    return callback([&] { solver_of(self, PCShellGetContext).precondition(residual, correction); });
  }));
}

void HighOrderSolver::use_assembled(PC pc) {
  const bool direct = preconditioning_ == Preconditioning::direct;
  // The separators of nested dissection are as wide as half a formula.
  if (direct)
    require_memory(system_->comm(), order_ * order_ / 4.0 * direct_bytes(stencil()),
                   "a sparse LU factorisation");
  regular_matrix_ = scheme_->matrix();
  // A leak at one node lets a singular matrix be factorised.
  if (singular() && system_->comm().rank() == 0)
    check(MatSetValue(regular_matrix_.get(), 0, 0, 1, ADD_VALUES));
  check(MatAssemblyBegin(regular_matrix_.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(regular_matrix_.get(), MAT_FINAL_ASSEMBLY));
  check(KSPSetOperators(ksp_.get(), shell_.get(), regular_matrix_.get()));
  if (direct) use_sparse_lu(pc, Pivoting::sparing);
}

/// Where a flow runs away from a region, or from a side with no Dirichlet data, only exponentially small
/// terms fix u there. Any value then leaves a tiny residual. The test is to solve for a known solution, the
/// constant 1.
void HighOrderSolver::require_determined() {
  const FivePoint& scheme = system_->scheme();
  const double drift = scheme.steepness(Direction::x).peclet * static_cast<double>(grid().x.cells()) +
                       scheme.steepness(Direction::y).peclet * static_cast<double>(grid().y.value().cells());
  if (drift < 15) return;
  const OwnedVec b = new_vector(stencil());
  const OwnedVec u = new_vector(stencil());
  check(VecSet(u.get(), 1));
  multiply(u.get(), nullptr, b.get());
  const auto residual = [&](Vec guess, Vec out) {
    multiply(guess, nullptr, out);
    check(VecAYPX(out, -1, b.get()));
  };
  static_cast<void>(iterate(b.get(), u.get(), {.residual = residual, .target = 1e-4}));
  double error = 0;
  check(VecShift(u.get(), -1));
  check(VecNorm(u.get(), NORM_INFINITY, &error));
  if (!(error < 1e-2)) {
    throw NotConverged(
        "the flow leads away from a part of the domain, where only exponentially small terms fix u, so the "
        "system is too ill-conditioned to solve. Give u on the inflow side, or add a reaction term");
  }
}

double HighOrderSolver::mean(Vec u) const {
  double weighted = 0;
  check(VecDot(u, unit_source_.get(), &weighted));
  return weighted / unit_total_;
}

void HighOrderSolver::multiply(Vec u, const BoundaryNodes* boundary, Vec product) {
  scheme_->apply(VecView<const double>(u).data(), boundary, VecView<double>(product).data());
  if (singular()) check(VecAXPY(product, mean(u) / unit_total_, unit_source_.get()));
}

void HighOrderSolver::precondition(Vec residual, Vec correction) {
  const auto apply = [&](Vec b) {
    preconditioner().solver().precondition(VecView<const double>(b).data(),
                                           VecView<double>(correction).data());
  };
  // The solver of a singular operator that is not symmetric has a leak, and takes any right side.
  if (!singular() || !stencil().symmetric) return apply(residual);
  const double row_sum = total(residual);
  check(VecWAXPY(work_.get(), -row_sum / unit_total_, unit_source_.get(), residual));
  apply(work_.get());
  check(VecShift(correction, row_sum - mean(correction)));
}

BoundaryNodes HighOrderSolver::read_data(const Problem& problem) {
  std::optional<BoundaryNodes> boundary;
  system_->comm().together([&] {
    boundary.emplace(system_->scheme().plane(), problem.boundary, system_->scheme().form().equation);
    scheme_->require_same_kinds(*boundary);
    const VecView<double> data(data_.get());
    scheme_->integrate_source(problem.equation.source, data.data());
    scheme_->add_inflow(problem.boundary, data.data());
  });
  return std::move(boundary.value());
}

void HighOrderSolver::subtract_from_data(Vec u, const BoundaryNodes& boundary, Vec residual) {
  multiply(u, &boundary, residual);
  check(VecAYPX(residual, -1, data_.get()));
}

Vec HighOrderSolver::right_side(const Problem& problem) {
  const BoundaryNodes boundary = read_data(problem);
  if (!right_side_) right_side_ = new_vector(stencil());
  check(VecSet(work_.get(), 0));
  subtract_from_data(work_.get(), boundary, right_side_.get());
  return right_side_.get();
}

Mat HighOrderSolver::matrix() {
  if (!matrix_) matrix_ = scheme_->matrix();
  return matrix_.get();
}

Refined HighOrderSolver::iterate(Vec b, Vec u, Refinement refinement) {
  const Options& options = system_->options();
  refinement.correction_rtol = 1e-3;
  refinement.progress = options.progress;
  try {
    return solve_and_refine(ksp_.get(), b, u, refinement);
  } catch (const NotConverged&) {
    if (preconditioning_ != Preconditioning::five_point || options.method != Method::automatic ||
        petsc_option_given(options.petsc_prefix, "-ksp_type") ||
        petsc_option_given(options.petsc_prefix, "-ksp_max_it")) {
      throw;
    }
  }
  warnings_.emplace_back(
      "the five-point preconditioner stalled on this problem, so the direct solver was used instead");
  preconditioning_ = Preconditioning::direct;
  PC pc = nullptr;
  check(KSPGetPC(ksp_.get(), &pc));
  use_assembled(pc);
  return solve_and_refine(ksp_.get(), b, u, refinement);
}

NodalSolution HighOrderSolver::solve(const Problem& problem) {
  const double start = MPI_Wtime();
  const Report::Seconds prepared = std::exchange(preparation_, {});
  const BoundaryNodes boundary = read_data(problem);
  const double assembled = prepared.assemble + MPI_Wtime() - start;

  const Buffer<double> nodes = system_->node_buffer();
  const OwnedVec u = vector_over(stencil(), system_->unknowns_in(nodes));
  const OwnedVec b = new_vector(stencil());
  subtract_from_data(u.get(), boundary, b.get());
  // These schemes reach errors far below the usual tolerance of the linear solver.
  const std::optional<double> tol = system_->options().tol;
  solved_.refined =
      iterate(b.get(), u.get(),
              {.residual = [&](Vec guess, Vec residual) { subtract_from_data(guess, boundary, residual); },
               .target = tol ? std::clamp(*tol / 10, 1e-13, 1e-7) : 1e-11,
               .known_size = boundary.largest_value()});
  std::optional<std::string> balance;
  if (singular()) {
    solved_.imbalance = mean(u.get()) / unit_total_;
    solved_.relative_imbalance =
        std::abs(solved_.imbalance * unit_total_) / std::max(magnitude(data_.get()), 1e-300);
    if (!system_->options().tol && solved_.relative_imbalance > 1e-11) {
      FivePointSystem::Solved low_order = solved_;
      low_order.imbalance = preconditioner().imbalance(problem);
      balance = check_balance(preconditioner(), problem, low_order);
    }
  }
  NodalSolution solution = system_->to_nodes(boundary, nodes);
  solution.order = order_;
  solution.integral.reset();
  if (singular()) remove_mean(solution, nodes);

  Report& report = solution.report;
  report.scheme = name(order_ == 4 ? Scheme::order4 : Scheme::order6);
  report.solver = solved_.refined.solver;
  report.solver.method =
      method_name(preconditioning_ == Preconditioning::five_point ? preconditioner().solver().route()
                  : preconditioning_ == Preconditioning::direct   ? Route::direct
                                                                  : Route::petsc);
  report.warnings.insert(report.warnings.end(), warnings_.begin(), warnings_.end());
  for (const auto& warning : {balance, oscillation_warning(system_->scheme(), solution)}) {
    if (warning) report.warnings.push_back(*warning);
  }
  if (solved_.refined.error > algebraic_tolerance && !system_->options().tol) {
    report.warnings.push_back(
        fmt::format("the system is ill-conditioned: rounding leaves an error of about {:.0e} max|u|",
                    solved_.refined.error));
  }
  std::array seconds{assembled, prepared.assemble + prepared.solve + MPI_Wtime() - start};
  system_->comm().max(seconds);
  report.seconds = {.assemble = seconds[0], .solve = seconds[1] - seconds[0]};
  return solution;
}

std::unique_ptr<PreparedSolver> prepare_high_order(const Comm& comm, const Problem& problem,
                                                   const Options& options) {
  Options on_given_mesh = options;
  on_given_mesh.tol.reset();
  return std::make_unique<HighOrderSolver>(comm, problem, on_given_mesh);
}

}  // namespace ellix::detail
