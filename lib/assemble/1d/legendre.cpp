#include "assemble/1d/legendre.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ellix::detail {
namespace {

using Extended = std::array<long double, most_gauss_points + 1>;

/// P_0(s) to P_12(s), for s in [-1, 1].
Extended legendre_values(long double s) {
  Extended p{1, s};
  for (std::size_t n = 1; n + 1 < p.size(); ++n) p[n + 1] = ((2 * n + 1) * s * p[n] - n * p[n - 1]) / (n + 1);
  return p;
}

long double legendre_slope(std::size_t n, long double s, const Extended& p) {
  return n == 0 ? 0 : n * (p[n - 1] - s * p[n]) / (1 - s * s);
}

}  // namespace

void LegendreSeries::evaluate(std::span<const double> t, std::span<double> values) const {
  // Clenshaw's recurrence, with the points innermost so that it vectorises.
  constexpr std::size_t block = 48;
  for (std::size_t first = 0; first < t.size(); first += block) {
    const std::size_t count = std::min(block, t.size() - first);
    std::array<double, block> next{};
    std::array<double, block> second{};
    for (std::size_t n = coefficients.size(); n-- > 0;) {
      const auto degree = static_cast<double>(n);
      const double rise = (2 * degree + 1) / (degree + 1);
      const double fall = (degree + 1) / (degree + 2);
      for (std::size_t i = 0; i < count; ++i) {
        const double sum = coefficients[n] + rise * (2 * t[first + i] - 1) * next[i] - fall * second[i];
        second[i] = next[i];
        next[i] = sum;
      }
    }
    std::copy_n(next.begin(), count, &values[first]);
  }
}

LegendreSeries LegendreSeries::integral(double start) const {
  // In t, P_n integrates to (P_(n+1) - P_(n-1)) / (4n + 2), and P_0 to (P_1 + P_0) / 2.
  LegendreSeries result{{start + coefficients[0] / 2, coefficients[0] / 2}};
  for (std::size_t n = 1; n + 1 < coefficients.size(); ++n) {
    const double part = coefficients[n] / static_cast<double>(4 * n + 2);
    result.coefficients[n + 1] += part;
    result.coefficients[n - 1] -= part;
  }
  return result;
}

GaussRule::GaussRule(std::size_t count) : size(count) {
  Extended roots{};
  Extended shares{};
  std::array<Extended, most_gauss_points> p{};
  for (std::size_t i = 0; i < size; ++i) {
    long double& s = roots[i] = -std::cos(std::numbers::pi_v<long double> * (i + 0.75L) / (size + 0.5L));
    for (int newton_step = 0; newton_step < 6; ++newton_step) {
      p[i] = legendre_values(s);
      s -= p[i][size] / legendre_slope(size, s, p[i]);
    }
    const long double slope = legendre_slope(size, s, p[i]);
    shares[i] = 1 / ((1 - s * s) * slope * slope);
    points[i] = static_cast<double>((1 + s) / 2);
    weights[i] = static_cast<double>(shares[i]);
  }
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      // The polynomial that is 1 at point j and 0 at the others has the coefficients (2n + 1) w_j P_n(s_j).
      long double area = shares[j] * (1 + roots[i]) / 2;
      long double slope = 0;
      for (std::size_t n = 1; n < size; ++n) {
        area += shares[j] * p[j][n] * (p[i][n + 1] - p[i][n - 1]) / 2;
        slope += (2 * n + 1) * shares[j] * p[j][n] * 2 * legendre_slope(n, roots[i], p[i]);
      }
      integration[i][j] = static_cast<double>(area);
      differentiation[i][j] = static_cast<double>(slope);
      analysis[i][j] = static_cast<double>((2 * i + 1) * shares[j] * p[j][i]);
    }
  }
}

GaussValues GaussRule::apply(const GaussMatrix& matrix, const double* values) const {
  GaussValues result{};
  for (std::size_t j = 0; j < size; ++j) {
    for (std::size_t i = 0; i < size; ++i) result[i] += matrix[i][j] * values[j];
  }
  return result;
}

LegendreSeries GaussRule::series(const double* values) const {
  LegendreSeries result;
  const GaussValues coefficients = apply(analysis, values);
  std::copy(coefficients.begin(), coefficients.end(), result.coefficients.begin());
  return result;
}

}  // namespace ellix::detail
