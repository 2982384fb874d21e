#include "solve/multigrid/split_rows.hpp"

#include <cmath>

#include "formula/simd.hpp"
#include "parallel/streaming.hpp"

namespace ellix::detail {
namespace {

ELLIX_VECTORISED void split_kernel(const double* values, double scale, Index count, float* even, float* odd) {
  in_chunks(
      {0, count},
      [=](Index first, Index end) {
        deal(end - first, even + first / 2, odd + first / 2,
             [=](Index i) { return static_cast<float>(scale * values[first + i]); });
      },
      values);
}

template <bool Add>
Magnitudes join_row(const float* even, const float* odd, double scale, Index count, double* out) {
  const auto larger = [](auto a, auto b) { return a > b ? a : b; };
  float term = 0;
  double result = 0;
#pragma omp simd reduction(max : term, result)
  for (Index i = 0; i < count / 2; ++i) {
    const double first = (Add ? out[2 * i] : 0) + scale * even[i];
    const double second = (Add ? out[2 * i + 1] : 0) + scale * odd[i];
    out[2 * i] = first;
    out[2 * i + 1] = second;
    term = larger(term, larger(std::abs(even[i]), std::abs(odd[i])));
    result = larger(result, larger(std::abs(first), std::abs(second)));
  }
  if (count % 2 == 1) {
    out[count - 1] = (Add ? out[count - 1] : 0) + scale * even[count / 2];
    term = larger(term, std::abs(even[count / 2]));
    result = larger(result, std::abs(out[count - 1]));
  }
  return {scale * term, result};
}

ELLIX_VECTORISED Magnitudes join_kernel(const float* even, const float* odd, double scale, bool add,
                                        Index count, double* out) {
  return add ? join_row<true>(even, odd, scale, count, out) : join_row<false>(even, odd, scale, count, out);
}

ELLIX_VECTORISED void deal_kernel(const float* values, Index count, float* even, float* odd) {
  deal(count, even, odd, [=](Index i) { return values[i]; });
}

ELLIX_VECTORISED void interleave_kernel(const float* even, const float* odd, Index count, float* out) {
#pragma omp simd
  for (Index i = 0; i < count / 2; ++i) {
    out[2 * i] = even[i];
    out[2 * i + 1] = odd[i];
  }
  if (count % 2 == 1) out[count - 1] = even[count / 2];
}

ELLIX_VECTORISED void add_dots(const float* a, const float* b, const float* x, const float* y, IndexRange run,
                               std::array<double, 4>& sums) {
  double ax = 0, ay = 0, bx = 0, by = 0;
#pragma omp simd reduction(+ : ax, ay, bx, by)
  for (Index i = run.begin; i < run.end; ++i) {
    const double first = a[i], second = b[i];
    ax += first * x[i];
    ay += first * y[i];
    bx += second * x[i];
    by += second * y[i];
  }
  sums = {sums[0] + ax, sums[1] + ay, sums[2] + bx, sums[3] + by};
}

ELLIX_VECTORISED float largest_kernel(const float* values, Index count) {
  float largest = 0;
#pragma omp simd reduction(max : largest)
  for (Index i = 0; i < count; ++i) largest = std::abs(values[i]) > largest ? std::abs(values[i]) : largest;
  return largest;
}

ELLIX_VECTORISED void combine_kernel(float a, const float* x, float b, const float* y, float* out,
                                     Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) out[i] = a * x[i] + b * y[i];
}

}  // namespace

SplitRows::SplitRows(const SplitShape& shape, IndexRange rows, Index halo_depth)
    : rows_(rows),
      depth_(halo_depth),
      stride_(2 * shape.half()),
      values_(2 * lead_in + stride_ * (rows.size() + 2 * halo_depth)) {}

SplitRows SplitRows::window(const SplitShape& shape, IndexRange rows, Index stages) {
  const Index kept = stages + 2;
  if (rows.size() <= 3 * kept) return {shape, rows};
  SplitRows window(shape, {0, 3 * kept});
  window.rows_ = rows;
  window.kept_ = kept;
  return window;
}

Index SplitRows::window_slot(Index j) const noexcept {
  const Index from_bottom = j - rows_.begin + 1;
  const Index from_top = rows_.end - j;
  if (from_bottom < kept_) return from_bottom;
  return from_top < kept_ ? kept_ + from_top : 2 * kept_ + j % kept_;
}

void SplitRows::exchange(const Halo& halo) const {
  // A row's spare entry at -1 travels with it. A thin slab passes on the rows that it has just received.
  const auto row = [this](Index j) { return (*this)[j] - 1; };
  for (Index k = 0; k < depth_; ++k) {
    halo.exchange(row(rows_.begin + k), row(rows_.end - 1 - k), row(rows_.begin - 1 - k), row(rows_.end + k),
                  stride_);
  }
}

void split(const SplitShape& shape, BandRow values, double scale, float* out) {
  split_kernel(values.values, scale * values.scale, shape.columns, out, out + shape.half());
}

void split(const SplitShape& shape, const float* values, float* out) {
  deal_kernel(values, shape.columns, out, out + shape.half());
}

Magnitudes join(const SplitShape& shape, const float* row, double scale, bool add, double* out) {
  return join_kernel(row, row + shape.half(), scale, add, shape.columns, out);
}

void join(const SplitShape& shape, const float* row, float* out) {
  interleave_kernel(row, row + shape.half(), shape.columns, out);
}

std::array<double, 4> dots(const SplitShape& shape, const float* a, const float* b, const float* x,
                           const float* y) {
  std::array<double, 4> sums{};
  for (const Index parity : {0, 1})
    add_dots(a, b, x, y, {shape.run(parity), shape.run(parity) + shape.count(parity)}, sums);
  return sums;
}

float largest_magnitude(const SplitShape& shape, const float* row) {
  return std::max(largest_kernel(row, shape.count(0)), largest_kernel(row + shape.half(), shape.count(1)));
}

void combine(const SplitShape& shape, float a, const float* x, float b, const float* y, float* out) {
  for (const Index run : {Index{0}, shape.half() - 1})
    combine_kernel(a, x + run, b, y + run, out + run, shape.count(0) + 2);
}

}  // namespace ellix::detail
