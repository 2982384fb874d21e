/// Starting and stopping MPI and PETSc.
#pragma once

namespace ellix::detail {

/// Starts MPI and PETSc unless they run already, and arranges to stop only what it started. Not collective.
void ensure_runtime();

}  // namespace ellix::detail
