#include "parallel/runtime.hpp"

#include "parallel/comm.hpp"
#include "parallel/petsc.hpp"

namespace ellix::detail {

void ensure_runtime() {
  int started = 0;
  check_mpi(MPI_Initialized(&started));
  if (started == 0) check_mpi(MPI_Init(nullptr, nullptr));
  if (PetscInitializeCalled == PETSC_TRUE) return;
  // Ranks outside the caller's communicator may never get here, so PETSc starts on this rank alone.
  PETSC_COMM_WORLD = MPI_COMM_SELF;
  check(PetscInitializeNoArguments());
}

}  // namespace ellix::detail
