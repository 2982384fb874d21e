// bench_hypre FILE pfmg|smg|boomeramg TOLERANCE SECONDS [KEY=VALUE...]
//
// Gives ellix's own matrix and right side for a problem to hypre, on one rank: to CG if the matrix is
// symmetric, and to GMRES otherwise. It stops at the relative residual TOLERANCE, or after about SECONDS. It
// prints as JSON hypre's time for taking the entries, set-up and solve, its iterations, and its distance from
// ellix's solution and from the exact one. Evaluating the coefficients is not charged to hypre.
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ellix/ellix.hpp>
#include <ellix/petsc.hpp>
#include <numeric>
#include <string>
#include <vector>

namespace {

/// A matrix in compressed rows, whose unknowns fill a rectangle row by row.
struct System {
  std::vector<HYPRE_Int> counts;
  std::vector<HYPRE_Int> columns;
  std::vector<double> values;
  std::vector<double> b;
  HYPRE_Int size = 0;
  HYPRE_Int width = 0;
  bool corners = false;
  bool symmetric = false;

  explicit System(ellix::Solver& solver) {
    Mat matrix = ellix::petsc_matrix(solver);
    PetscInt rows = 0;
    MatGetSize(matrix, &rows, nullptr);
    size = static_cast<HYPRE_Int>(rows);
    for (PetscInt row = 0; row < rows; ++row) {
      PetscInt count = 0;
      const PetscInt* where = nullptr;
      const double* entries = nullptr;
      MatGetRow(matrix, row, &count, &where, &entries);
      if (row == 0) corners = count > 3;
      if (row == 0) width = static_cast<HYPRE_Int>(where[2]);
      counts.push_back(static_cast<HYPRE_Int>(count));
      for (PetscInt k = 0; k < count; ++k) columns.push_back(static_cast<HYPRE_Int>(where[k]));
      values.insert(values.end(), entries, entries + count);
      MatRestoreRow(matrix, row, &count, &where, &entries);
    }
    PetscBool is_symmetric = PETSC_FALSE;
    MatIsSymmetric(matrix, 0, &is_symmetric);
    symmetric = is_symmetric == PETSC_TRUE;
    const double* right_side = nullptr;
    Vec vector = ellix::petsc_right_side(solver);
    VecGetArrayRead(vector, &right_side);
    b.assign(right_side, right_side + size);
    VecRestoreArrayRead(vector, &right_side);
  }
};

struct Outcome {
  HYPRE_Int iterations = 0;
  double residual = 0;
  std::vector<double> x;
};

/// A preconditioner that ends the program once its time is spent.
struct Timed {
  HYPRE_Solver solver = nullptr;
  HYPRE_PtrToSolverFcn solve = nullptr;
  HYPRE_PtrToSolverFcn set_up = nullptr;
  double deadline = 0;
};

// No hypre object is destroyed: the process ends, and the peer is not charged for that.
void iterate(HYPRE_Solver krylov, bool symmetric, Timed timed, double tolerance, std::array<void*, 3> objects,
             Outcome& outcome) {
  constexpr HYPRE_Int most_iterations = 1000;
  const HYPRE_PtrToSolverFcn solve = [](HYPRE_Solver self, HYPRE_Matrix a, HYPRE_Vector b, HYPRE_Vector x) {
    const Timed& t = *reinterpret_cast<Timed*>(self);
    if (MPI_Wtime() < t.deadline) return t.solve(t.solver, a, b, x);
    fmt::print(R"({{"time": null}})");
    std::fflush(stdout);
    std::_Exit(0);
  };
  const HYPRE_PtrToSolverFcn set_up = [](HYPRE_Solver self, HYPRE_Matrix a, HYPRE_Vector b, HYPRE_Vector x) {
    const Timed& t = *reinterpret_cast<Timed*>(self);
    return t.set_up(t.solver, a, b, x);
  };
  auto* a = static_cast<HYPRE_Matrix>(objects[0]);
  auto* b = static_cast<HYPRE_Vector>(objects[1]);
  auto* x = static_cast<HYPRE_Vector>(objects[2]);
  symmetric ? HYPRE_PCGSetTwoNorm(krylov, 1) : HYPRE_GMRESSetKDim(krylov, 20);
  (symmetric ? HYPRE_PCGSetTol : HYPRE_GMRESSetTol)(krylov, tolerance);
  (symmetric ? HYPRE_PCGSetMaxIter : HYPRE_GMRESSetMaxIter)(krylov, most_iterations);
  (symmetric ? HYPRE_PCGSetPrecond : HYPRE_GMRESSetPrecond)(krylov, solve, set_up,
                                                            reinterpret_cast<HYPRE_Solver>(&timed));
  (symmetric ? HYPRE_PCGSetup : HYPRE_GMRESSetup)(krylov, a, b, x);
  (symmetric ? HYPRE_PCGSolve : HYPRE_GMRESSolve)(krylov, a, b, x);
  (symmetric ? HYPRE_PCGGetNumIterations : HYPRE_GMRESGetNumIterations)(krylov, &outcome.iterations);
  (symmetric ? HYPRE_PCGGetFinalRelativeResidualNorm : HYPRE_GMRESGetFinalRelativeResidualNorm)(
      krylov, &outcome.residual);
}

template <class Solver, class Function>
Timed timed(Solver solver, Function solve, Function set_up, double deadline) {
  return {reinterpret_cast<HYPRE_Solver>(solver), reinterpret_cast<HYPRE_PtrToSolverFcn>(solve),
          reinterpret_cast<HYPRE_PtrToSolverFcn>(set_up), deadline};
}

HYPRE_StructMatrix struct_matrix(const System& system, HYPRE_StructGrid grid) {
  // The entry for each neighbour, or -1. A symmetric matrix keeps those up to the diagonal.
  std::array<HYPRE_Int, 9> entry_of{};
  std::vector<HYPRE_Int> entries;
  for (std::size_t k = 0; k < entry_of.size(); ++k) {
    const bool kept = (system.corners || k % 2 == 1 || k == 4) && (!system.symmetric || k <= 4);
    entry_of[k] = kept ? entries.emplace_back(static_cast<HYPRE_Int>(entries.size())) : -1;
  }
  const auto count = static_cast<HYPRE_Int>(entries.size());
  HYPRE_StructStencil stencil = nullptr;
  HYPRE_StructStencilCreate(2, count, &stencil);
  for (HYPRE_Int k = 0; k < 9; ++k) {
    if (entry_of.data()[k] >= 0)
      HYPRE_StructStencilSetElement(stencil, entry_of.data()[k], std::array{k % 3 - 1, k / 3 - 1}.data());
  }
  HYPRE_StructMatrix matrix = nullptr;
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
  HYPRE_StructMatrixSetSymmetric(matrix, system.symmetric ? 1 : 0);
  HYPRE_StructMatrixInitialize(matrix);
  std::vector<double> line;
  std::size_t next = 0;
  for (HYPRE_Int j = 0; j < system.size / system.width; ++j) {
    line.assign(entries.size() * static_cast<std::size_t>(system.width), 0.0);
    for (HYPRE_Int i = 0, row = j * system.width; i < system.width; ++i, ++row) {
      for (HYPRE_Int k = 0; k < system.counts.data()[row]; ++k, ++next) {
        const HYPRE_Int offset = system.columns[next] - row;
        const HYPRE_Int dy = offset > 1 ? 1 : offset < -1 ? -1 : 0;
        const HYPRE_Int entry = entry_of.data()[4 + 3 * dy + offset - dy * system.width];
        if (entry >= 0) line.data()[i * count + entry] = system.values[next];
      }
    }
    HYPRE_StructMatrixSetBoxValues(matrix, std::array{0, j}.data(), std::array{system.width - 1, j}.data(),
                                   count, entries.data(), line.data());
  }
  HYPRE_StructMatrixAssemble(matrix);
  return matrix;
}

void solve_struct(System& system, bool pfmg, double tolerance, double deadline, Outcome& outcome) {
  std::array<HYPRE_Int, 2> low{0, 0};
  std::array<HYPRE_Int, 2> high{system.width - 1, system.size / system.width - 1};
  HYPRE_StructGrid grid = nullptr;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, 2, &grid);
  HYPRE_StructGridSetExtents(grid, low.data(), high.data());
  HYPRE_StructGridAssemble(grid);
  std::array<HYPRE_StructVector, 2> vectors{};
  for (HYPRE_StructVector& vector : vectors) {
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vector);
    HYPRE_StructVectorInitialize(vector);
    if (&vector == vectors.data())
      HYPRE_StructVectorSetBoxValues(vector, low.data(), high.data(), system.b.data());
    HYPRE_StructVectorAssemble(vector);
  }
  HYPRE_StructSolver krylov = nullptr;
  HYPRE_StructSolver multigrid = nullptr;
  (system.symmetric ? HYPRE_StructPCGCreate : HYPRE_StructGMRESCreate)(MPI_COMM_WORLD, &krylov);
  (pfmg ? HYPRE_StructPFMGCreate : HYPRE_StructSMGCreate)(MPI_COMM_WORLD, &multigrid);
  (pfmg ? HYPRE_StructPFMGSetMaxIter : HYPRE_StructSMGSetMaxIter)(multigrid, 1);
  (pfmg ? HYPRE_StructPFMGSetTol : HYPRE_StructSMGSetTol)(multigrid, 0);
  (pfmg ? HYPRE_StructPFMGSetZeroGuess : HYPRE_StructSMGSetZeroGuess)(multigrid);
  if (pfmg && !system.corners) {
    HYPRE_StructPFMGSetRelaxType(multigrid, 2);
    HYPRE_StructPFMGSetRAPType(multigrid, 1);
  }
  iterate(reinterpret_cast<HYPRE_Solver>(krylov), system.symmetric,
          timed(multigrid, pfmg ? HYPRE_StructPFMGSolve : HYPRE_StructSMGSolve,
                pfmg ? HYPRE_StructPFMGSetup : HYPRE_StructSMGSetup, deadline),
          tolerance, {struct_matrix(system, grid), vectors[0], vectors[1]}, outcome);
  HYPRE_StructVectorGetBoxValues(vectors[1], low.data(), high.data(), outcome.x.data());
}

void solve_algebraic(System& system, double tolerance, double deadline, Outcome& outcome) {
  const HYPRE_Int last = system.size - 1;
  std::vector<HYPRE_Int> rows(system.b.size());
  HYPRE_IJMatrix matrix = nullptr;
  HYPRE_IJMatrixCreate(MPI_COMM_WORLD, 0, last, 0, last, &matrix);
  HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
  HYPRE_IJMatrixSetDiagOffdSizes(matrix, system.counts.data(), rows.data());
  HYPRE_IJMatrixInitialize(matrix);
  std::iota(rows.begin(), rows.end(), 0);
  HYPRE_IJMatrixSetValues(matrix, system.size, system.counts.data(), rows.data(), system.columns.data(),
                          system.values.data());
  HYPRE_IJMatrixAssemble(matrix);
  std::array<void*, 3> objects{};
  HYPRE_IJMatrixGetObject(matrix, objects.data());
  std::array<HYPRE_IJVector, 2> vectors{};
  for (std::size_t v = 0; v < 2; ++v) {
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, 0, last, &vectors[v]);
    HYPRE_IJVectorSetObjectType(vectors[v], HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vectors[v]);
    if (v == 0) HYPRE_IJVectorSetValues(vectors[v], system.size, rows.data(), system.b.data());
    HYPRE_IJVectorAssemble(vectors[v]);
    HYPRE_IJVectorGetObject(vectors[v], &objects[v + 1]);
  }
  HYPRE_Solver krylov = nullptr;
  HYPRE_Solver multigrid = nullptr;
  (system.symmetric ? HYPRE_ParCSRPCGCreate : HYPRE_ParCSRGMRESCreate)(MPI_COMM_WORLD, &krylov);
  HYPRE_BoomerAMGCreate(&multigrid);
  HYPRE_BoomerAMGSetMaxIter(multigrid, 1);
  HYPRE_BoomerAMGSetTol(multigrid, 0);
  HYPRE_BoomerAMGSetKeepTranspose(multigrid, 1);
  iterate(krylov, system.symmetric, timed(multigrid, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, deadline),
          tolerance, objects, outcome);
  HYPRE_IJVectorGetValues(vectors[1], system.size, rows.data(), outcome.x.data());
}

/// The largest difference from `wanted(i, j)` at the nodes, over max|u|. The unknowns may start at the first
/// node of an axis or at the second, and the better fit tells which.
template <class Wanted>
double distance(const System& system, const std::vector<double>& x, const ellix::Solution& u, Wanted wanted) {
  double best = HUGE_VAL;
  for (HYPRE_Int di = 0; di <= std::min<ellix::Index>(1, std::ssize(u.x()) - system.width); ++di) {
    for (HYPRE_Int dj = 0; dj <= std::min<ellix::Index>(1, std::ssize(u.y()) - system.size / system.width);
         ++dj) {
      double most = 0;
      for (HYPRE_Int n = 0; n < system.size; n += 7)
        most = std::max(most, std::abs(x.data()[n] - wanted(n % system.width + di, n / system.width + dj)));
      best = std::min(best, most);
    }
  }
  return best / std::max(-u.report().range.low, u.report().range.high);
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 5)
    throw ellix::InputError("usage: bench_hypre FILE pfmg|smg|boomeramg TOLERANCE SECONDS [KEY=VALUE...]");
  const std::vector<std::string> words(argv + 1, argv + argc);
  const ellix::ProblemFile file =
      ellix::read_problem(MPI_COMM_WORLD, words[0], {words.begin() + 4, words.end()});
  ellix::Solver solver(MPI_COMM_WORLD, file.problem, file.options);
  const ellix::Solution u = solver.solve();
  System system(solver);
  Outcome outcome{.x = system.b};
  const double tolerance = std::stod(words[2]);
  HYPRE_Init();
  const double start = MPI_Wtime();
  const double deadline = start + std::stod(words[3]);
  words[1] == "boomeramg" ? solve_algebraic(system, tolerance, deadline, outcome)
                          : solve_struct(system, words[1] == "pfmg", tolerance, deadline, outcome);
  const double seconds = MPI_Wtime() - start;
  const auto ours = [&](HYPRE_Int i, HYPRE_Int j) { return u.values().data()[j * std::ssize(u.x()) + i]; };
  const auto exact = [&](HYPRE_Int i, HYPRE_Int j) {
    return file.problem.exact.value()(u.x().data()[i], u.y().data()[j]);
  };
  fmt::print(R"({{"time": {}, "iterations": {}, "difference": {}, "relative_error": {}}})",
             outcome.residual <= tolerance ? fmt::to_string(seconds) : "null", outcome.iterations,
             distance(system, outcome.x, u, ours),
             file.problem.exact ? fmt::to_string(distance(system, outcome.x, u, exact)) : "null");
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
