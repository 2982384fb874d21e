/// A 1D system for the linear solver. Each rank solves the whole of it.
#pragma once

#include "assemble/1d/system.hpp"
#include "solve/1d/banded_lu.hpp"
#include "solve/linear/linear_system.hpp"

namespace ellix::detail {

enum class Elimination {
  /// In natural order, from the row sums where that can be done. Pivoting takes over if it fails.
  natural,
  pivoted,
  /// Solves for u', u'' and u in turn, over and over.
  sweeps
};

/// `system` must outlive the result. `unit_source` is the scaled right side of the source 1, which only a
/// singular system needs. `factors` are the caller's own, if it has any.
[[nodiscard]] LinearSystem linear_system(const System1D& system, Elimination elimination,
                                         std::span<const double> unit_source = {},
                                         std::shared_ptr<const BandedLu> factors = nullptr);

}  // namespace ellix::detail
