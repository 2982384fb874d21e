#include "solve/plane/route.hpp"

#include <cmath>

#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "solve/multigrid/point_multigrid.hpp"
#include "solve/multigrid/smooth_coarsening.hpp"
#include "solve/refinement.hpp"

namespace ellix::detail {
namespace {

/// Along x if it can be, which needs no transposition.
std::optional<Separation> best_separation(const Stencil& stencil) {
  std::optional<Separation> rows = separate(stencil, Direction::x);
  if (rows && !is_slow(rows->shape)) return rows;
  std::optional<Separation> columns = separate(stencil, Direction::y);
  return columns && (!rows || !is_slow(columns->shape)) ? columns : rows;
}

/// Whether the point multigrid, where it applies, is worth its memory and its iterations. Collective.
bool multigrid_is_faster(const Stencil& stencil, const Separation& separation) {
  constexpr Index fewest_unknowns = 1'500'000;
  return stencil.size() >= fewest_unknowns && is_slow(separation.shape) && separation.monotone() &&
         memory_suffices(stencil.comm,
                         static_cast<double>(stencil.local_size()) * (PointMultigrid::bytes_per_unknown + 8));
}

}  // namespace

std::string_view method_name(Route route) {
  switch (route) {
  case Route::transform:
    return "transform";
  case Route::point_multigrid:
  case Route::line_multigrid:
    return "multigrid";
  case Route::direct:
    return "direct";
  case Route::algebraic_multigrid:
  case Route::petsc:
    break;
  }
  return "petsc";
}

double direct_bytes(const Stencil& stencil) {
  // Nested dissection fills in about n log n entries.
  const auto narrow = static_cast<double>(std::min(stencil.columns, stencil.slabs.rows()));
  const double share = static_cast<double>(stencil.size()) / stencil.comm.size();
  return share * (300 + (stencil.corners ? 220 : 150) * std::log2(narrow));
}

RoutePlan plan_routes(const Stencil& stencil, const StencilTraits& traits, const Options& options) {
  if (options.method == Method::sweeps) {
    throw InputError(
        "the method \"sweeps\" belongs to the 1D scheme bcd6; use auto, transform, multigrid or direct");
  }
  if (petsc_option_given(options.petsc_prefix, "-pc_type")) return {.routes = {Route::petsc}};
  if (options.method == Method::direct) return {.routes = {Route::direct}};

  RoutePlan plan;
  if (options.method != Method::multigrid) plan.separation = best_separation(stencil);
  if (options.method == Method::transform) {
    if (plan.separation) return {.routes = {Route::transform}, .separation = std::move(plan.separation)};
    throw InputError(
        "the method \"transform\" does not apply. It needs an axis with equal cells, Dirichlet, Neumann or "
        "periodic sides, no first derivative along it and no coefficient that varies along it, and no u_xy "
        "term. Use --method auto");
  }

  // Looking at every weight would cost a fast transform a tenth of its time.
  if (!traits.has_fixed_unknowns && (!plan.separation || multigrid_is_faster(stencil, *plan.separation))) {
    plan.largest_weight = weight_if_smooth(stencil);
  }
  if (plan.largest_weight > 0) plan.separation.reset();
  if (plan.separation) plan.routes.push_back(Route::transform);
  if (plan.largest_weight > 0) plan.routes.push_back(Route::point_multigrid);
  // Where elimination without pivoting has failed, multigrid has little hope.
  if (!plan.separation) plan.routes.push_back(Route::line_multigrid);

  const bool user_steers = petsc_option_given(options.petsc_prefix, "-ksp_type") ||
                           petsc_option_given(options.petsc_prefix, "-ksp_max_it");
  if (options.method == Method::automatic && !user_steers) plan.routes.push_back(Route::direct);
  return plan;
}

}  // namespace ellix::detail
