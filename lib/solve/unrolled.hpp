#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

namespace ellix::detail {

template <class Body, std::size_t... K>
void call_with_each(Body& body, std::index_sequence<K...> /*indices*/) {
  (body(std::integral_constant<std::size_t, K>{}), ...);
}

/// Calls `body(k)` for k = 0, ..., Count - 1 as compile-time constants. A loop over columns is vectorised
/// only if no loop is left inside it.
template <std::size_t Count, class Body>
void unrolled(Body body) {
  call_with_each(body, std::make_index_sequence<Count>{});
}

}  // namespace ellix::detail
