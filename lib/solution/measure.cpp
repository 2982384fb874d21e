#include "solution/measure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "ellix/error.hpp"
#include "formula/simd.hpp"
#include "parallel/memory.hpp"
#include "problem/coordinates.hpp"
#include "problem/field_source.hpp"
#include "solution/axis_rules.hpp"
#include "solution/cut_domain.hpp"
#include "solution/flux.hpp"

namespace ellix::detail {
namespace {

struct Totals {
  double integral = 0;
  double squared_error = 0;
  double max_error = 0;
  /// Nodes at which the exact solution is not finite.
  double skipped = 0;
};

ELLIX_VECTORISED double dot(const double* weights, const double* u, Index count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < count; ++i) sum += weights[i] * u[i];
  return sum;
}

/// The error is multiplied by `scale` before it is squared, so that no unit makes it overflow.
ELLIX_VECTORISED Totals row_errors(const double* weights, const double* u, const double* exact, Index count,
                                   double scale) {
  double squares = 0;
  double most = 0;
  double skipped = 0;
#pragma omp simd reduction(+ : squares, skipped) reduction(max : most)
  for (Index i = 0; i < count; ++i) {
    const double difference = std::abs(u[i] - exact[i]);
    const bool finite = difference < HUGE_VAL;
    const double error = finite ? difference : 0;
    skipped +=
        finite || u[i] != u[i] ? 0 : 1;  // NOLINT(misc-redundant-expression): isnan would not vectorise.
    squares += weights[i] * (error * scale) * (error * scale);
    most = error > most ? error : most;
  }
  return {0, squares, most, skipped};
}

/// The weight of each node in an integral is the product of one for its column and one for its row.
std::array<std::vector<double>, 2> volume_weights(const NodalSolution& solution, const Problem& problem) {
  const auto weights = [&](const Axis& axis, formula::Variable along) {
    std::vector<double> result = integration_weights(axis, solution.order);
    for (std::size_t i = 0; i < result.size() && problem.coordinates != Coordinates::cartesian; ++i)
      result[i] *= volume_weight(problem.coordinates, solution.grid.y.has_value(), along, axis.nodes[i]);
    return result;
  };
  return {weights(solution.grid.x, formula::Variable::x),
          solution.grid.y ? weights(*solution.grid.y, formula::Variable::y) : std::vector{1.0}};
}

/// This rank's share in 2D, and the whole in 1D, which is treated as a single row of weight one.
Totals add_up(NodalSolution& solution, const Problem& problem, double scale) {
  const Grid& grid = solution.grid;
  const auto [x_weights, y_weights] =
      solution.integral ? std::array<std::vector<double>, 2>{} : volume_weights(solution, problem);
  // A norm needs positive weights, which only the trapezoidal rule has on every mesh.
  const std::vector<double> x_shares = integration_weights(grid.x, 2);
  const std::vector<double> y_shares = grid.y ? integration_weights(*grid.y, 2) : std::vector{1.0};
  const IndexRange rows = grid.y ? solution.slabs.of(solution.comm.rank()) : IndexRange{0, 1};
  const Index count = std::ssize(grid.x.nodes);
  const auto exact = problem.exact ? problem.exact->source().along(grid.x.nodes) : nullptr;

  Totals totals;
  for (Index j = rows.begin; j < rows.end; ++j) {
    const double* u = solution.u.data() + (j - rows.begin) * count;
    if (!solution.integral) totals.integral += y_weights.data()[j] * dot(x_weights.data(), u, count);
    if (!exact) continue;
    const std::span<const double> wanted = exact->row(grid.y ? grid.y->nodes.data()[j] : 0);
    const Totals row = row_errors(x_shares.data(), u, wanted.data(), count, scale);
    totals.squared_error += y_shares.data()[j] * row.squared_error;
    totals.max_error = std::max(totals.max_error, row.max_error);
    totals.skipped += row.skipped;
    if (grid.y) continue;
    solution.error.resize(wanted.size());
    std::transform(u, u + count, wanted.begin(), solution.error.begin(), std::minus{});
  }
  return totals;
}

}  // namespace

void remove_mean(NodalSolution& solution, const Problem& problem) {
  const Grid& grid = solution.grid;
  if (!solution.integral && !solution.cuts) {
    const double share = add_up(solution, {.coordinates = problem.coordinates}, 1).integral;
    solution.integral = grid.y ? solution.comm.sum(share) : share;
  }
  const auto [x_weights, y_weights] = volume_weights(solution, problem);
  const auto [integral, volume] =
      solution.cuts
          ? integrals_outside_shapes(solution, problem.coordinates)
          : std::array{solution.integral.value_or(0), std::reduce(x_weights.begin(), x_weights.end()) *
                                                          std::reduce(y_weights.begin(), y_weights.end())};
  const double mean = integral / volume;
  for (double& value : solution.u) value -= mean;
  solution.integral.reset();
  solution.report.range = {solution.report.range.low - mean, solution.report.range.high - mean};
}

void measure(NodalSolution& solution, const Problem& problem) {
  const Comm& comm = solution.comm;
  Report& report = solution.report;
  const double size = std::max(std::abs(report.range.low), std::abs(report.range.high));
  const double scale = std::isnormal(size) ? 1 / size : 1;
  solution.coordinates = problem.coordinates;
  solution.axes = problem.axes;
  if (solution.cuts) solution.integral = integrals_outside_shapes(solution, problem.coordinates)[0];
  Totals totals = comm.made([&] { return add_up(solution, problem, scale); });
  if (solution.grid.y) {
    std::array sums{totals.integral, totals.squared_error, totals.skipped};
    comm.sum(sums);
    totals = {sums[0], sums[1], comm.max(totals.max_error), sums[2]};
  }
  totals.integral = solution.integral.value_or(totals.integral);
  if (!std::isfinite(totals.integral)) {
    throw NotConverged("the solution is not finite: it overflows, or the solver did not converge");
  }

  report.integral = totals.integral;
  if (problem.exact) report.error = {totals.max_error, std::sqrt(totals.squared_error) / scale};
  if (totals.skipped > 0) {
    report.warnings.push_back(
        fmt::format("`exact` is not finite at {} of the nodes, which the error leaves out", totals.skipped));
    const double rows = solution.grid.y ? static_cast<double>(solution.grid.y->nodes.size()) : 1;
    if (totals.skipped == rows * static_cast<double>(solution.grid.x.nodes.size())) report.error.reset();
  }
  if (solution.profiles.empty()) complete_fluxes(solution, problem);
  report.data = problem.notes.data;
  append(report.warnings, problem.notes.warnings);
  report.peak_memory_bytes = peak_memory_bytes(comm);
}

}  // namespace ellix::detail
