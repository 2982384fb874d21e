// A nonlinear problem, or a system, as expressions that must vanish.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "ellix/problem.hpp"
#include "formula/expression.hpp"
#include "formula/source.hpp"

namespace ellix::detail {

/// The tolerance of a system for which neither cells nor a tolerance are asked for.
inline constexpr double system_tolerance = 1e-8;

/// A stretch of an interval that may be infinite, for what must look at a formula's values.
[[nodiscard]] inline Interval finite_part(const Interval& x, double length = 100) {
  const double low = std::isfinite(x.low) ? x.low : (std::isfinite(x.high) ? x.high : 0) - length;
  return {low, std::isfinite(x.high) ? x.high : (std::isfinite(x.low) ? x.low : 0) + length};
}

/// In 2D only `unknowns`, `guesses` and `tangent` are used: the problem's own fields hold the quasilinear
/// form.
struct Residuals {
  struct Parameter {
    std::string name{};
    double guess = 0;
  };

  std::vector<std::string> unknowns{};
  /// Null for an unknown without one.
  std::vector<formula::Expr> guesses{};
  /// Whether the quasilinear form is the problem's tangent.
  bool tangent = false;

  std::vector<Parameter> parameters{};
  /// With dx left in place, so that fluxes can be told.
  std::vector<formula::Expr> equations{};
  /// The highest derivative of each unknown, and the equation that determines it.
  std::vector<int> orders{};
  std::vector<std::size_t> equation_of{};
  /// At the left end, at the right, and between the two.
  std::array<std::vector<formula::Expr>, 3> conditions{};
  std::array<bool, 2> regular{};
  /// For messages about the conditions as a whole.
  formula::Source boundary{};

  [[nodiscard]] bool has_guess() const {
    return std::ranges::any_of(guesses, [](const formula::Expr& e) { return e != nullptr; });
  }
};

/// A linear 1D problem without point sources or periodic ends, as a system of one.
[[nodiscard]] Problem as_system(Problem problem);

}  // namespace ellix::detail
