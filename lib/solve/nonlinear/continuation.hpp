// Following a solution along a parameter.
#pragma once

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <functional>
#include <string>

namespace ellix::detail {

/// The message of a search that has failed. `reached` is the share of the terms of lower order that
/// continuation got to, and `spurious` whether a coarse mesh had a solution.
[[nodiscard]] inline std::string no_solution(double reached, bool spurious, std::string_view more = "") {
  return fmt::format(
      "no solution was found: Newton's method did not converge from any start{}.{}{} There may be none. If "
      "there is one, give a guess, or reach it from an easier case with ellix sweep",
      reached > 0 && reached < 1 ? fmt::format(", and continuation stopped with the terms of lower order at "
                                               "{:.3g}% of their size, where the branch may turn back",
                                               100 * reached)
                                 : "",
      spurious ? " A solution on a coarse mesh did not survive refinement." : "", more);
}

/// Moves from `from`, where there is a solution, toward `to`. `advance` tries to move the solution to a
/// value, and keeps the old one if it fails. Steps halve when it does, and grow again after successes.
/// Returns the last value that was reached.
[[nodiscard]] inline double follow(double from, double to, double first_step, double least_step,
                                   const std::function<bool(double)>& advance) {
  // A path that needs more steps than this leads nowhere.
  constexpr int most_steps = 400;
  double step = first_step;
  bool failed = false;
  for (int tried = 0; from != to && step >= least_step && tried < most_steps; ++tried) {
    const double next = std::abs(to - from) <= 1.001 * step ? to : from + std::copysign(step, to - from);
    const bool moved = advance(next);
    step = moved ? (failed ? step : 1.5 * step) : std::abs(next - from) / 2;
    failed = !moved;
    if (moved) from = next;
  }
  return from;
}

/// Continuation in s, where the highest derivatives are exp(s) times their size. `start` tries to solve at s
/// from a cold start, and is given one power of ten after another. `advance` then leads back to s = 0, as for
/// `follow`. Returns exp(-s) at the end: one on success, and zero if no start converged.
[[nodiscard]] inline double ease_and_return(double most_decades, double least_step,
                                            const std::function<bool(double)>& start,
                                            const std::function<bool(double)>& advance) {
  constexpr double decade = 2.3;
  double s = decade;
  while (s < most_decades * decade && !start(s)) s += decade;
  return s < most_decades * decade ? std::exp(-follow(s, 0, 1, least_step, advance)) : 0;
}

inline constexpr const char* left_the_guess =
    "Newton's method did not converge from the guess itself, so this solution may lie on another branch";

}  // namespace ellix::detail
