#pragma once

#include "ellix/problem.hpp"

namespace ellix::detail {

/// Checks what needs no mesh: the intervals are finite and not empty, every side has a condition, periodic
/// sides come in pairs, and periodic and regular sides are in one piece.
/// @throws InputError
void validate(const Problem& problem);

}  // namespace ellix::detail
