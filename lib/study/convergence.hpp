/// Solving one problem on a sequence of meshes, to observe its order of convergence.
#pragma once

#include <span>
#include <vector>

#include "ellix/options.hpp"
#include "ellix/problem.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// The cells of one mesh of a study. A 1D problem ignores `y`.
struct MeshSize {
  Index x = 0;
  Index y = 0;
};

struct ConvergenceStudy {
  /// One measured report for each mesh, with `order` and `error_estimate` wherever they can be known.
  std::vector<Report> rows{};
  /// The solution on the last mesh. Its report is the last row.
  NodalSolution finest;
};

/// Solves on each of `sizes`, which must grow, and reports u at `probes` in every row. The order comes from
/// `problem.exact`, or else from three successive solutions; the estimate never uses `exact`. Collective.
/// @throws InputError if `sizes` is empty or does not grow, or `options.tol` is set; and what a solve throws.
[[nodiscard]] ConvergenceStudy study_convergence(const Comm& comm, const Problem& problem,
                                                 const Options& options, std::span<const MeshSize> sizes,
                                                 std::span<const Point> probes = {});

}  // namespace ellix::detail
