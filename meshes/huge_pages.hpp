#pragma once

#include <sys/mman.h>

#include <memory>
#include <vector>

namespace ellix::detail {

/// An empty vector with room for `count` values. A long one asks for huge pages, which are far cheaper to
/// touch.
[[nodiscard]] inline std::vector<double> room_for(std::size_t count) {
  std::vector<double> values;
  values.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  void* start = values.data();
  std::size_t bytes = count * sizeof(double);
  if (std::align(huge_page, huge_page, start, bytes) != nullptr)
    static_cast<void>(madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE));
#endif
  return values;
}

[[nodiscard]] inline std::vector<double> copy_of(const std::vector<double>& values) {
  std::vector<double> copy = room_for(values.size());
  copy.assign(values.begin(), values.end());
  return copy;
}

}  // namespace ellix::detail
