#pragma once

#include "parallel/comm.hpp"
#include "parallel/slabs.hpp"

namespace ellix::detail {

/// Transposes a field that is dealt out as `from_slabs` into one dealt out as `to_slabs`. Collective.
void transpose(const Comm& comm, const Slabs& from_slabs, const double* from, const Slabs& to_slabs,
               double* to);

}  // namespace ellix::detail
