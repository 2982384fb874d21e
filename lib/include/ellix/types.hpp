#pragma once

#include <cstdint>

namespace ellix {

/// Counts and positions of nodes, cells and unknowns.
using Index = std::int64_t;

struct Interval {
  double low = 0;
  double high = 1;
};

struct Point {
  double x = 0;
  double y = 0;
};

/// The indices begin <= i < end.
struct IndexRange {
  Index begin = 0;
  Index end = 0;

  [[nodiscard]] Index size() const noexcept { return end - begin; }
  [[nodiscard]] bool contains(Index i) const noexcept { return begin <= i && i < end; }
};

/// One value for each side. A 1D problem uses `left` and `right` only.
template <class T>
struct Sides {
  T left{};
  T right{};
  T bottom{};
  T top{};
};

}  // namespace ellix
