/// A 1D problem on a given mesh. Every rank holds and solves the whole line.
#pragma once

#include <memory>

#include "assemble/1d/schemes.hpp"
#include "solve/prepared_solver.hpp"

namespace ellix::detail {

/// `prepare_line` without the review of its solutions, for a caller that has a better way to judge them.
/// The imbalance of a floating problem is removed without a word. Collective.
[[nodiscard]] std::unique_ptr<PreparedSolver> prepare_line_unreviewed(const Comm& comm,
                                                                      const Problem& problem,
                                                                      const Options& options);

/// Wraps nodal values, and fills `cells`, `ranks` and `range` in the report. Not collective.
[[nodiscard]] NodalSolution solution_1d(const Comm& comm, Axis axis, Values1D values, int order);

}  // namespace ellix::detail
