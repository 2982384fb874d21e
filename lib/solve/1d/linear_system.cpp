#include "solve/1d/linear_system.hpp"

#include "solve/1d/row_sum_lu.hpp"
#include "solve/1d/row_sum_thomas.hpp"

namespace ellix::detail {
namespace {

/// A direct solve is refined until rounding stops it.
constexpr double direct_target = 1e-15;
/// An elimination that leaves more error than this gives way to a sturdier one.
constexpr double retry_error = 1e-12;
/// Refinement with fixed factors contracts at a steady rate. Up to this one, its first ratio is trusted.
constexpr double row_sum_ratio = 1e-5;
/// Each sweep gains about 1%, so they stall well above rounding.
constexpr double sweeps_target = 1e-12;
constexpr PetscInt most_sweeps = 100'000;

OwnedMat assemble_matrix(const System1D& system) {
  const auto size = static_cast<PetscInt>(system.size());
  std::vector<System1D::Entry> entries;
  std::vector<PetscInt> counts(static_cast<std::size_t>(size));
  for (PetscInt row = 0; row < size; ++row) {
    system.plain_row(row, entries, Pinned::no);
    counts.data()[row] = static_cast<PetscInt>(entries.size());
  }
  OwnedMat matrix;
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 0, counts.data(), matrix.out()));
  check(MatSetOption(matrix.get(), MAT_USE_INODES, PETSC_FALSE));
  std::vector<PetscInt> columns;
  std::vector<double> values;
  for (PetscInt row = 0; row < size; ++row) {
    system.plain_row(row, entries, Pinned::no);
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

/// The sweeps are block Gauss-Seidel, and each block is tridiagonal but for its ends.
void use_sweeps(PC pc, Index nodes) {
  check(PCSetType(pc, PCFIELDSPLIT));
  check(PCFieldSplitSetType(pc, PC_COMPOSITE_MULTIPLICATIVE));
  for (const auto& [name, first] : {std::pair{"u_x", 1}, std::pair{"u_xx", 2}, std::pair{"u", 0}}) {
    PetscOwner<IS, ISDestroy> unknowns;
    check(ISCreateStride(PETSC_COMM_SELF, static_cast<PetscInt>(nodes), first, 3, unknowns.out()));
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
void use_pivoting_package(PC pc) {
  use_natural_lu(pc);
  Mat matrix = nullptr;
  check(PCGetOperators(pc, &matrix, nullptr));
  for (const char* package : {MATSOLVERKLU, MATSOLVERSUPERLU, MATSOLVERMUMPS}) {
    PetscBool available = PETSC_FALSE;
    check(MatGetFactorAvailable(matrix, package, MAT_FACTOR_LU, &available));
    if (available == PETSC_TRUE) return check(PCFactorSetMatSolverType(pc, package));
  }
}

class Substitution final : public Preconditioner {
public:
  explicit Substitution(std::function<void(const double*, double*)> solve) : solve_(std::move(solve)) {}
  void apply(const double* b, double* x) override { solve_(b, x); }

private:
  std::function<void(const double*, double*)> solve_;
};

/// It applies if the system has such factors.
template <class Factors>
Candidate from_row_sums(Candidate direct, const System1D& system) {
  const auto factors = std::make_shared<std::optional<Factors>>();
  direct.least_ratio = row_sum_ratio;
  direct.applies = [&system, factors] { return (*factors = Factors::of(system)).has_value(); };
  direct.make = [factors] {
    return std::make_unique<Substitution>([own = std::exchange(*factors, std::nullopt).value()](
                                              const double* b, double* x) { own.solve(b, x); });
  };
  return direct;
}

std::vector<Candidate> candidates(const System1D& system, Elimination elimination,
                                  const std::shared_ptr<const BandedLu>& factors) {
  if (elimination == Elimination::sweeps) {
    return {{.kind = SolverKind::sweeps,
             .name = "sweeps",
             .krylov = KSPRICHARDSON,
             .rtol = 1e-8,
             .max_iterations = most_sweeps,
             .least_error = sweeps_target,
             .configure = [&system](PC pc) { use_sweeps(pc, system.size() / 3); }}};
  }
  const Candidate direct{
      .kind = SolverKind::direct, .name = "direct", .krylov = KSPPREONLY, .most_error = retry_error};
  Candidate pivoted = direct;
  pivoted.make = [&system, factors] {
    return std::make_unique<Substitution>(
        [&system, own = factors ? factors : std::make_shared<BandedLu>(system)](const double* b, double* x) {
          own->solve({x, std::copy_n(b, system.size(), x)});
        });
  };
  if (elimination == Elimination::pivoted) return {pivoted};
  Candidate natural = direct;
  natural.configure = use_natural_lu;
  return {from_row_sums<RowSumThomas>(direct, system), from_row_sums<RowSumLu>(direct, system), natural,
          pivoted};
}

}  // namespace

LinearSystem linear_system(const System1D& system, Elimination elimination,
                           std::span<const double> unit_source, std::shared_ptr<const BandedLu> factors) {
  LinearSystem result{
      .local_size = system.size(),
      .residual = [&system](const double* b, const double* x, double* r) { system.residual(b, x, r); },
      .flops_per_unknown = 8.0 * static_cast<double>(system.stride()),
      .matrix = [&system] { return assemble_matrix(system); },
      .candidates = [&system, elimination,
                     factors = std::move(factors)] { return candidates(system, elimination, factors); },
      .users_defaults = elimination == Elimination::pivoted ? use_pivoting_package : use_natural_lu,
      .target = direct_target};
  if (!system.pin().sinks.empty()) {
    const Buffer<double> unit(system.size());
    std::copy(unit_source.begin(), unit_source.end(), unit.data());
    result.null_space = {.unit_source = unit, .pin = system.pin(), .stride = system.stride()};
  }
  if (elimination == Elimination::sweeps) {
    result.advice =
        ". Here the sweeps diverge or stall; --method direct solves the same equations as one system";
  }
  return result;
}

}  // namespace ellix::detail
