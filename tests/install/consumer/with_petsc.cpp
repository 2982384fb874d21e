// Succeeds if the matrix of a solver reaches a program that calls PETSc itself.
#include <ellix/petsc.hpp>

int main() {
  ellix::Problem problem{.y = ellix::Interval{}};
  const std::vector side{ellix::dirichlet(0.0)};
  problem.boundary = {side, side, side, side};
  ellix::Solver solver(MPI_COMM_WORLD, problem);
  PetscReal norm = 0;
  return MatNorm(ellix::petsc_matrix(solver), NORM_INFINITY, &norm) == 0 && norm > 0 ? 0 : 1;
}
