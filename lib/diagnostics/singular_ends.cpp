#include "diagnostics/singular_ends.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "problem/singular_ends.hpp"

namespace ellix::detail {
namespace {

bool is_doubtful(const Problem& problem, const End1D& end) {
  const bool high = end.outward > 0;
  return end.singular &&
         pieces_of(problem.boundary, Direction::x, high).front().kind == Condition::Kind::linear &&
         !indicial_equation(problem, Direction::x, high).all_bounded();
}

}  // namespace

std::vector<std::string> check_regular_sides(const Problem& problem) {
  constexpr std::array names{"left", "right", "bottom", "top"};
  std::vector<std::string> warnings;
  for (std::size_t side = 0; side < (problem.y ? 4U : 2U); ++side) {
    const Direction across = side < 2 ? Direction::x : Direction::y;
    const Condition& condition = pieces_of(problem.boundary, across, side % 2 == 1).front();
    if (!is_zero(condition.a)) continue;
    const IndicialEquation equation = indicial_equation(problem, across, side % 2 == 1);
    // With p < 0, every solution also has the slope zero.
    if (!equation.all_bounded() || (condition.kind != Condition::Kind::regular && !(equation.p < 0)))
      continue;
    warnings.push_back(
        fmt::format("every solution is bounded on the {} side (they go as the powers {:.3g} and {:.3g} of "
                    "the distance), so that alone does not "
                    "make one unique. ellix took the smoothest; for another, give the value of u there",
                    names[side], equation.exponents().low, equation.exponents().high));
  }
  return warnings;
}

bool has_doubtful_condition(const Problem& problem, const Operator1D& op) {
  return std::ranges::any_of(op.ends(), [&](const End1D& end) { return is_doubtful(problem, end); });
}

void require_attainable_conditions(const Problem& problem, const Operator1D& op, const Data1D& data,
                                   const AdaptiveSolution& solution) {
  // A smaller miss than this share of max|u| is the error of a solution near its singularity.
  constexpr double plain_miss = 1e-3;
  for (std::size_t side = 0; side < 2 && !solution.u.pieces.empty(); ++side) {
    const End1D& end = op.ends()[side];
    if (!is_doubtful(problem, end)) continue;
    const auto u = [&](double distance) {
      return solution.u.at(std::array{end.x - end.outward * distance})[0];
    };
    const auto miss = [&](double share) {
      const double d = share * op.length();
      return std::abs(end.a * u(d) + end.b * (u(d) - u(2 * d)) / d - data.g[side]) /
             (std::abs(end.a) + std::abs(end.b) / op.length());
    };
    if (miss(1e-6) < plain_miss * solution.size || !(miss(1e-6) > 0.9 * miss(1e-4))) continue;
    throw IllPosed(
        fmt::format("no solution can meet the condition at the {0} end: the equation is singular at x = "
                    "{1:g}, and the only solution that stays bounded "
                    "there has another {2}. For that solution, write {0} = \"regular\"",
                    side == 0 ? "left" : "right", end.x, end.dirichlet() ? "value" : "slope"));
  }
}

}  // namespace ellix::detail
