/// The sums over neighbours from which the black-box multigrid's sweeps and transfers are built.
#pragma once

#include <array>

#include "ellix/types.hpp"

namespace ellix::detail {

/// An even number of products weights[k][i] * values[k][i].
struct Terms {
  std::size_t count = 0;
  std::array<const float*, 8> weights{};
  std::array<const float*, 8> values{};

  void add(const float* weight, const float* value) noexcept {
    weights[count] = weight;
    values[count++] = value;
  }
};

/// out = scale * (base + the terms), on a range of entries. `scale` may be null, and `out` may be `base`.
void weighted_sum(const Terms& terms, const float* base, const float* scale, float* out, IndexRange range);

/// out = base - row_sum * centre - the sum of weights * (centre - values), for four or eight terms.
void difference_residual(const Terms& terms, const float* row_sum, const float* centre, const float* base,
                         float* out, IndexRange range);

/// sum += term
void add_to(const float* term, float* sum, IndexRange range);

/// out = row_sum + the weights, or one over that.
void sum_of_weights(const Terms& terms, const float* row_sum, bool invert, float* out, Index size);

}  // namespace ellix::detail
