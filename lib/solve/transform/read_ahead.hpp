#pragma once

#include "ellix/types.hpp"

namespace ellix::detail {

/// Two arrays that will be needed next, or need not exist. A transform works in the cache, so its loops fetch
/// these behind their arithmetic. The loops' shares add up to about two rows of each, evenly over the time.
struct ReadAhead {
  const double* first;
  const double* second;

  /// Fetches so many cache lines of each.
  template <Index Lines>
  void fetch() noexcept {
    constexpr Index per_line = 8;
    for (Index line = 0; line < Lines; ++line, first += per_line, second += per_line) {
      __builtin_prefetch(first, 0, 2);
      __builtin_prefetch(second, 0, 2);
    }
  }
};

}  // namespace ellix::detail
