#pragma once

#include "meshes/axis.hpp"

namespace ellix::detail {

/// The axis with `factor` times the cells, graded alike and with the same breaks.
[[nodiscard]] Axis rescaled(const Axis& axis, double factor);

[[nodiscard]] inline Grid rescaled(const Grid& grid, double factor) {
  return {rescaled(grid.x, factor), grid.y ? std::optional(rescaled(*grid.y, factor)) : std::nullopt};
}

/// Whether a check should compare with a finer grid than this, instead of a coarser one: it costs little, or
/// a coarser one would show nothing.
[[nodiscard]] inline bool is_cheap_to_refine(const Grid& grid) {
  constexpr Index few_on_an_axis = 48;
  constexpr Index few_in_all = 40'000;
  const Index rows = grid.y ? grid.y->cells() : few_on_an_axis;
  return std::min(grid.x.cells(), rows) < few_on_an_axis || grid.x.cells() * rows < few_in_all;
}

}  // namespace ellix::detail
