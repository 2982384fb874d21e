/// Taking rows of values to other positions.
#pragma once

#include <span>
#include <vector>

#include "ellix/types.hpp"

namespace ellix::detail {

/// first a[index] + second a[index + 1]. A value whose weight `second` is zero is not read.
struct Blend {
  Index index = 0;
  double first = 1;
  double second = 0;

  [[nodiscard]] Index end() const { return index + (second != 0 ? 2 : 1); }
  [[nodiscard]] double of(const double* values, Index stride = 1) const {
    const double part = first * values[0];
    return second != 0 ? part + second * values[stride] : part;
  }
};

/// The same blends of many rows. Stretches with one or two positions in each cell are vector loops.
class Resampler {
public:
  explicit Resampler(std::span<const Blend> blends);

  /// The entries that are read.
  [[nodiscard]] IndexRange columns() const noexcept { return columns_; }
  /// `row` holds those entries. The result may be `row` itself, or else lies in `storage`.
  [[nodiscard]] std::span<const double> operator()(std::span<const double> row,
                                                   std::vector<double>& storage) const;

private:
  struct Stretch {
    IndexRange positions;
    /// The index rises by one in so many positions. Zero if there is no pattern.
    Index period;
  };

  IndexRange columns_{};
  std::vector<Index> indices_;
  std::vector<double> firsts_;
  std::vector<double> seconds_;
  std::vector<Stretch> stretches_;
  bool is_identity_ = true;
};

/// out = first * lower + second * upper
void blend_rows(const Blend& blend, const double* lower, const double* upper, std::span<double> out);

}  // namespace ellix::detail
