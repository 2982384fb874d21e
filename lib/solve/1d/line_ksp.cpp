#include "solve/1d/line_ksp.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "solve/refinement.hpp"

namespace ellix::detail {
namespace {

constexpr double direct_target = 1e-15;
/// An elimination that leaves more error than this gives way to a sturdier one.
constexpr double retry_error = 1e-12;
constexpr double sweeps_target = 1e-12;
constexpr PetscInt most_sweeps = 100'000;

OwnedMat assemble_matrix(const System1D& system) {
  const auto size = static_cast<PetscInt>(system.size());
  std::vector<System1D::Entry> entries;
  std::vector<PetscInt> counts(static_cast<std::size_t>(size));
  for (PetscInt row = 0; row < size; ++row) {
    system.plain_row(row, entries);
    counts.data()[row] = static_cast<PetscInt>(entries.size());
  }
  OwnedMat matrix;
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 0, counts.data(), matrix.out()));
  check(MatSetOption(matrix.get(), MAT_USE_INODES, PETSC_FALSE));
  std::vector<PetscInt> columns;
  std::vector<double> values;
  for (PetscInt row = 0; row < size; ++row) {
    system.plain_row(row, entries);
    columns.clear();
    values.clear();
    for (const System1D::Entry& entry : entries) {
      columns.push_back(static_cast<PetscInt>(entry.column));
      values.push_back(entry.value);
    }
    check(MatSetValues(matrix.get(), 1, &row, counts.data()[row], columns.data(), values.data(),
                       INSERT_VALUES));
  }
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

void use_natural_lu(PC pc) {
  check(PCSetType(pc, PCLU));
  check(PCFactorSetFill(pc, 1.2));
  // Rows may differ in scale as much as the coefficients do; refinement shows whether a pivot was too small.
  check(PCFactorSetZeroPivot(pc, 1e-200));
  check(PCFactorSetMatOrderingType(pc, MATORDERINGNATURAL));
}

}  // namespace

LineKsp::LineKsp(const System1D& system, KspSettings settings)
    : system_(system),
      settings_(std::move(settings)),
      users_preconditioner_(settings_.prefix && petsc_option_given(*settings_.prefix, "-pc_type")),
      matrix_(assemble_matrix(system)) {
  check(MatCreateVecs(matrix_.get(), nullptr, right_side_.out()));
  check(KSPCreate(PETSC_COMM_SELF, ksp_.out()));
  check(KSPSetOperators(ksp_.get(), matrix_.get(), matrix_.get()));
  configure();
}

PetscErrorCode LineKsp::apply_factors(PC pc, Vec b, Vec x) {
  return callback([&] {
    LineKsp* owner = nullptr;
    check(PCShellGetContext(pc, &owner));
    check(VecCopy(b, x));
    const VecView<double> values(x);
    owner->thomas_ ? owner->thomas_->solve(values) : owner->factors().solve(values);
  });
}

void LineKsp::fall_back() {
  thomas_ = settings_.elimination == Elimination::natural ? RowSumThomas::of(system_) : std::nullopt;
  settings_.elimination = thomas_ ? Elimination::row_sums : Elimination::pivoted;
  configure();
}

void LineKsp::configure() {
  PC pc = nullptr;
  check(KSPGetPC(ksp(), &pc));
  check(KSPSetType(ksp(), users_preconditioner_ ? KSPGMRES : KSPPREONLY));
  check(KSPSetTolerances(ksp(), 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  if (users_preconditioner_ || settings_.elimination == Elimination::natural) {
    use_natural_lu(pc);
  } else if (settings_.elimination == Elimination::sweeps) {
    use_sweeps(pc);
  } else {
    check(PCSetType(pc, PCSHELL));
    check(PCSetFailedReason(pc, PC_NOERROR));
    check(PCShellSetName(pc, thomas_ ? "Thomas by row sums" : "banded LU with partial pivoting"));
    check(PCShellSetContext(pc, this));
    check(PCShellSetApply(pc, apply_factors));
  }
  if (!settings_.prefix) return;
  if (!settings_.prefix->empty()) check(KSPSetOptionsPrefix(ksp(), settings_.prefix->c_str()));
  check(KSPSetFromOptions(ksp()));
  if (users_preconditioner_ && settings_.elimination == Elimination::pivoted) lend_pivoting(pc);
}

/// The sweeps are block Gauss-Seidel, and each block is tridiagonal but for its ends.
void LineKsp::use_sweeps(PC pc) {
  check(KSPSetType(ksp(), KSPRICHARDSON));
  check(KSPSetTolerances(ksp(), 1e-8, PETSC_DEFAULT, 1e8, most_sweeps));
  check(PCSetType(pc, PCFIELDSPLIT));
  check(PCFieldSplitSetType(pc, PC_COMPOSITE_MULTIPLICATIVE));
  for (const auto& [name, first] : {std::pair{"u_x", 1}, std::pair{"u_xx", 2}, std::pair{"u", 0}}) {
    PetscOwner<IS, ISDestroy> unknowns;
    check(
        ISCreateStride(PETSC_COMM_SELF, static_cast<PetscInt>(system_.size() / 3), first, 3, unknowns.out()));
    check(PCFieldSplitSetIS(pc, name, unknowns.get()));
  }
  PetscInt count = 0;
  KSP* list = nullptr;
  check(PCFieldSplitGetSubKSP(pc, &count, &list));
  const std::vector<KSP> blocks(list, list + count);
  check(PetscFree(list));
  for (KSP block : blocks) {
    PC block_pc = nullptr;
    check(KSPGetPC(block, &block_pc));
    use_natural_lu(block_pc);
  }
}

/// Where the user asks for LU of a matrix that needs pivoting, a package that has it does the work.
void LineKsp::lend_pivoting(PC pc) {
  PetscBool is_lu = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(pc), PCLU, &is_lu));
  if (is_lu == PETSC_FALSE || petsc_option_given(*settings_.prefix, "-pc_factor_mat_solver_type")) return;
  for (const char* package : {MATSOLVERKLU, MATSOLVERSUPERLU, MATSOLVERMUMPS}) {
    PetscBool available = PETSC_FALSE;
    check(MatGetFactorAvailable(matrix(), package, MAT_FACTOR_LU, &available));
    if (available == PETSC_TRUE) return check(PCFactorSetMatSolverType(pc, package));
  }
}

const BandedLu& LineKsp::factors() {
  if (!factors_) factors_.emplace(system_);
  return *factors_;
}

Vec LineKsp::plain_right_side(std::span<const double> b) {
  system_.plain_right_side(b, VecView<double>(right_side_.get()));
  return right_side_.get();
}

double LineKsp::refine(std::span<const double> b, std::span<double> x) {
  OwnedVec solution;
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, static_cast<PetscInt>(x.size()), x.data(), solution.out()));
  const bool sweeps = settings_.elimination == Elimination::sweeps;
  const auto residual = [&](Vec at, Vec r) {
    system_.residual(b, VecView<const double>(at), VecView<double>(r));
  };
  const double target = users_preconditioner_ ? algebraic_tolerance : sweeps ? sweeps_target : direct_target;
  const Refined refined =
      solve_and_refine(ksp(), plain_right_side(b), solution.get(),
                       {.residual = residual, .target = target, .progress = settings_.progress});
  system_.impose_fixed(b, x);
  report_ = refined.solver;
  report_.method = users_preconditioner_ ? "petsc" : sweeps ? "sweeps" : "direct";
  return refined.error;
}

std::vector<double> LineKsp::solve(std::span<const double> b) {
  std::vector<double> x(b.size());
  for (;; fall_back()) {
    const Elimination elimination = settings_.elimination;
    const bool may_retry = !users_preconditioner_ &&
                           (elimination == Elimination::natural || elimination == Elimination::row_sums);
    try {
      if (refine(b, x) <= retry_error || !may_retry) return x;
    } catch (const NotConverged& error) {
      if (elimination == Elimination::sweeps && !users_preconditioner_) {
        throw NotConverged(
            fmt::format("the sweeps diverge or stall on this problem ({}); --method direct solves the same "
                        "equations as one system",
                        error.what()));
      }
      if (!may_retry) throw;
    }
  }
}

double cast_off(const System1D& system, std::span<double> x, std::span<const double> response) {
  const auto mooring = static_cast<std::size_t>(system.mooring().value());
  const double shift = x[mooring] / response[mooring];
  double before = 0;
  double after = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    before = std::max(before, std::abs(x[i]));
    x[i] -= shift * response[i];
    after = std::max(after, std::abs(x[i]));
  }
  // A constant source leaves nothing but rounding.
  if (after < 1e-14 * before) std::fill(x.begin(), x.end(), 0.0);
  return shift;
}

}  // namespace ellix::detail
