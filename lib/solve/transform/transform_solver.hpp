#pragma once

#include <functional>
#include <memory>

#include "solve/preconditioner.hpp"
#include "solve/transform/separation.hpp"

namespace ellix::detail {

/// May be told, during a solve, that this rank's rows of the solution are final from that one up.
using RowsDone = std::function<void(Index row)>;

/// The exact inverse of a separable stencil: a transform along one axis, and the Thomas algorithm along the
/// other. A singular stencil gets one of its solutions. Not collective.
[[nodiscard]] std::unique_ptr<Preconditioner> make_transform_solver(const Stencil& stencil,
                                                                    Separation separation,
                                                                    RowsDone rows_done = {});

}  // namespace ellix::detail
