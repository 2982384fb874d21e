#pragma once

#include "ellix/problem.hpp"

namespace ellix::detail {

/// Whether two problems differ only in their sources, boundary values and exact solutions.
[[nodiscard]] bool same_operator(const Problem& a, const Problem& b);

}  // namespace ellix::detail
