/// Gauss points and Legendre series on [0, 1].
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace ellix::detail {

inline constexpr std::size_t most_gauss_points = 12;

/// Values at the Gauss points. Entries beyond a rule's size are zero.
using GaussValues = std::array<double, most_gauss_points>;
using GaussMatrix = std::array<GaussValues, most_gauss_points>;

/// Σ coefficients[n] P_n(2t - 1). The first coefficient is its mean.
struct LegendreSeries {
  std::array<double, most_gauss_points + 1> coefficients{};

  /// The values at the points `t`, into `values`.
  void evaluate(std::span<const double> t, std::span<double> values) const;
  /// The antiderivative that is `start` at t = 0. The last coefficient must be zero.
  [[nodiscard]] LegendreSeries integral(double start) const;
};

struct GaussRule {
  std::size_t size = 0;
  GaussValues points{};
  GaussValues weights{};
  /// From values at the points: the integrals from 0 to each point, the derivatives, and the series.
  GaussMatrix integration{};
  GaussMatrix differentiation{};
  GaussMatrix analysis{};

  explicit GaussRule(std::size_t count);

  template <std::size_t Count>
  [[nodiscard]] static const GaussRule& of() {
    static_assert(Count <= most_gauss_points);
    static const GaussRule rule(Count);
    return rule;
  }

  [[nodiscard]] GaussValues apply(const GaussMatrix& matrix, const double* values) const;
  /// The polynomial through `size` values.
  [[nodiscard]] LegendreSeries series(const double* values) const;
};

}  // namespace ellix::detail
