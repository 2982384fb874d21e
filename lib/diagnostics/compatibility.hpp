/// Whether the data of a singular problem balance, so that it has a solution.
#pragma once

#include <optional>
#include <string>

#include "solve/1d/adaptive.hpp"
#include "solve/discrete_problem.hpp"

namespace ellix::detail {

/// The constant that the source would have to lose, and how much of it the discretisation may account for.
struct ImbalanceEstimate {
  double shift = 0;
  double allowance = 0;
};

/// Returns a warning if the data do not balance, and `options.balance` allows that.
/// @throws IllPosed if it does not.
[[nodiscard]] std::optional<std::string> judge_compatibility(const ImbalanceEstimate& estimate,
                                                             const Problem& problem, const Options& options);

/// The verdict for a solve on a given mesh, whose own imbalance is `found`. Collective.
[[nodiscard]] std::optional<std::string> check_compatibility(DiscreteProblem& discrete,
                                                             const Problem& problem, const Imbalance& found);

/// The size that the source would have if it also stood for the fluxes through the ends.
[[nodiscard]] double typical_source(const Operator1D& op, const Data1D& data);

}  // namespace ellix::detail
