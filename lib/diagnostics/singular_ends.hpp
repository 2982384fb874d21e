/// Whether the conditions at singular ends pick one solution. Nothing here is collective.
#pragma once

#include <string>
#include <vector>

#include "solve/1d/adaptive.hpp"

namespace ellix::detail {

/// A warning for each regular side at which every solution is bounded.
[[nodiscard]] std::vector<std::string> check_regular_sides(const Problem& problem);

/// Whether a condition stands at an end where only one solution is bounded. The schemes take that solution,
/// whatever the condition says.
[[nodiscard]] bool has_doubtful_condition(const Problem& problem, const Operator1D& op);

/// @throws IllPosed unless the bounded solution meets such conditions.
void require_attainable_conditions(const Problem& problem, const Operator1D& op, const Data1D& data,
                                   const AdaptiveSolution& solution);

}  // namespace ellix::detail
