#include "solve/multigrid/row_kernels.hpp"

#include "formula/simd.hpp"
#include "solve/unrolled.hpp"

namespace ellix::detail {
namespace {

/// The sum of `term(k)`, in two chains so that the additions overlap.
template <std::size_t Count, class Term>
float sum_of(float first, Term term) {
  if constexpr (Count == 0) return first;
  float second = -0.0F;
  unrolled<Count>([&](auto k) { (k % 2 == 0 ? first : second) += term(k); });
  return first + second;
}

template <std::size_t Count>
void sum_terms(const Terms t, const float* base, const float* scale, float* out, IndexRange range) {
  const auto sum = [&](Index i) {
    return sum_of<Count>(base[i], [&](auto k) { return t.weights[k][i] * t.values[k][i]; });
  };
  const auto loop = [&](auto value) {
#pragma omp simd
    for (Index i = range.begin; i < range.end; ++i) out[i] = value(i);
  };
  scale != nullptr ? loop([&](Index i) { return scale[i] * sum(i); }) : loop(sum);
}

template <std::size_t Count>
void subtract_flows(const Terms t, const float* row_sum, const float* centre, const float* base, float* out,
                    IndexRange range) {
  const auto flow = [&](Index i) {
    return sum_of<Count>(row_sum[i] * centre[i],
                         [&](auto k) { return t.weights[k][i] * (centre[i] - t.values[k][i]); });
  };
#pragma omp simd
  for (Index i = range.begin; i < range.end; ++i) out[i] = base[i] - flow(i);
}

}  // namespace

ELLIX_VECTORISED void weighted_sum(const Terms& terms, const float* base, const float* scale, float* out,
                                   IndexRange range) {
  unrolled<5>([&](auto pairs) {
    if (terms.count == 2 * pairs) sum_terms<2 * pairs>(terms, base, scale, out, range);
  });
}

ELLIX_VECTORISED void difference_residual(const Terms& terms, const float* row_sum, const float* centre,
                                          const float* base, float* out, IndexRange range) {
  if (terms.count == 4) return subtract_flows<4>(terms, row_sum, centre, base, out, range);
  subtract_flows<8>(terms, row_sum, centre, base, out, range);
}

ELLIX_VECTORISED void add_to(const float* term, float* sum, IndexRange range) {
#pragma omp simd
  for (Index i = range.begin; i < range.end; ++i) sum[i] += term[i];
}

ELLIX_VECTORISED void sum_of_weights(const Terms& terms, const float* row_sum, bool invert, float* out,
                                     Index size) {
  for (std::size_t k = 0; k < terms.count; k += 2) {
    const float* sum = k == 0 ? row_sum : out;
    const float* first = terms.weights[k];
    const float* second = terms.weights[k + 1];
#pragma omp simd
    for (Index i = 0; i < size; ++i) out[i] = sum[i] + (first[i] + second[i]);
  }
  if (!invert) return;
#pragma omp simd
  for (Index i = 0; i < size; ++i) out[i] = 1 / out[i];
}

}  // namespace ellix::detail
