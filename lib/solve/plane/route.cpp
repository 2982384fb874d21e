#include "solve/plane/route.hpp"

#include <cmath>

#include "ellix/error.hpp"
#include "solve/multigrid/smooth_coarsening.hpp"
#include "solve/refinement.hpp"

namespace ellix::detail {
namespace {

/// FFTW is several times slower on a length with a large prime factor.
bool slow(const Separation& separation) { return largest_prime_factor(separation.shape) > 100; }

/// Along x if it can be, which needs no transposition.
std::optional<Separation> best_separation(const Stencil& stencil) {
  std::optional<Separation> rows = separate(stencil, Direction::x);
  if (rows && !slow(*rows)) return rows;
  std::optional<Separation> columns = separate(stencil, Direction::y);
  return columns && (!rows || !slow(*columns)) ? columns : rows;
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
  if (plan.separation) plan.routes.push_back(Route::transform);
  if (options.method == Method::transform) {
    if (plan.separation) return plan;
    throw InputError(
        "the method \"transform\" does not apply. It needs an axis with equal cells, Dirichlet, Neumann or "
        "periodic "
        "sides, no first derivative along it and no coefficient that varies along it, and no u_xy term. "
        "Use --method auto");
  }

  // Looking at every weight would cost the transform a tenth of its time.
  if (!plan.separation && !traits.has_fixed_unknowns) plan.largest_weight = weight_if_smooth(stencil);
  if (plan.largest_weight > 0) plan.routes.push_back(Route::point_multigrid);
  // Where elimination without pivoting has failed, multigrid has little hope.
  if (!plan.separation) plan.routes.push_back(Route::line_multigrid);

  const bool user_steers = petsc_option_given(options.petsc_prefix, "-ksp_type") ||
                           petsc_option_given(options.petsc_prefix, "-ksp_max_it");
  if (options.method == Method::automatic && !user_steers) plan.routes.push_back(Route::direct);
  return plan;
}

}  // namespace ellix::detail
