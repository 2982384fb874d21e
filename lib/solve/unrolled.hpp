#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

namespace ellix::detail {

/// Calls `body(k)` for k = 0, ..., Count - 1 as compile-time constants. A loop over columns is vectorised
/// only if no loop is left inside it.
template <std::size_t Count, class Body>
[[gnu::always_inline]] inline void unrolled(Body body) {
  [&]<std::size_t... K>(std::index_sequence<K...>) { (body(std::integral_constant<std::size_t, K>{}), ...); }
  (std::make_index_sequence<Count>{});
}

}  // namespace ellix::detail
