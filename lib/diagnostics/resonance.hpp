/// Whether zero is an eigenvalue of the operator, or close to one.
#pragma once

#include <optional>
#include <string>

#include "solve/discrete_problem.hpp"

namespace ellix::detail {

struct Resonance {
  /// From the nearest eigenvalue of the differential operator, relative to the term that resonates; and how
  /// well that is known. The default leaves room for rounding, and for constants typed to a dozen digits.
  double distance = HUGE_VAL;
  double uncertainty = 1e-11;
  /// The relative error that the mesh causes in that mode of the solution, where it is known.
  double mode_error = 0;
};

/// Nearer than this to an eigenvalue, a problem gets a warning.
inline constexpr double near_resonance = 0.02;

/// Returns a warning near resonance.
/// @throws IllPosed at resonance.
[[nodiscard]] std::optional<std::string> judge_resonance(const Resonance& resonance);

/// The verdict for a problem on a given mesh. Collective.
[[nodiscard]] std::optional<std::string> check_resonance(const DiscreteProblem& discrete,
                                                         const Problem& problem);

/// For a 2D problem, by the five-point scheme on grids like this one. Collective.
[[nodiscard]] Resonance nearest_mode(const Comm& comm, const Problem& problem, Options options,
                                     const Grid& grid);

}  // namespace ellix::detail
