/// Loops that fetch their memory ahead of the arithmetic.
#pragma once

#include <algorithm>

#include "ellix/types.hpp"

namespace ellix::detail {

/// Calls `loop(first, end)` for successive chunks of the range, and meanwhile fetches what lies further on in
/// each of the `streams`, past the range's end too. A loop with much arithmetic for each cache line keeps too
/// few loads in flight by itself, and reads at a third of the memory's speed.
template <class Loop, class... Value>
void in_chunks(IndexRange range, Loop loop, const Value*... streams) {
  constexpr Index chunk = 128;
  constexpr Index ahead = 512;
  for (Index first = range.begin; first < range.end; first += chunk) {
    const auto fetch = [first](const auto* stream) {
      constexpr Index per_cache_line = 64 / sizeof(*stream);
      for (Index k = 0; k < chunk; k += per_cache_line) __builtin_prefetch(stream + first + ahead + k);
    };
    (fetch(streams), ...);
    loop(first, std::min(first + chunk, range.end));
  }
}

}  // namespace ellix::detail
