/// How much memory there is, and how much was used.
#pragma once

#include <string_view>

#include "ellix/types.hpp"
#include "parallel/comm.hpp"

namespace ellix::detail {

/// Whether every rank can allocate `bytes` more, within its ulimits, and the ranks of each machine together
/// within its free memory and their cgroup's limit. Collective.
[[nodiscard]] bool memory_suffices(const Comm& comm, double bytes);

/// Unless `memory_suffices`, throws OutOfMemory with `what`, the estimate and the limit. Collective.
void require_memory(const Comm& comm, double bytes, std::string_view what);

/// The peak resident size, summed over the ranks. Collective.
[[nodiscard]] Index peak_memory_bytes(const Comm& comm);

}  // namespace ellix::detail
