// Solves a small problem as a host program would, having started as much as argv[1] says. It prints nothing.
#include <fftw3.h>
#include <petscsys.h>

#include <array>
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

bool errors_are_fatal(MPI_Comm comm) {
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  MPI_Comm_get_errhandler(comm, &handler);
  const bool fatal = handler == MPI_ERRORS_ARE_FATAL;
  MPI_Errhandler_free(&handler);
  return fatal;
}

bool handlers_are_untouched() { return errors_are_fatal(MPI_COMM_WORLD) && errors_are_fatal(MPI_COMM_SELF); }

/// Lets a Runtime come and go in a host that has started MPI, holds an FFTW plan and ignores SIGCHLD.
bool host_is_left_as_it_was(int argc, char** argv) {
  constexpr int size = 12;
  std::array<double, size> input{};
  std::array<double, size> output{};
  const auto plan = [&](unsigned flags) {
    return fftw_plan_r2r_1d(size, input.data(), output.data(), FFTW_R2HC, flags);
  };
  fftw_plan early = plan(FFTW_MEASURE);
  std::signal(SIGCHLD, SIG_IGN);
  {
    const ellix::Runtime runtime(argc, argv);
    ellix::plot(solve_on(MPI_COMM_WORLD), "host.svg");
  }
  // fftw_cleanup would have emptied the planner, whose memory of the plan is asked for here.
  fftw_plan again = plan(FFTW_MEASURE | FFTW_WISDOM_ONLY);
  if (again == nullptr) return false;
  input.fill(1);
  fftw_execute(early);
  fftw_destroy_plan(early);
  fftw_destroy_plan(again);
  return output[0] == size && handlers_are_untouched();
}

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
  if (started == "mpi-fftw")
    return host_is_left_as_it_was(argc, argv) && MPI_Finalize() == MPI_SUCCESS ? 0 : 1;
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  // With "mpi-subset", the first rank never calls ellix.
  MPI_Comm team = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, started == "mpi-subset" && rank == 0 ? MPI_UNDEFINED : 0, 0, &team);
  const bool works =
      team == MPI_COMM_NULL || (works_on(team) && signals_are_untouched() && handlers_are_untouched());
  if (team != MPI_COMM_NULL) MPI_Comm_free(&team);
  return MPI_Finalize() == MPI_SUCCESS && works && PetscInitializeCalled == PETSC_FALSE ? 0 : 1;
}
