/// Telling a problem that has no solution, or many, from one that only looks so on this mesh. Both checks
/// compare with other meshes, to learn how large the truncation error is. Collective.
#pragma once

#include <optional>
#include <string>

#include "solve/plane/five_point_system.hpp"

namespace ellix::detail {

/// For a singular problem that has been solved. Returns a warning, if there is cause for one.
/// @throws IllPosed if the source and the fluxes do not balance, unless the options allow that.
[[nodiscard]] std::optional<std::string> check_balance(FivePointSystem& system, const Problem& problem,
                                                       const FivePointSystem::Solved& solved);

/// Returns a warning if the operator has an eigenvalue near zero.
/// @throws IllPosed if it has one at zero.
[[nodiscard]] std::optional<std::string> check_resonance(FivePointSystem& system, const Problem& problem);

}  // namespace ellix::detail
