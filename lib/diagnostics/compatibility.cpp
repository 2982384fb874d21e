#include "diagnostics/compatibility.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "assemble/1d/breakpoints.hpp"
#include "assemble/five_point/five_point.hpp"
#include "diagnostics/rescaled.hpp"
#include "diagnostics/resolution_1d.hpp"
#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

/// Shares of the right side. The first two are rounding, in a sum and in a solve. Above the third, a shift is
/// more than a mesh usually needs; above the fourth, it changes the solution visibly.
constexpr double rounding_in_a_sum = 1e-11;
constexpr double rounding_in_a_solve = 1e-8;
constexpr double usual_truncation = 1e-3;
constexpr double visible_shift = 1e-2;

/// Each cell that a curved jump in the source cuts is integrated with an error of its own. Those add up like
/// noise, which a few meshes may fail to show. This is its size, as a constant source.
double scatter_from_jumps(const FivePoint& scheme, const Field& source) {
  if (!source.source().may_jump()) return 0;
  const Stencil& stencil = scheme.stencil();
  std::array<double, 2> sums{};
  stencil.comm.together([&] {
    const Buffer<double> unit(stencil.local_size());
    const Buffer<double> b(stencil.local_size());
    scheme.integrate_source(1.0, unit.data());
    scheme.integrate_source(source, b.data());
    for (Index n = 0; n < unit.size(); ++n) {
      sums[1] += unit[n];
      if (n % stencil.columns == 0 || (n + 1) % stencil.columns == 0 || unit[n - 1] * unit[n + 1] == 0)
        continue;
      sums[0] += std::pow(unit[n] * (b[n - 1] / unit[n - 1] + b[n + 1] / unit[n + 1]) - 2 * b[n], 2);
    }
  });
  stencil.comm.sum(sums);
  return 0.25 * std::sqrt(sums[0]) / std::abs(sums[1]);
}

/// Truncation error shrinks with the mesh; a true imbalance stays. Two other meshes are tried, since the
/// error that a jump in the data causes can be the same on two by chance.
ImbalanceEstimate from_other_meshes(DiscreteProblem& discrete, const Problem& problem, double shift) {
  const Discretisation& scheme = discrete.discretisation();
  const bool refine = is_cheap_to_refine(scheme.grid);
  Interval spread{shift, shift};
  for (const double factor : refine ? std::array{1.4, 2.0} : std::array{0.5, 0.7}) {
    const double other =
        DiscreteProblem(scheme.comm, problem, discrete.options(), rescaled(scheme.grid, factor))
            .imbalance(problem);
    spread = {std::min(spread.low, other), std::max(spread.high, other)};
    if (refine) shift = other;
  }
  return {shift, 1.5 * (spread.high - spread.low) +
                     scatter_from_jumps(*scheme.five_point(), problem.equation.source)};
}

ImbalanceEstimate from_reference(const Discretisation& scheme, const Problem& problem, double shift) {
  // Data with more breaks than this are taken for an array, which is itself a second-order picture.
  constexpr std::size_t most_typed_breaks = 6;
  const Operator1D& op = *scheme.operator_1d();
  const Data1D data = op.data(problem);
  const Axis& axis = scheme.grid.x;
  const double typical = typical_source(op, data);
  // An imbalance this small changes u by less than the scheme's own error.
  double allowance =
      typical * (rounding_in_a_solve + 0.1 * std::pow(static_cast<double>(axis.cells()), -scheme.order));
  if (std::abs(shift) <= allowance) return {shift, allowance};

  const AdaptiveSolution reference =
      can_follow(op, data) ? adapt_beside(op, data, axis, algebraic_tolerance) : AdaptiveSolution{};
  if (!reference.u.pieces.empty()) {
    allowance += 2 * (std::abs(shift - reference.shift) + reference.shift_error);
    shift = reference.shift;
  }
  const std::size_t breaks = op.breaks_with(data.source).size();
  if (breaks > most_typed_breaks || reference.u.pieces.empty()) {
    const auto cells = static_cast<double>(
        breaks > most_typed_breaks ? std::min(breaks + 1, axis.faces.size()) : axis.faces.size());
    allowance += typical * std::min(visible_shift, 4 / (cells * cells));
  }
  return {shift, allowance};
}

}  // namespace

std::optional<std::string> judge_compatibility(const ImbalanceEstimate& estimate, const Problem& problem,
                                               const Options& options) {
  if (std::abs(estimate.shift) <= estimate.allowance) return std::nullopt;
  if (options.balance)
    return fmt::format("the source did not balance the fluxes, so {:.6g} was subtracted from it",
                       estimate.shift);
  const double measure =
      (problem.x.high - problem.x.low) * (problem.y ? problem.y->high - problem.y->low : 1);
  throw IllPosed(fmt::format(
      "the problem has no solution: u is fixed only up to a constant, so the source must balance the fluxes "
      "through the boundary, but the data are incompatible: the imbalance is {:.6g}, as if the source were "
      "{:.6g} too large everywhere. Correct the data, or set solver.balance = true to subtract that",
      estimate.shift * measure, estimate.shift));
}

std::optional<std::string> check_compatibility(DiscreteProblem& discrete, const Problem& problem,
                                               const Imbalance& found) {
  const std::optional<NullSpace>& null_space = discrete.solver().system().null_space;
  if (!null_space || found.relative <= (null_space->symmetric ? rounding_in_a_sum : rounding_in_a_solve))
    return std::nullopt;
  const Discretisation& scheme = discrete.discretisation();
  const Options& options = discrete.options();
  ImbalanceEstimate estimate{found.shift, std::abs(found.shift) * usual_truncation / found.relative};
  if (!problem.y) {
    scheme.comm.together([&] { estimate = from_reference(scheme, problem, found.shift); });
  } else if (!options.balance) {
    estimate = from_other_meshes(discrete, problem, found.shift);
  }
  std::optional<std::string> warning = judge_compatibility(estimate, problem, options);
  if (warning || !problem.y || found.relative < visible_shift) return warning;
  return fmt::format(
      "the mesh is too coarse to tell whether the source balances the fluxes; {:.4g} was subtracted from it",
      found.shift);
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
  for (const Sheet& sheet : data.sheets) total += std::abs(sheet.load) * count / op.length();
  return total / weight;
}

}  // namespace ellix::detail
