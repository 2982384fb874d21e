#pragma once

#include <string>
#include <vector>

namespace ellix {

/// Runs MPI and PETSc while it lives, and gives PETSc the command line, so that options such as
/// `-ksp_monitor` and `-log_view` work. It stops only what it started. Collective on MPI_COMM_WORLD.
///
/// A program needs none: the first call into ellix starts what is not running.
class Runtime {
public:
  /// `argv` must outlive the runtime.
  /// @throws Error if PETSc cannot start, as for a missing options file. That may happen on the first rank
  /// alone, so MPI is left running, and the program can only end.
  Runtime(int argc, char** argv);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime();

  /// This process in MPI_COMM_WORLD.
  [[nodiscard]] int rank() const noexcept { return rank_; }

  /// The PETSc options that nothing has read so far, with their dash.
  [[nodiscard]] std::vector<std::string> unused_options() const;

private:
  bool owns_mpi_ = false;
  bool owns_petsc_ = false;
  int rank_ = 0;
};

}  // namespace ellix
