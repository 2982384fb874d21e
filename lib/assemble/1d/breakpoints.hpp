/// The places on a line where data change abruptly.
#pragma once

#include <span>
#include <vector>

#include "ellix/field.hpp"
#include "ellix/types.hpp"

namespace ellix::detail {

/// The distance between neighbouring doubles near x, to within a factor of two.
[[nodiscard]] double spacing_at(double x);

/// Sorts positions, and drops those that rounding cannot tell from a neighbour or from an end of `interval`.
[[nodiscard]] std::vector<double> distinct_inside(std::vector<double> positions, const Interval& interval);

/// The jumps and kinks of all the fields, as `distinct_inside` leaves them.
[[nodiscard]] std::vector<double> breaks_of(std::span<const Field> fields, const Interval& interval);

/// Increasing points at which every feature of the fields shows, however narrow: an even scan, and ladders
/// that close in on the ends, on the `breaks`, and on each point where a formula may peak or step.
[[nodiscard]] std::vector<double> sample_points_of(std::span<const Field> fields, const Interval& interval,
                                                   std::span<const double> breaks);

/// The field's values, which may be NaN or infinite.
[[nodiscard]] std::vector<double> sample_unchecked(const Field& field, std::span<const double> x);

}  // namespace ellix::detail
