#pragma once

#include "solve/discretisation.hpp"

namespace ellix::detail {

/// The schemes order4 and order6, in GMRES with the five-point solver as the preconditioner.
[[nodiscard]] std::unique_ptr<Discretisation> discretise_high_order(const Comm& comm, const Problem& problem,
                                                                    const Options& options,
                                                                    std::optional<Grid> grid);

}  // namespace ellix::detail
