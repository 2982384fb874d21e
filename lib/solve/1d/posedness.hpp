/// Refusing a 1D problem that has no solution, or many, and warning of one that nearly is so.
#pragma once

#include <optional>
#include <string>

#include "assemble/1d/operator.hpp"

namespace ellix::detail {

/// From the distance to resonance, which is unset if there can be none. Returns a warning if it is near.
/// @throws IllPosed at resonance.
[[nodiscard]] std::optional<std::string> judge_resonance(std::optional<double> distance);

/// The size that the source of a floating problem would have, if it and the end fluxes were spread evenly.
[[nodiscard]] double typical_source(const Operator1D& op, const Data1D& data);

/// `shift` is the constant that must be taken from the source to balance it, and `allowance` what truncation
/// can explain. Returns a warning if it is more, and `balance` allows it.
/// @throws IllPosed if it is more, and `balance` does not.
[[nodiscard]] std::optional<std::string> judge_balance(const Operator1D& op, double shift, double allowance,
                                                       bool balance);

}  // namespace ellix::detail
