#include "problem/resampler.hpp"

#include <algorithm>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// A shorter stretch is not worth a vector loop.
constexpr Index shortest_stretch = 16;

/// The end of the stretch from `begin` on whose blends repeat with this period, one entry further each time.
Index end_of_pattern(std::span<const Blend> all, Index begin, Index period) {
  const Blend* blends = all.data();
  Index end = begin;
  while (end < std::ssize(all) && (blends[end].second != 0) == (blends[begin].second != 0) &&
         (end < begin + period || blends[end].index == blends[end - period].index + 1))
    ++end;
  return end - (end - begin) % period;
}

template <Index Period, bool Both>
void blend_pattern(const double* even, const double* odd, const double* firsts, const double* seconds,
                   double* out, Index count) {
  const auto blend = [=](const double* values, Index m, Index i) {
    return Both ? firsts[i] * values[m] + seconds[i] * values[m + 1] : firsts[i] * values[m];
  };
#pragma omp simd
  for (Index m = 0; m < count / Period; ++m) {
    out[Period * m] = blend(even, m, Period * m);
    if constexpr (Period == 2) out[2 * m + 1] = blend(odd, m, 2 * m + 1);
  }
}

ELLIX_VECTORISED void blend_stretch(const double* row, const Index* indices, const double* firsts,
                                    const double* seconds, Index period, double* out, Index count) {
  if (period == 0) {
    for (Index i = 0; i < count; ++i) out[i] = Blend{0, firsts[i], seconds[i]}.of(row + indices[i]);
    return;
  }
  const double* even = row + indices[0];
  const double* odd = row + indices[1];
  if (seconds[0] == 0) {
    return period == 1 ? blend_pattern<1, false>(even, odd, firsts, seconds, out, count)
                       : blend_pattern<2, false>(even, odd, firsts, seconds, out, count);
  }
  period == 1 ? blend_pattern<1, true>(even, odd, firsts, seconds, out, count)
              : blend_pattern<2, true>(even, odd, firsts, seconds, out, count);
}

}  // namespace

Resampler::Resampler(std::span<const Blend> blends) {
  if (blends.empty()) return;
  columns_ = {blends[0].index, blends[0].end()};
  for (const Blend& blend : blends)
    columns_ = {std::min(columns_.begin, blend.index), std::max(columns_.end, blend.end())};
  for (const Blend& blend : blends) {
    is_identity_ = is_identity_ && blend.first == 1 && blend.second == 0 &&
                   blend.index == columns_.begin + std::ssize(indices_);
    indices_.push_back(blend.index - columns_.begin);
    firsts_.push_back(blend.first);
    seconds_.push_back(blend.second);
  }
  for (Index begin = 0; begin < std::ssize(blends); begin = stretches_.back().positions.end) {
    Stretch next{{begin, begin + 1}, 0};
    for (const Index period : {2, 1}) {
      const Index end = end_of_pattern(blends, begin, period);
      if (end - begin >= shortest_stretch) next = {{begin, end}, period};
    }
    if (next.period == 0 && !stretches_.empty() && stretches_.back().period == 0) {
      ++stretches_.back().positions.end;
    } else {
      stretches_.push_back(next);
    }
  }
}

std::span<const double> Resampler::operator()(std::span<const double> row,
                                              std::vector<double>& storage) const {
  if (is_identity_) return row;
  storage.resize(indices_.size());
  for (const auto& [positions, period] : stretches_) {
    const auto first = static_cast<std::size_t>(positions.begin);
    blend_stretch(row.data(), &indices_[first], &firsts_[first], &seconds_[first], period, &storage[first],
                  positions.size());
  }
  return storage;
}

ELLIX_VECTORISED void blend_rows(const Blend& blend, const double* lower, const double* upper,
                                 std::span<double> out) {
  const double first = blend.first, second = blend.second;
#pragma omp simd
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = first * lower[i] + second * upper[i];
}

}  // namespace ellix::detail
