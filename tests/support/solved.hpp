/// Solving a problem file below the public API, in 1D or 2D.
#pragma once

#include <fmt/format.h>
#include <mpi.h>

#include <string>

#include "diagnostics/checked_solver.hpp"
#include "ellix/error.hpp"
#include "ellix/problem_file.hpp"
#include "study/tolerance.hpp"

namespace ellix::detail {

inline NodalSolution solved(const ProblemFile& file) {
  const Comm comm(MPI_COMM_WORLD);
  if (!file.options.tol) return CheckedSolver(comm, file.problem, file.options).solve(file.problem);
  return (file.problem.y ? solve_plane_to_tolerance : solve_1d_to_tolerance)(comm, file.problem,
                                                                             file.options);
}

/// The exit code and the message, as "3: ...", or "solved".
inline std::string outcome(const ProblemFile& file) {
  try {
    static_cast<void>(solved(file));
  } catch (const Error& error) {
    return fmt::format("{}: {}", error.code(), error.what());
  }
  return "solved";
}

}  // namespace ellix::detail
