/// The ways to solve a stencil's system, and the order in which they are tried.
#pragma once

#include "assemble/stencil/stencil.hpp"
#include "ellix/options.hpp"
#include "solve/linear/linear_system.hpp"

namespace ellix::detail {

/// What a solver needs to know besides the stencil.
struct StencilTraits {
  bool may_be_indefinite = false;
  /// Convection outweighs diffusion over a good part of the domain.
  bool convective = false;
  /// Some unknowns are cut off from their neighbours.
  bool has_fixed_unknowns = false;
};

/// The stencil must outlive them. A singular one is symmetric, and each right side sums to zero. Collective.
/// @throws InputError if the method that was asked for cannot take the stencil.
[[nodiscard]] std::vector<Candidate> stencil_candidates(const Stencil& stencil, const StencilTraits& traits,
                                                        Method method);

/// An estimate of what a sparse LU takes, over all ranks.
[[nodiscard]] double direct_bytes(const Stencil& stencil);

}  // namespace ellix::detail
