#pragma once

#include <span>
#include "ellix/types.hpp"

namespace ellix::detail {

/// The sum of (scale * values[i])^2.
[[nodiscard]] double sum_of_squares(const double* values, Index count, double scale = 1);

[[nodiscard]] double largest_magnitude(const double* values, Index count);

[[nodiscard]] inline double largest(std::span<const double> values) {
  return largest_magnitude(values.data(), std::ssize(values));
}

}  // namespace ellix::detail
