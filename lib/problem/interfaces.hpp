/// Where the data of a 2D problem jump or have kinks.
#pragma once

#include <array>
#include <vector>

#include "ellix/problem.hpp"
#include "formula/features.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {

/// A field, and the rectangle or the side on which the problem uses it.
struct Datum {
  Field field{};
  formula::Domain domain{};
};

/// The coefficients, the source and the boundary data that are not constant.
[[nodiscard]] std::vector<Datum> varying_data(const Problem& problem);

/// The source with the derivatives of the drives, which hold between their jumps.
[[nodiscard]] Field source_with_drives(const Problem& problem);

/// Whether a 2D problem has a point or line source, or a drive that jumps.
[[nodiscard]] bool has_sheet_sources(const Problem& problem);

struct Interfaces {
  /// The x of interfaces along y, and the y of interfaces along x, increasing.
  std::array<std::vector<double>, 2> straight{};
  /// Whether an interface is slanted or curved, so that no grid can follow it.
  bool oblique = false;
  /// Steps that put a few cells between neighbouring oblique interfaces.
  std::vector<formula::Feature> gaps{};

  [[nodiscard]] const std::vector<double>& across(Direction direction) const {
    return straight[direction == Direction::x ? 0 : 1];
  }
};

[[nodiscard]] Interfaces find_interfaces(const std::vector<Datum>& data);

}  // namespace ellix::detail
