// Many short searches, run side by side so that a function gets all their points in one call.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "ellix/field.hpp"

namespace ellix::detail {

/// Runs task(0), ..., task(count - 1) on this thread, in any order. A task that calls a `gathered` function
/// is suspended until the others have come as far. If tasks throw, the exception is that of the first.
/// A task must not be collective, nor evaluate a field inside a catch block.
void in_lockstep(std::size_t count, const std::function<void(std::size_t)>& task);

/// For each element of a container.
template <class Items, class Task>
void each_in_lockstep(Items& items, Task task) {
  in_lockstep(std::size(items), [&](std::size_t n) { task(items[n]); });
}

/// The results of task(0), ..., task(count - 1).
template <class Task>
[[nodiscard]] auto results_in_lockstep(std::size_t count, Task task) {
  std::vector<decltype(task(count))> results(count);
  in_lockstep(count, [&](std::size_t n) { results[n] = task(n); });
  return results;
}

/// The same function, for one whose every call is costly, such as an interpreter's.
[[nodiscard]] Field::Batch gathered(Field::Batch function);

}  // namespace ellix::detail
