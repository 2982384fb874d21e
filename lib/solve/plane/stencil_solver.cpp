#include "solve/plane/stencil_solver.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "solve/plane/sparse_lu.hpp"
#include "solve/transform/transform_solver.hpp"

namespace ellix::detail {
namespace {

constexpr PetscInt gmres_restart = 30;

template <class T>
T& context_of(PC pc) {
  T* context = nullptr;
  check(PCShellGetContext(pc, &context));
  return *context;
}

PC pc_of(KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  return pc;
}

/// KSPSolve clears its solution first. For a solver that overwrites every entry, that is a wasted pass over
/// memory.
void skip_clearing(Vec x) {
  // PETSc 3.18 has no name for it; later versions call it VECOP_SET.
  constexpr auto set = static_cast<VecOperation>(10);
  PetscErrorCode (*const leave)(Vec, PetscScalar) = [](Vec, PetscScalar) { return PetscErrorCode{}; };
  check(VecSetOperation(x, set, reinterpret_cast<void (*)()>(leave)));
}

}  // namespace

StencilSolver::StencilSolver(const Stencil& stencil, const StencilTraits& traits, const Options& options)
    : stencil_(stencil),
      traits_(traits),
      prefix_(options.petsc_prefix),
      progress_(options.progress),
      plan_(plan_routes(stencil, traits, options)),
      halo_(stencil),
      shell_(shell_matrix(stencil)) {
  check(KSPCreate(stencil.comm.get(), ksp_.out()));
  if (!prefix_.empty()) check(KSPSetOptionsPrefix(ksp_.get(), prefix_.c_str()));
  set_up();
}

void StencilSolver::use_shell(const char* krylov, double rtol, PetscInt iterations) {
  PC pc = pc_of(ksp_.get());
  check(KSPSetOperators(ksp_.get(), shell_.get(), shell_.get()));
  check(KSPSetType(ksp_.get(), krylov));
  check(KSPSetTolerances(ksp_.get(), rtol, 0, 1e8, iterations));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetName(pc, std::string(method_name(route())).c_str()));
  check(PCShellSetContext(pc, this));
  check(PCShellSetApply(pc, [](PC self, Vec b, Vec x) {
    return callback([&] {
      context_of<StencilSolver>(self).preconditioner_->apply(VecView<const double>(b).data(),
                                                             VecView<double>(x).data());
    });
  }));
  if (route() != Route::point_multigrid) return;
  check(PCShellSetApplyRichardson(
      pc, [](PC self, Vec b, Vec x, Vec, PetscReal, PetscReal, PetscReal, PetscInt most, PetscBool,
             PetscInt* done, PCRichardsonConvergedReason* reason) {
        return callback([&] { context_of<StencilSolver>(self).iterate(b, x, most, done, reason); });
      }));
}

void StencilSolver::use_assembled() {
  if (!assembled_) {
    assembled_ = aij_matrix(stencil_);
    if (traits_.singular) {
      // A leak at one node makes the matrix regular, and changes no solution that is zero there.
      if (stencil_.comm.rank() == 0) {
        const StencilRow row = stencil_.row(0);
        check(MatSetValue(assembled_.get(), 0, 0, row[band::east][0] + row[band::north][0], ADD_VALUES));
      }
      check(MatAssemblyBegin(assembled_.get(), MAT_FINAL_ASSEMBLY));
      check(MatAssemblyEnd(assembled_.get(), MAT_FINAL_ASSEMBLY));
    }
  }
  check(KSPSetOperators(ksp_.get(), assembled_.get(), assembled_.get()));
  check(KSPSetType(ksp_.get(), KSPGMRES));
  check(KSPSetTolerances(ksp_.get(), 1e-7, 0, 1e8, 10000));
}

void StencilSolver::use_direct() {
  require_memory(stencil_.comm, direct_bytes(stencil_), "a sparse LU factorisation");
  use_assembled();
  check(KSPSetType(ksp_.get(), KSPPREONLY));
  use_sparse_lu(pc_of(ksp_.get()), traits_.convective ? Pivoting::if_forced : Pivoting::sparing);
}

void StencilSolver::set_up() {
  if (progress_) progress_(fmt::format("setting up the {} solver", method_name(route())));
  const Comm& comm = stencil_.comm;
  const auto unknowns = static_cast<double>(stencil_.local_size());
  preconditioner_.reset();
  point_multigrid_ = nullptr;
  if (route() == Route::direct && attempt_ > 0 && !memory_suffices(comm, direct_bytes(stencil_))) {
    plan_.routes[attempt_] = Route::algebraic_multigrid;
  }
  switch (route()) {
  case Route::transform:
    comm.together([&] {
      preconditioner_ = make_transform_solver(stencil_, plan_.separation.value(), [this](Index row) {
        if (residual_check_) residual_check_->advance_to(row);
      });
    });
    use_shell(KSPPREONLY, 1e-7, 100);
    break;
  case Route::point_multigrid: {
    require_memory(comm, unknowns * PointMultigrid::bytes_per_unknown, "the multigrid hierarchy");
    auto multigrid = std::make_unique<PointMultigrid>(stencil_, plan_.largest_weight);
    point_multigrid_ = multigrid.get();
    preconditioner_ = std::move(multigrid);
    // A Krylov method can gain only so much in one go from a preconditioner in single precision.
    use_shell(KSPRICHARDSON, 1e-5, 25);
    break;
  }
  case Route::line_multigrid: {
    const bool definite = stencil_.symmetric && !traits_.may_be_indefinite;
    const double vectors = definite ? 5 : gmres_restart + 5;
    require_memory(comm, unknowns * (LineMultigrid::bytes_per_unknown(stencil_) + 8 * vectors),
                   "the multigrid hierarchy");

    const bool hard = traits_.rough || traits_.may_be_indefinite || traits_.convective || stencil_.corners;
    preconditioner_ = std::make_unique<LineMultigrid>(
        stencil_, traits_.convective, hard ? LineMultigrid::Bottom::strip : LineMultigrid::Bottom::row);
    // Give up about when a sparse LU would have finished.
    const bool has_fallback = attempt_ + 1 < plan_.routes.size();
    const auto patience = static_cast<PetscInt>(std::clamp(std::sqrt(stencil_.size()) / 5, 100.0, 300.0));
    use_shell(definite ? KSPCG : KSPGMRES, 1e-10, has_fallback ? patience : 1000);
    break;
  }
  case Route::direct:
    use_direct();
    break;
  case Route::algebraic_multigrid:
    use_assembled();
    check(PCSetType(pc_of(ksp_.get()), PCGAMG));
    check(KSPSetTolerances(ksp_.get(), 1e-7, 0, 1e8, 500));
    break;
  case Route::petsc:
    use_assembled();
    break;
  }
  check(KSPSetFromOptions(ksp_.get()));
}

void StencilSolver::iterate(Vec b, Vec x, PetscInt most, PetscInt* iterations,
                            PCRichardsonConvergedReason* reason) {
  const Refinement goal = goal_ != nullptr ? *goal_ : Refinement{};
  const VecView<const double> right_side(b);
  const VecView<double> solution(x);
  point_multigrid_->start(right_side.data(), solution.data());
  *reason = PCRICHARDSON_CONVERGED_ITS;
  iterated_ = Refined{.solver = describe(ksp_.get()), .error = HUGE_VAL};
  double previous = 0;
  for (*iterations = 1;; ++*iterations) {
    const PointMultigrid::Step step = point_multigrid_->step();
    const double change = step.change > 0 ? step.change / std::max(step.size, goal.known_size) : 0;
    if (progress_) progress_(fmt::format("multigrid cycle {}: correction {:.1e}", *iterations, change));
    // Corrections that shrink by `ratio` have change * ratio / (1 - ratio) still to come. The first cycles
    // shrink them faster than the later ones will, so the ratio is never taken to be below a tenth.
    const double ratio = *iterations > 2 ? std::max(change / previous, 0.1) : 0.5;
    iterated_->solver.iterations = *iterations;
    iterated_->solver.residual = step.residual;
    if (!std::isfinite(step.residual) || ratio > 0.7) return;
    if (change * ratio / (1 - ratio) <= goal.target / 2) {
      iterated_->error = change * ratio / (1 - ratio);
      *reason = PCRICHARDSON_CONVERGED_RTOL;
      return;
    }
    if (*iterations >= most) return;
    previous = change;
  }
}

void StencilSolver::true_residual(Vec b, Vec x, Vec r) {
  const VecView<double> out(r);
  residual(stencil_, halo_, VecView<const double>(x).data(), VecView<const double>(b).data(), out.data());
  if (!traits_.singular) return;
  // Rounding leaves a part that no x can remove. It is shared out where the rounding is, not evenly.
  std::array<double, 2> sums{};
  for (const double value : out) sums = {sums[0] + value, sums[1] + std::abs(value)};
  stencil_.comm.sum(sums);
  if (sums[1] == 0) return;
  for (double& value : out) value -= std::abs(value) * (sums[0] / sums[1]);
}

/// One application is enough if the elimination never subtracts, and the residual confirms it.
std::optional<Refined> StencilSolver::solve_by_transform(const double* b, double* x) {
  const Separation& separation = plan_.separation.value();
  if (!separation.monotone() || describe(ksp_.get()).ksp != KSPPREONLY) return std::nullopt;
  const OwnedVec right_side = vector_over(stencil_, const_cast<double*>(b));
  const OwnedVec solution = vector_over(stencil_, x);
  skip_clearing(solution.get());
  residual_check_.emplace(stencil_, halo_, b, x);
  const PetscErrorCode outcome = KSPSolve(ksp_.get(), right_side.get(), solution.get());
  ResidualCheck pending = *residual_check_;
  residual_check_.reset();
  check(outcome);
  const RowSquares squares = pending.finish();
  double diagonal = 0;
  for (Index j = 0; j < std::ssize(separation.lower); ++j)
    diagonal = std::max(diagonal, separation.diagonal(j));
  const double rounding = 1e-13 * (std::sqrt(squares.right_side) + diagonal * std::sqrt(squares.solution));
  if (!std::isnormal(rounding) || !(std::sqrt(squares.residual) <= rounding)) return std::nullopt;

  Refined refined{.solver = describe(ksp_.get())};
  refined.solver.method = method_name(route());
  refined.solver.iterations = 1;
  refined.solver.residual = std::sqrt(squares.residual / squares.right_side);
  return refined;
}

Refined StencilSolver::solve_on_route(Vec b, Vec x, Refinement refinement) {
  const std::string krylov = describe(ksp_.get()).ksp;
  goal_ = &refinement;
  if (route() == Route::point_multigrid && krylov == KSPRICHARDSON) {
    iterated_.reset();
    // The iteration overwrites x, so PETSc need not spend a pass on clearing it.
    check(KSPSetInitialGuessNonzero(ksp_.get(), PETSC_TRUE));
    const PetscErrorCode outcome = KSPSolve(ksp_.get(), b, x);
    check(KSPSetInitialGuessNonzero(ksp_.get(), PETSC_FALSE));
    check(outcome);
    // PETSc runs its own plain loop instead of ours when there is a monitor to call.
    if (iterated_ && std::isfinite(iterated_->error)) return *iterated_;
    if (iterated_) {
      throw NotConverged(
          fmt::format("multigrid did not converge in {} cycles", iterated_->solver.iterations));
    }
    refinement.from_guess = true;
  }
  require_memory(stencil_.comm, 16 * static_cast<double>(stencil_.local_size()),
                 "the linear solver's vectors");
  // Multigrid's output is close to the error, so a correction need only be roughly right.
  const bool definite = stencil_.symmetric && !traits_.may_be_indefinite;
  if (route() == Route::line_multigrid) refinement.correction_rtol = definite ? 0.1 : 0.01;
  return solve_and_refine(ksp_.get(), b, x, refinement);
}

Refined StencilSolver::solve(const double* b, double* x, double known_size, double target) {
  if (route() == Route::transform) {
    if (const std::optional<Refined> refined = solve_by_transform(b, x)) return *refined;
  }
  const OwnedVec right_side = vector_over(stencil_, const_cast<double*>(b));
  const OwnedVec solution = vector_over(stencil_, x);
  const Refinement refinement{
      .residual = [&](Vec guess, Vec r) { true_residual(right_side.get(), guess, r); },
      .target = target,
      .known_size = known_size,
      .progress = progress_};
  for (;;) {
    try {
      Refined refined = solve_on_route(right_side.get(), solution.get(), refinement);
      goal_ = nullptr;
      refined.solver.method = method_name(route());
      return refined;
    } catch (const NotConverged&) {
      goal_ = nullptr;
      if (attempt_ + 1 == plan_.routes.size()) throw;
    }
    const std::string_view stalled = method_name(route());
    ++attempt_;
    set_up();
    if (method_name(route()) == stalled) continue;
    notes_.push_back(
        fmt::format("the {} solver stalled on this problem, so {} was used instead", stalled,
                    route() == Route::direct ? "the direct solver" : "PETSc's algebraic multigrid"));
  }
}

void StencilSolver::precondition(const double* b, double* x) {
  check(KSPSetUp(ksp_.get()));
  check(PCApply(pc_of(ksp_.get()), vector_over(stencil_, const_cast<double*>(b)).get(),
                vector_over(stencil_, x).get()));
}

}  // namespace ellix::detail
