#include "solve/prepared_solver.hpp"

#include "problem/validate.hpp"

namespace ellix::detail {

std::unique_ptr<PreparedSolver> prepare(const Comm& comm, const Problem& problem, const Options& options) {
  comm.together([&] { validate(problem); });
  return problem.y ? prepare_plane(comm, problem, options) : prepare_line(comm, problem, options);
}

}  // namespace ellix::detail
