#pragma once

#include <algorithm>

#include "ellix/types.hpp"

namespace ellix::detail {

/// Runs `stage(s, j)` for every stage s and row j in one pass over memory, each stage a row behind the one
/// before. A stage after the first may read the rows j - 1 and j + 1 as the stage before left them. So stage
/// s cannot reach the s outermost rows of a slab until `exchange(s)` has fetched the neighbours' rows; those
/// follow after.
template <class Stage, class Exchange>
void wavefront(IndexRange rows, int stages, Stage stage, Exchange exchange) {
  for (Index lead = rows.begin; lead < rows.end; ++lead) {
    for (int s = 0; s < stages && lead - s >= rows.begin + s; ++s) stage(s, lead - s);
  }
  for (int s = 1; s < stages; ++s) {
    exchange(s);
    const Index bottom_end = std::min(rows.begin + s, rows.end);
    for (Index j = rows.begin; j < bottom_end; ++j) stage(s, j);
    for (Index j = std::max(rows.end - s, bottom_end); j < rows.end; ++j) stage(s, j);
  }
}

}  // namespace ellix::detail
