/// Starting and stopping MPI and PETSc.
#pragma once

namespace ellix::detail {

/// Throws an ellix::Error unless `code` is MPI_SUCCESS.
void check_mpi(int code);

/// Starts MPI and PETSc unless they run already, and arranges to stop only what it started. Not collective.
void ensure_runtime();

}  // namespace ellix::detail
