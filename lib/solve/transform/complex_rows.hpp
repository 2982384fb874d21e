/// Complex arithmetic on pairs of rows, in a form that the compiler vectorises.
#pragma once

#include <cmath>
#include <numbers>

#include "parallel/buffer.hpp"
#include "solve/transform/fft.hpp"

namespace ellix::detail {

/// Without the slow care of std::complex for infinities.
struct Complex {
  double real;
  double imag;

  friend Complex operator+(Complex a, Complex b) noexcept { return {a.real + b.real, a.imag + b.imag}; }
  friend Complex operator-(Complex a, Complex b) noexcept { return {a.real - b.real, a.imag - b.imag}; }
  friend Complex operator*(double a, Complex b) noexcept { return {a * b.real, a * b.imag}; }
  friend Complex operator*(Complex a, Complex b) noexcept {
    return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
  }
  [[nodiscard]] Complex conjugate() const noexcept { return {real, -imag}; }
  /// Times -i.
  [[nodiscard]] Complex turned() const noexcept { return {imag, -real}; }
};

/// exp(-2 pi i turns / period)
[[nodiscard]] inline Complex root_of_unity(Index turns, Index period) {
  turns %= period;
  const double angle = 2 * std::numbers::pi *
                       static_cast<double>(2 * turns > period ? turns - period : turns) /
                       static_cast<double>(period);
  return {std::cos(angle), -std::sin(angle)};
}

[[nodiscard]] inline Complex load(RowPair<const double> rows, Index i) noexcept {
  return {rows.first[i], rows.second[i]};
}

inline void store(RowPair<double> rows, Index i, Complex value) noexcept {
  rows.first[i] = value.real;
  rows.second[i] = value.imag;
}

/// Calls body(i) in a vector loop. Local objects of a loop's own body would keep GCC from vectorising it.
template <class Body>
void for_each_lane(IndexRange range, Body body) {
#pragma omp simd
  for (Index i = range.begin; i < range.end; ++i) body(i);
}

/// The doubles in the widest vector.
inline constexpr Index lanes = 8;

/// The same, fetching so many lines for each vector.
template <Index Lines, class Body>
void for_each_lane(IndexRange range, ReadAhead& ahead, Body body) {
  ReadAhead own = ahead;
  Index first = range.begin;
  for (; first + lanes <= range.end; first += lanes) {
    own.fetch<Lines>();
    for_each_lane({0, lanes}, [&](Index lane) { body(first + lane); });
  }
  for (; first < range.end; ++first) body(first);
  ahead = own;
}

/// Room for a complex row, of zeros at first.
class ComplexRow {
public:
  /// The two halves are aligned, and do not compete for the same cache sets.
  explicit ComplexRow(Index size) : stride_((size / 512 + 1) * 512 + 72), values_(2 * stride_) {}

  [[nodiscard]] RowPair<double> rows() const noexcept { return {values_.data(), values_.data() + stride_}; }

private:
  Index stride_;
  Buffer<double> values_;
};

}  // namespace ellix::detail
