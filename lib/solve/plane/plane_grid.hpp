#pragma once

#include "ellix/options.hpp"
#include "ellix/problem.hpp"
#include "meshes/axis.hpp"
#include "parallel/comm.hpp"

namespace ellix::detail {

/// The grid of a 2D problem. Before anything is allocated, it checks that PETSc can count the nodes and that
/// there is memory for `bytes_per_node`. Collective.
/// @throws InputError, OutOfMemory
[[nodiscard]] Grid plane_grid(const Comm& comm, const Problem& problem, const Options& options,
                              double bytes_per_node);

/// The least that the five-point scheme needs for each node: the right side, the solution and the bands.
/// A solver checks for its own needs once it has been chosen.
[[nodiscard]] double five_point_bytes(const Problem& problem);

/// The grid with more `breaks`: the nodes on which a conductivity jumps, so that the solution has a kink
/// there.
[[nodiscard]] Grid with_jumps_as_breaks(const Comm& comm, const Problem& problem, Grid grid);

}  // namespace ellix::detail
