// LinearSolver: choosing a candidate, and putting it into the KSP.
#include <fmt/format.h>

#include <array>

#include "solve/linear/linear_solver.hpp"
#include "solve/linear/log.hpp"

namespace ellix::detail {
namespace {

/// The last candidate has none to give way to, so it may take this many iterations at least.
constexpr PetscInt last_resort_iterations = 1000;
/// A residual that has grown by this much will not come back.
constexpr double divergence = 1e8;
/// A preconditioner of the user's may be too weak to be driven down to rounding.
constexpr double least_error_of_users_pc = 1e-13;

template <class Object>
LinearSolver& solver_of(Object object, PetscErrorCode (*get_context)(Object, void*)) {
  LinearSolver* solver = nullptr;
  check(get_context(object, &solver));
  return *solver;
}

}  // namespace

std::string_view name(SolverKind kind) {
  constexpr std::array names{"transform", "multigrid", "direct", "sweeps", "petsc"};
  return names.at(static_cast<std::size_t>(kind));
}

LinearSolver::LinearSolver(LinearSystem system, SolverSettings settings)
    : system_(std::move(system)), settings_(std::move(settings)) {}

bool SolverSettings::given(const char* option) const {
  if (!prefix) return false;
  PetscBool found = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, prefix->empty() ? nullptr : prefix->c_str(), option, &found));
  return found == PETSC_TRUE;
}

void LinearSolver::choose_candidates() {
  if (settings_.given("-pc_type")) {
    candidates_ = {{.least_error = least_error_of_users_pc, .configure = system_.users_defaults}};
    return;
  }
  candidates_ = system_.candidates();
  if (settings_.may_fall_back && !settings_.given("-ksp_type") && !settings_.given("-ksp_max_it")) return;
  std::erase_if(candidates_,
                [kind = candidates_.front().kind](const Candidate& c) { return c.kind != kind; });
}

const Candidate& LinearSolver::set_up() {
  if (!ksp_) {
    choose_candidates();
    check(KSPCreate(system_.mpi(), ksp_.out()));
    if (settings_.prefix && !settings_.prefix->empty())
      check(KSPSetOptionsPrefix(ksp_.get(), settings_.prefix->c_str()));
    take_candidate(0);
  }
  return candidates_[current_];
}

KSP LinearSolver::ksp() {
  set_up();
  return ksp_.get();
}

bool LinearSolver::take_candidate(std::size_t index) {
  while (index < candidates_.size() && candidates_[index].applies && !candidates_[index].applies()) ++index;
  if (index == candidates_.size()) return false;
  current_ = index;
  const Candidate& candidate = candidates_[index];
  if (settings_.progress) settings_.progress(fmt::format("setting up the {} solver", candidate.name));
  const LogEvent event("EllixSetUp");

  KSP ksp = ksp_.get();
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  check(PCSetFailedReason(pc, PC_NOERROR));
  check(KSPSetType(ksp, candidate.krylov));
  check(KSPGMRESSetRestart(ksp, candidate.gmres_restart));
  const PetscInt least = index + 1 == candidates_.size() ? last_resort_iterations : 0;
  check(KSPSetTolerances(ksp, candidate.rtol, 0, divergence, std::max(candidate.max_iterations, least)));
  preconditioner_.reset();
  candidate.make ? use_shell(candidate, pc) : use_assembled(candidate, pc);
  if (settings_.prefix) check(KSPSetFromOptions(ksp));
  return true;
}

void LinearSolver::use_shell(const Candidate& candidate, PC pc) {
  preconditioner_ = candidate.make();
  if (!shell_) {
    const auto size = static_cast<PetscInt>(system_.local_size);
    check(MatCreateShell(system_.mpi(), size, size, PETSC_DETERMINE, PETSC_DETERMINE, this, shell_.out()));
    PetscErrorCode (*const multiply)(Mat, Vec, Vec) = [](Mat self, Vec x, Vec product) {
      return callback([&] {
        solver_of(self, MatShellGetContext)
            .residual(nullptr, VecView<const double>(x).data(), VecView<double>(product).data());
      });
    };
    check(MatShellSetOperation(shell_.get(), MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  }
  check(KSPSetOperators(ksp_.get(), shell_.get(), shell_.get()));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetName(pc, candidate.name));
  check(PCShellSetContext(pc, this));
  check(PCShellSetApply(pc, [](PC self, Vec b, Vec x) {
    return callback([&] {
      const LinearSolver& solver = solver_of(self, PCShellGetContext);
      const LogEvent event("EllixPCApply",
                           solver.in_all(solver.candidates_[solver.current_].flops_per_unknown));
      solver.preconditioner_->apply(VecView<const double>(b).data(), VecView<double>(x).data());
    });
  }));
  if (!candidate.fused) return;
  fused_ = {&dynamic_cast<FusedIteration&>(*preconditioner_),
            [this](const FusedIteration::Step& step, PetscInt number) { return judge_step(step, number); }};
  use_fused_ksp(ksp_.get(), fused_);
}

void LinearSolver::use_assembled(const Candidate& candidate, PC pc) {
  if (!assembled_) {
    assembled_ = system_.matrix();
    if (system_.null_space) pin_node(system_.null_space->pin, assembled_.get());
  }
  check(KSPSetOperators(ksp_.get(), assembled_.get(), assembled_.get()));
  candidate.configure(pc);
}

bool LinearSolver::users_tolerance() const {
  PetscReal rtol = 0;
  PetscReal atol = 0;
  check(KSPGetTolerances(ksp_.get(), &rtol, &atol, nullptr, nullptr));
  return rtol != candidates_[current_].rtol || atol != 0 || settings_.given("-ksp_rtol");
}

bool LinearSolver::runs_fused() const {
  PetscBool fused = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ksp_.get()), fused_ksp_type, &fused));
  return fused == PETSC_TRUE;
}

Report::LinearSolver LinearSolver::describe() const {
  KSPType krylov = nullptr;
  PC pc = nullptr;
  PCType preconditioner = nullptr;
  check(KSPGetType(ksp_.get(), &krylov));
  check(KSPGetPC(ksp_.get(), &pc));
  check(PCGetType(pc, &preconditioner));
  const Candidate& candidate = candidates_[current_];
  return {.method = std::string(name(candidate.kind)),
          .ksp = runs_fused() ? candidate.krylov : krylov,
          .pc = preconditioner != nullptr ? preconditioner : ""};
}

}  // namespace ellix::detail
