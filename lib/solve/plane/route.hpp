/// The ways to solve a stencil's system, and the order in which they are tried.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "ellix/options.hpp"
#include "solve/transform/separation.hpp"

namespace ellix::detail {

enum class Route { transform, point_multigrid, line_multigrid, direct, algebraic_multigrid, petsc };

/// The report's `method`.
[[nodiscard]] std::string_view method_name(Route route);

/// What a solver needs to know besides the stencil.
struct StencilTraits {
  /// Constants are in the null space. The stencil must then be symmetric, and each right side sum to zero.
  bool singular = false;
  bool may_be_indefinite = false;
  /// Convection outweighs diffusion over a good part of the domain.
  bool convective = false;
  /// A conductivity has jumps or kinks.
  bool rough = false;
  /// Some unknowns are cut off from their neighbours.
  bool has_fixed_unknowns = false;
};

struct RoutePlan {
  /// Each is tried if the one before it stalls.
  std::vector<Route> routes{};
  std::optional<Separation> separation{};
  /// For the point multigrid.
  double largest_weight = 0;
};

/// Collective.
/// @throws InputError if the method that was asked for cannot take the stencil.
[[nodiscard]] RoutePlan plan_routes(const Stencil& stencil, const StencilTraits& traits,
                                    const Options& options);

/// An estimate of what a sparse LU takes on this rank.
[[nodiscard]] double direct_bytes(const Stencil& stencil);

}  // namespace ellix::detail
