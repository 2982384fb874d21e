// Solves a small problem as a host program would, having started as much as argv[1] says. It prints nothing.
#include <petscsys.h>

#include <cmath>
#include <csignal>
#include <ellix/ellix.hpp>
#include <string_view>

namespace {

ellix::Solution solve_on(MPI_Comm comm) {
  const std::vector side{ellix::dirichlet(3.0)};
  return ellix::solve(comm, {.y = ellix::Interval{}, .boundary = {side, side, side, side}});
}

bool works_on(MPI_Comm comm) { return std::abs(solve_on(comm)(0.5, 0.5) - 3) < 1e-8; }

bool signals_are_untouched() { return std::signal(SIGTERM, SIG_DFL) == SIG_DFL; }

}  // namespace

int main(int argc, char** argv) {
  const std::string_view started = argc > 1 ? argv[1] : "";
  if (started == "nothing") return works_on(MPI_COMM_WORLD) && signals_are_untouched() ? 0 : 1;

  if (started == "petsc") {
    if (PetscInitializeNoArguments() != 0) return 1;
    const ellix::Solution outlives_petsc = solve_on(MPI_COMM_WORLD);
    { const ellix::Runtime stops_nothing(argc, argv); }
    const bool works = works_on(PETSC_COMM_WORLD);
    return PetscFinalize() == 0 && works ? 0 : 1;
  }

  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  // With "mpi-subset", the first rank never calls ellix.
  MPI_Comm team = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, started == "mpi-subset" && rank == 0 ? MPI_UNDEFINED : 0, 0, &team);
  const bool works = team == MPI_COMM_NULL || (works_on(team) && signals_are_untouched());
  if (team != MPI_COMM_NULL) MPI_Comm_free(&team);
  return MPI_Finalize() == MPI_SUCCESS && works && PetscInitializeCalled == PETSC_FALSE ? 0 : 1;
}
