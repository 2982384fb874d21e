#include "solve/row_norms.hpp"

#include <array>
#include <cmath>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// Folds `term(values[i])` with `combine`, in enough lanes to keep the vector units busy.
template <class Term, class Combine>
double fold(const double* values, Index count, Term term, Combine combine) {
  constexpr Index width = 32;
  std::array<double, width> storage{};
  double* lanes = storage.data();
  Index i = 0;
  for (; i + width <= count; i += width) {
#pragma omp simd
    for (Index lane = 0; lane < width; ++lane) lanes[lane] = combine(lanes[lane], term(values[i + lane]));
  }
  double result = 0;
  for (; i < count; ++i) result = combine(result, term(values[i]));
  for (const double lane : storage) result = combine(result, lane);
  return result;
}

ELLIX_VECTORISED double squares_kernel(const double* values, Index count, double scale) {
  return fold(
      values, count, [scale](double value) { return (scale * value) * (scale * value); },
      [](double a, double b) { return a + b; });
}

ELLIX_VECTORISED double largest_kernel(const double* values, Index count) {
  return fold(
      values, count, [](double value) { return std::abs(value); },
      [](double a, double b) { return a > b ? a : b; });
}

}  // namespace

double sum_of_squares(const double* values, Index count, double scale) {
  return squares_kernel(values, count, scale);
}

double largest_magnitude(const double* values, Index count) { return largest_kernel(values, count); }

}  // namespace ellix::detail
