#include "solve/1d/scheme_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "assemble/1d/breakpoints.hpp"
#include "ellix/error.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {
namespace {

constexpr std::array<Scheme1D, 5> schemes{{
    {Scheme::central, assemble_central, 2, 1, false, Elimination::natural, 450, 5},
    {Scheme::fve, assemble_fve, 2, 1, false, Elimination::natural, 450, 5},
    {Scheme::compact4, assemble_compact4, 4, 4, true, Elimination::natural, 450, 5},
    {Scheme::bcd6, assemble_bcd6, 6, 6, true, Elimination::natural, 1800, 45},
    {Scheme::collocation, assemble_collocation, 8, 1, false, Elimination::pivoted, 1800, 10},
}};

/// Whether the values at the two ends differ, beside those in between.
bool differs_at_ends(const std::vector<double>& values) {
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  return std::abs(values.front() - values.back()) > 1e-9 * std::max(-*least, *most);
}

bool jumps_at_seam(const Operator1D& op, const Field& source) {
  std::vector<double> x;
  for (const double s : {0.0, 0.113, 0.382, 0.577, 0.841, 1.0}) {
    x.push_back(std::lerp(op.interval().low, op.interval().high, s));
  }
  const ExpandedCoefficients at = op.expanded_at(x);
  return differs_at_ends(at.alpha) || differs_at_ends(at.p) || differs_at_ends(at.s) ||
         differs_at_ends(sample(op.fields()[0], x)) || differs_at_ends(sample(source, x));
}

/// Why a scheme that needs smooth data cannot take the problem, or nothing if it can.
std::string obstacle(const Setting1D& setting) {
  return setting.axis.uniform ? roughness_of(setting.op, setting.source) : "the mesh is not uniform";
}

const Scheme1D& default_scheme(const Setting1D& setting) {
  const std::array<Field, 4> fields = setting.op.fields();
  const auto smooth = [](const Field& field) { return field.source().smooth(); };
  const bool suits = setting.axis.cells() >= scheme_1d(Scheme::bcd6).least_cells &&
                     setting.convection == Convection::central && smooth(setting.source) &&
                     std::all_of(fields.begin(), fields.end(), smooth) && obstacle(setting).empty();
  return scheme_1d(suits ? Scheme::bcd6 : Scheme::fve);
}

}  // namespace

std::string roughness_of(const Operator1D& op, const Field& source) {
  const Field slope = op.fields()[0].source().derivative(Direction::x, op.interval());
  for (const End1D& end : op.ends()) {
    if (end.singular || !std::isfinite(slope(end.x)) || !std::isfinite(source(end.x))) {
      return fmt::format("the equation is singular at x = {:g}", end.x);
    }
  }
  if (op.has_sheets()) return "there is a point source, or the derivative of a jump";
  if (!op.breaks().empty())
    return fmt::format("a coefficient has a jump or a kink at x = {:g}", op.breaks().front());
  if (source.source().may_jump()) {
    const std::vector<double> breaks = breaks_of(std::span(&source, 1), op.interval());
    if (!breaks.empty()) return fmt::format("the source is not smooth at x = {:g}", breaks.front());
  }
  return op.periodic() && jumps_at_seam(op, source) ? "the data jump where the periodic ends meet" : "";
}

const Scheme1D& scheme_1d(Scheme scheme) {
  const auto* found =
      std::find_if(schemes.begin(), schemes.end(), [&](const Scheme1D& s) { return s.scheme == scheme; });
  if (found == schemes.end()) {
    throw InputError(fmt::format(
        "the scheme {} is for 2D problems; in 1D, use central, compact4, bcd6, fve or collocation",
        name(scheme)));
  }
  return *found;
}

void require_1d_options(const Options& options) {
  if (options.method == Method::transform || options.method == Method::multigrid) {
    throw InputError(
        fmt::format("the method {} is for 2D problems; in 1D, use auto, direct or, with bcd6, sweeps",
                    name(options.method)));
  }
  if (!options.scheme) return;
  const Scheme1D& scheme = scheme_1d(*options.scheme);
  if (options.method == Method::sweeps && scheme.scheme != Scheme::bcd6) {
    throw InputError(fmt::format("the method sweeps belongs to the scheme bcd6; with {}, use direct",
                                 name(scheme.scheme)));
  }
  if (options.convection == Convection::fitted && scheme.order > 2) {
    throw InputError(
        fmt::format("{} has no fitted convection; use the scheme fve or central", name(scheme.scheme)));
  }
  if (options.neumann == NeumannClosure::first_order && scheme.scheme == Scheme::collocation) {
    throw InputError("collocation has no first-order Neumann closure; use the scheme central or fve");
  }
}

const Scheme1D& choose_scheme(const Setting1D& setting, const Options& options,
                              std::vector<std::string>& warnings) {
  const bool sweeps = options.method == Method::sweeps;
  if (!options.scheme && !sweeps) return default_scheme(setting);
  const Scheme1D& scheme = scheme_1d(options.scheme.value_or(Scheme::bcd6));
  if (setting.axis.cells() < scheme.least_cells) {
    throw InputError(
        fmt::format("{} needs at least {} cells; with fewer, use the scheme fve, central or collocation",
                    name(scheme.scheme), scheme.least_cells));
  }
  const std::string reason = scheme.needs_smooth_data ? obstacle(setting) : "";
  if (reason.empty()) return scheme;
  if ((scheme.scheme != Scheme::bcd6 && !setting.op.has_sheets()) || sweeps ||
      options.neumann == NeumannClosure::first_order) {
    throw InputError(
        fmt::format("{} needs smooth data on a uniform mesh, but {}; use the scheme fve or collocation",
                    name(scheme.scheme), reason));
  }
  warnings.push_back(
      fmt::format("{} needs smooth data on a uniform mesh, but {}, so the scheme collocation was used, "
                  "whose order is higher still; fve would also do",
                  name(scheme.scheme), reason));
  return scheme_1d(Scheme::collocation);
}

}  // namespace ellix::detail
