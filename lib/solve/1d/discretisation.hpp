/// A 1D problem on a given mesh. Every rank holds and solves the whole line.
#pragma once

#include "assemble/1d/schemes.hpp"
#include "solve/discretisation.hpp"

namespace ellix::detail {

[[nodiscard]] std::unique_ptr<Discretisation> discretise_1d(const Comm& comm, const Problem& problem,
                                                            const Options& options, std::optional<Grid> grid);

/// Wraps nodal values, and fills `cells`, `ranks` and `range` in the report, and the fluxes. Not collective.
[[nodiscard]] NodalSolution solution_1d(const Comm& comm, const Operator1D& op, Coordinates coordinates,
                                        Axis axis, Values1D values, int order);

}  // namespace ellix::detail
