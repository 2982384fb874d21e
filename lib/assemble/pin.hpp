#pragma once

#include <vector>

#include "ellix/types.hpp"

namespace ellix::detail {

/// A sink in proportion to one value of u, which makes a singular operator regular. If the right side is
/// compatible, nothing flows into it and that value is zero. Numbers count this rank's unknowns.
struct Pin {
  /// Adds weight * x[unknown] to a row.
  struct Sink {
    Index row;
    double weight;
  };

  Index unknown = 0;
  /// Empty on every rank but the one that holds the unknown.
  std::vector<Sink> sinks{};
};

}  // namespace ellix::detail
