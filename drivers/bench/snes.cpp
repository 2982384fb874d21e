// bench_snes [PETSc's options]
//
// Bratu's problem with lambda = 6, written as a user of PETSc would: SNES on a DMDA, with an analytic
// Jacobian. The grid has 9 x 9 nodes before -da_refine and -snes_grid_sequence. Prints the time and max u as
// JSON.
#include <petscdmda.h>
#include <petscsnes.h>

#include <array>
#include <cmath>

namespace {

constexpr double lambda = 6;

bool on_side(const DMDALocalInfo& grid, PetscInt i, PetscInt j) {
  return i == 0 || j == 0 || i == grid.mx - 1 || j == grid.my - 1;
}

double load_of(const DMDALocalInfo& grid) {
  return lambda / static_cast<double>((grid.mx - 1) * (grid.my - 1));
}

PetscErrorCode residual(DMDALocalInfo* grid, void* values, void* residuals, void* /*context*/) {
  auto** u = static_cast<double**>(values);
  auto** f = static_cast<double**>(residuals);
  const double load = load_of(*grid);
  for (PetscInt j = grid->ys; j < grid->ys + grid->ym; ++j) {
    for (PetscInt i = grid->xs; i < grid->xs + grid->xm; ++i) {
      f[j][i] = 4 * u[j][i];
      if (!on_side(*grid, i, j))
        f[j][i] -= u[j][i - 1] + u[j][i + 1] + u[j - 1][i] + u[j + 1][i] + load * std::exp(u[j][i]);
    }
  }
  return PetscErrorCode{};
}

PetscErrorCode jacobian(DMDALocalInfo* grid, void* values, Mat /*shell*/, Mat matrix, void* /*context*/) {
  auto** u = static_cast<double**>(values);
  for (PetscInt j = grid->ys; j < grid->ys + grid->ym; ++j) {
    for (PetscInt i = grid->xs; i < grid->xs + grid->xm; ++i) {
      const bool side = on_side(*grid, i, j);
      const std::array<MatStencil, 5> columns{
          {{0, j, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j - 1, i, 0}, {0, j + 1, i, 0}}};
      std::array<double, 5> row{side ? 4 : 4 - load_of(*grid) * std::exp(u[j][i])};
      for (std::size_t k = 1; k < row.size(); ++k)
        row[k] = on_side(*grid, columns[k].i, columns[k].j) ? 0 : -1;
      PetscCall(MatSetValuesStencil(matrix, 1, columns.data(), side ? 1 : 5, columns.data(), row.data(),
                                    INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  const double start = MPI_Wtime();
  DM grid = nullptr;
  SNES snes = nullptr;
  Vec u = nullptr;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 9, 9,
                         PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMDASNESSetFunctionLocal(grid, INSERT_VALUES, residual, nullptr));
  PetscCall(DMDASNESSetJacobianLocal(grid, jacobian, nullptr));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, grid));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, nullptr, nullptr));
  const double seconds = MPI_Wtime() - start;
  double largest = 0;
  PetscCall(SNESGetSolution(snes, &u));
  PetscCall(VecMax(u, nullptr, &largest));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"time\": %.4f, \"largest\": %.12f}\n", seconds, largest));
  PetscCall(SNESDestroy(&snes));
  PetscCall(DMDestroy(&grid));
  return PetscFinalize();
}
