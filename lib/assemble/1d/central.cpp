// The usual three-point scheme, written as a balance over the dual cell so that it suits any mesh.
#include <algorithm>
#include <cmath>

#include "assemble/1d/finite_volumes.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {
namespace {

/// A value at a node misrepresents a field that jumps, and does not exist at a singular end.
bool nodal_values_serve(const Setting1D& setting) {
  const auto jumps = [](const Field& field) { return field.source().may_jump(); };
  const auto singular = [&](const End1D& end) {
    return end.singular || !std::isfinite(setting.source(end.x));
  };
  const std::array<Field, 4> fields = setting.op.fields();
  return !setting.op.has_sheets() && !jumps(setting.source) &&
         std::none_of(fields.begin(), fields.end(), jumps) &&
         std::none_of(setting.op.ends().begin(), setting.op.ends().end(), singular);
}

}  // namespace

Discrete1D assemble_central(const Setting1D& setting) {
  return assemble_finite_volumes(
      setting, nodal_values_serve(setting) ? HalfCellRule::nodal : HalfCellRule::gauss, Reaction::lumped);
}

}  // namespace ellix::detail
