#pragma once

#include "ellix/types.hpp"

namespace ellix::detail {

/// The sum of (scale * values[i])^2.
[[nodiscard]] double sum_of_squares(const double* values, Index count, double scale = 1);

[[nodiscard]] double largest_magnitude(const double* values, Index count);

}  // namespace ellix::detail
