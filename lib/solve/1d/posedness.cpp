#include "solve/1d/posedness.hpp"

#include <fmt/core.h>

#include <cmath>
#include <vector>

#include "assemble/1d/breakpoints.hpp"
#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

/// Relative distances from an eigenvalue. The first leaves room for rounding, and for constants typed to a
/// dozen digits.
constexpr double at_resonance = 1e-11;
constexpr double near_resonance = 0.02;

}  // namespace

std::optional<std::string> judge_resonance(std::optional<double> distance) {
  if (!distance || *distance > near_resonance) return std::nullopt;
  if (!(*distance > at_resonance)) {
    throw IllPosed(
        "the problem is at resonance: zero is an eigenvalue of its operator with these boundary conditions, "
        "so it "
        "has no unique solution; change the coefficient of u, the domain or a condition");
  }
  return fmt::format(
      "the problem is near resonance: a relative change of {:.1e} in the coefficient of u would put it on an "
      "eigenvalue, so errors in the data and the scheme are magnified about {:.0f} times",
      *distance, 1 / *distance);
}

double typical_source(const Operator1D& op, const Data1D& data) {
  constexpr int count = 256;
  std::vector<double> x(count);
  for (int i = 0; i < count; ++i) x.data()[i] = op.interval().low + op.length() * (i + 0.4) / count;
  const std::vector<double> f = sample_unchecked(data.source, x);
  const std::vector<double> w = op.source_weights(x);
  double total = 0;
  double weight = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!std::isfinite(w[i] * f[i])) continue;
    total += std::abs(w[i] * f[i]);
    weight += std::abs(w[i]);
  }
  for (std::size_t side = 0; side < 2 && !op.periodic(); ++side) {
    const End1D& end = op.ends()[side];
    total += std::abs(end.k * data.g[side] / end.b) * count / op.length();
  }
  return total / weight;
}

std::optional<std::string> judge_balance(const Operator1D& op, double shift, double allowance, bool balance) {
  if (std::abs(shift) <= allowance) return std::nullopt;
  if (balance)
    return fmt::format("the source did not balance the fluxes, so {:.6g} was subtracted from it", shift);
  throw IllPosed(fmt::format(
      "the problem has no solution: u is fixed only up to a constant, so the source must balance the fluxes "
      "through the ends, but the data are incompatible: the imbalance is {:.6g}, as if the source were "
      "{:.6g} too "
      "large everywhere. Correct the data, or set solver.balance = true to subtract that",
      shift * op.length(), shift));
}

}  // namespace ellix::detail
