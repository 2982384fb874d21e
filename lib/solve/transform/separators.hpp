/// The small systems that tie the slabs together.
///
/// The first row of each slab is a separator. Once the rows between two separators are eliminated, each mode
/// has a tridiagonal system with one row for each slab. The modes are dealt out among the ranks to solve
/// those, so a rank sends and receives a few rows' worth of numbers however many ranks there are.
#pragma once

#include <vector>

#include "parallel/comm.hpp"
#include "parallel/slabs.hpp"

namespace ellix::detail {

/// What eliminating a slab's other rows adds to one separator's equation, for one mode:
/// weight (U - U at the slab's other end) + row_sum U = source.
struct SeparatorShare {
  double weight = 0;
  double row_sum = 0;
  double source = 0;
};

struct SlabEnds {
  /// To the slab's own separator, with that row's own row sum and source.
  SeparatorShare own{};
  /// To the separator of the next slab.
  SeparatorShare next{};
};

struct SeparatorValues {
  double own = 0;
  double next = 0;
};

/// `ends` has an entry for each mode, or none on a rank with an empty slab; so has the result. Unless
/// `cyclic`, the last slab's next separator is zero. A singular mode gets zero at the first separator.
/// Collective.
[[nodiscard]] std::vector<SeparatorValues> solve_separators(const Comm& comm, const Slabs& slabs, Index modes,
                                                            bool cyclic, const std::vector<SlabEnds>& ends);

}  // namespace ellix::detail
