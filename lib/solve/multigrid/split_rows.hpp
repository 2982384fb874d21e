/// Single-precision fields in split rows.
///
/// A split row holds its even columns and then its odd ones, so that one colour of a sweep is a contiguous
/// run. Each half has spare entries at both ends, which hold zero or the periodic neighbour.
#pragma once

#include <algorithm>
#include <array>

#include "assemble/stencil/band.hpp"
#include "parallel/halo.hpp"

namespace ellix::detail {

struct SplitShape {
  Index columns = 0;
  bool periodic = false;
  /// Set for a part of a row: the columns of the whole.
  Index whole = 0;

  [[nodiscard]] Index count(Index parity) const noexcept { return (columns + 1 - parity) / 2; }
  /// From the even half to the odd one.
  [[nodiscard]] Index half() const noexcept { return (std::max(columns, whole) / 32 + 2) * 16; }
  [[nodiscard]] Index position(Index column) const noexcept { return column % 2 * half() + column / 2; }
  /// Where the run starts that lies `dx` = -1, 0 or 1 columns from the nodes of one parity.
  [[nodiscard]] Index run(Index parity, Index dx = 0) const noexcept {
    return dx == 0 ? parity * half() : (1 - parity) * half() + (parity + dx - (1 - parity)) / 2;
  }
  /// Whether two even columns meet across the periodic side.
  [[nodiscard]] bool has_seam() const noexcept { return periodic && columns % 2 == 1; }

  /// Fills the spare entries of a periodic row.
  template <class Real>
  void wrap(Real* even) const noexcept {
    if (!periodic) return;
    Real* odd = even + half();
    const Index last = count(0) - 1;
    if (has_seam()) {
      odd[-1] = even[last];
      odd[last] = even[0];
    } else {
      even[-1] = even[last];
      odd[-1] = odd[last];
      even[last + 1] = even[0];
    }
  }
};

/// The columns of a row from 2 `first` on. A split row's entries for them begin at `first`.
struct RowPart {
  Index first = 0;
  SplitShape shape{};

  [[nodiscard]] IndexRange entries(Index parity) const noexcept {
    return {first, first + shape.count(parity)};
  }
};

/// Split rows for a slab and the rows on each side of it.
class SplitRows {
public:
  SplitRows() = default;
  SplitRows(const SplitShape& shape, IndexRange rows, Index halo_depth = 1);
  /// Keeps only the rows that a wavefront of so many stages has in flight, and so stays in the cache.
  [[nodiscard]] static SplitRows window(const SplitShape& shape, IndexRange rows, Index stages);

  explicit operator bool() const noexcept { return stride_ > 0; }
  [[nodiscard]] float* operator[](Index j) const noexcept {
    return values_.data() + lead_in + stride_ * (kept_ > 0 ? window_slot(j) : j - rows_.begin + depth_);
  }
  /// Fetches the rows next to the slab.
  void exchange(const Halo& halo) const;

private:
  static constexpr Index lead_in = 16;

  [[nodiscard]] Index window_slot(Index j) const noexcept;

  IndexRange rows_{};
  Index depth_ = 1;
  Index stride_ = 0;
  /// The rows kept at each end, and in the ring between; zero if all are kept.
  Index kept_ = 0;
  Buffer<float> values_{};
};

/// even[i], odd[i] = value(2i), value(2i + 1)
template <class Value>
void deal(Index count, float* even, float* odd, Value value) {
#pragma omp simd
  for (Index i = 0; i < count / 2; ++i) {
    even[i] = value(2 * i);
    odd[i] = value(2 * i + 1);
  }
  if (count % 2 == 1) even[count / 2] = value(count - 1);
}

/// out = scale * values
void split(const SplitShape& shape, BandRow values, double scale, float* out);
void split(const SplitShape& shape, const float* values, float* out);

/// out = scale * row, or out += scale * row. Returns the largest magnitudes of the term and of the result.
struct Magnitudes {
  double term = 0;
  double result = 0;
};
Magnitudes join(const SplitShape& shape, const float* row, double scale, bool add, double* out);
void join(const SplitShape& shape, const float* row, float* out);

/// The inner products a.x, a.y, b.x and b.y of rows, in double precision.
[[nodiscard]] std::array<double, 4> dots(const SplitShape& shape, const float* a, const float* b,
                                         const float* x, const float* y);
[[nodiscard]] float largest_magnitude(const SplitShape& shape, const float* row);
/// out = a * x + b * y, on the whole row with its spare entries. `out` may be x or y.
void combine(const SplitShape& shape, float a, const float* x, float b, const float* y, float* out);

}  // namespace ellix::detail
