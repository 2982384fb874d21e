/// Curvilinear coordinates.
#pragma once

#include <array>

#include "ellix/problem.hpp"
#include "formula/scope.hpp"

namespace ellix::detail {

/// In the order of the enumeration.
inline constexpr std::array<std::string_view, 4> coordinate_names{"cartesian", "polar", "cylindrical",
                                                                  "spherical"};

/// The weight in an integral is the product of a function of x and one of y.
[[nodiscard]] double volume_weight(Coordinates coordinates, bool plane, formula::Variable along,
                                   double position);

/// The same as a field.
[[nodiscard]] Field volume_weight(const Problem& problem);

/// The length of a unit of y.
[[nodiscard]] Field y_length(const Problem& problem);

/// Sets how `words` measures lengths and volumes.
void set_metric(formula::Vocabulary& words, Coordinates coordinates);

/// Whether a side lies on the axis or at the centre.
[[nodiscard]] bool is_on_axis(const Problem& problem, formula::Variable across, double position);

}  // namespace ellix::detail
