/// Where a formula may hide a feature too narrow for any scan to meet.
#pragma once

#include <vector>

#include "ellix/field.hpp"
#include "ellix/types.hpp"

namespace ellix::detail {

struct SharpPoints {
  std::vector<double> positions{};
  /// False if part of the field is not a formula, or oscillates too fast for the search.
  bool complete = true;
};

/// A narrow peak or step is a steep function of something that varies gently, as in exp(-((x - a)/w)^2) or
/// tanh((x - a)/w). These are the zeros and extrema, along x, of the arguments of such functions.
[[nodiscard]] SharpPoints sharp_points(const Field& field, const Interval& interval);

}  // namespace ellix::detail
