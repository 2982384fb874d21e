// Solving nonlinear problems, and systems in 1D.
#pragma once

#include "ellix/options.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

class GridFunction;
struct LineSolution;

/// A solution in the form in which the solver of a nearby problem can start from it.
struct Iterate {
  std::shared_ptr<const LineSolution> line{};
  std::shared_ptr<const GridFunction> plane{};
};

/// For a validated problem with `residuals`. They start from `iterate` if it is set, and then try nothing
/// else. On success they set it, and the result has been measured. Collective.
/// @throws InputError, IllPosed, NotConverged, OutOfMemory
[[nodiscard]] NodalSolution solve_system(const Comm& comm, const Problem& problem, const Options& options,
                                         std::span<const Point> probes, Iterate& iterate);
[[nodiscard]] NodalSolution solve_nonlinear_plane(const Comm& comm, const Problem& problem,
                                                  const Options& options, Iterate& iterate);

}  // namespace ellix::detail
