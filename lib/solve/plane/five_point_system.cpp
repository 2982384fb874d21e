#include "solve/plane/five_point_system.hpp"

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

/// Where the left null vector of a line with these weights is largest: upstream. A leak anywhere else would
/// be exponentially hard to reach.
Index most_upstream(const std::vector<double>& lower, const std::vector<double>& upper) {
  Index best = 0;
  double height = 0;
  double best_height = 0;
  for (Index n = 1; n < std::ssize(lower); ++n) {
    const double floor = 1e-3 * (std::abs(at(upper, n - 1)) + std::abs(at(lower, n)));
    height += std::log(std::max(at(upper, n - 1), floor) / std::max(at(lower, n), floor));
    if (height > best_height) best = n, best_height = height;
  }
  return best;
}

/// The sum, and the sum of magnitudes. Row by row, so that rounding does not grow with the number of nodes.
std::array<double, 2> totals(const Stencil& stencil, const double* values) {
  std::array<double, 2> sums{};
  for (Index j = 0; j < stencil.rows().size(); ++j) {
    const double* row = values + j * stencil.columns;
    double sum = 0;
    double magnitude = 0;
#pragma omp simd reduction(+ : sum, magnitude)
    for (Index i = 0; i < stencil.columns; ++i) {
      sum += row[i];
      magnitude += std::abs(row[i]);
    }
    sums = {sums[0] + sum, sums[1] + magnitude};
  }
  stencil.comm.sum(sums);
  return sums;
}

Axis rescaled(const Axis& axis, double factor) {
  const auto position = [&](double index) {
    const auto cell = std::min(static_cast<Index>(index), axis.cells() - 1);
    return std::lerp(at(axis.nodes, cell), at(axis.nodes, cell + 1), index - static_cast<double>(cell));
  };
  Axis result{.nodes = {axis.nodes.front()}, .uniform = axis.uniform && axis.breaks.empty()};
  std::vector<Index> ends = axis.breaks;
  ends.push_back(axis.cells());
  Index begin = 0;
  for (const Index end : ends) {
    const auto cells = static_cast<double>(end - begin);
    const Index count = std::max<Index>(ends.size() == 1 ? 2 : 1, std::llround(cells * factor));
    for (Index n = 1; n <= count; ++n) {
      const double node =
          position(static_cast<double>(begin) + cells * static_cast<double>(n) / static_cast<double>(count));
      if (node <= result.nodes.back()) continue;
      result.faces.push_back((result.nodes.back() + node) / 2);
      result.nodes.push_back(node);
    }
    if (end < axis.cells()) result.breaks.push_back(result.cells());
    begin = end;
  }
  return result;
}

}  // namespace

Grid rescaled(const Grid& grid, double x_factor, double y_factor) {
  return {rescaled(grid.x, x_factor), rescaled(grid.y.value(), y_factor)};
}

FivePointSystem::FivePointSystem(const Comm& comm, const Problem& problem, const Grid& grid,
                                 const Options& options)
    : options_(options), grid_(grid), scheme_(comm, problem, grid, options) {}

StencilSolver& FivePointSystem::solver() {
  if (solver_) return *solver_;
  const bool symmetric = scheme_.stencil().symmetric;
  if (scheme_.singular() && !symmetric) add_leak();
  const auto convective = [&](Direction direction) {
    const double peclet = scheme_.steepness(direction).peclet;
    return peclet > 2 || peclet * static_cast<double>(scheme_.plane().along(direction).count()) > 40;
  };
  const Equation& equation = scheme_.form().equation;
  const StencilTraits traits{
      .singular = scheme_.singular() && symmetric,
      .may_be_indefinite = scheme_.may_resonate(),
      .convective = convective(Direction::x) || convective(Direction::y),
      .rough = !equation.x.conductivity.source().smooth() || !equation.y.conductivity.source().smooth(),
      .has_fixed_unknowns = scheme_.has_fixed_unknowns()};
  solver_ = std::make_unique<StencilSolver>(scheme_.stencil(), traits, options_);
  return *solver_;
}

void FivePointSystem::add_leak() {
  Stencil& stencil = scheme_.stencil();
  const auto zeros = [](Index count) { return std::vector<double>(static_cast<std::size_t>(count)); };
  std::array sums{zeros(stencil.columns), zeros(stencil.columns), zeros(stencil.slabs.rows()),
                  zeros(stencil.slabs.rows())};
  for (Index j = stencil.rows().begin; j < stencil.rows().end; ++j) {
    const StencilRow row = stencil.row(j);
    for (const band::Name name : {band::west, band::east, band::south, band::north}) {
      for (Index i = 0; i < stencil.columns; ++i) at(sums[name], name <= band::east ? i : j) += row[name][i];
    }
  }
  for (std::vector<double>& sum : sums) comm().sum(sum);
  leak_ = {most_upstream(sums[band::west], sums[band::east]),
           most_upstream(sums[band::south], sums[band::north])};

  const auto [i, j] = leak_;
  stencil.shortcut = Shortcut::none;
  comm().together([&] { stencil.bands[band::row_sum].make_own_array(); });
  if (!stencil.rows().contains(j)) return;
  double size = 0;
  for (const band::Neighbour& neighbour : stencil.neighbours())
    size += std::abs(stencil.row(j)[neighbour.name][i]);
  stencil.bands[band::row_sum].values(j)[i] = size;
}

double FivePointSystem::at_leak(const double* x) const {
  const Stencil& stencil = scheme_.stencil();
  const auto [i, j] = leak_;
  return comm().sum(stencil.rows().contains(j) ? x[(j - stencil.rows().begin) * stencil.columns + i] : 0);
}

const Buffer<double>& FivePointSystem::unit_source() {
  if (unit_source_.data() == nullptr) {
    comm().together([&] {
      const Buffer<double> values(scheme_.stencil().local_size());
      scheme_.integrate_source(1.0, values.data());
      unit_source_ = values;
    });
  }
  return unit_source_;
}

/// For a symmetric operator, whose right sides must sum to zero.
FivePointSystem::Solved FivePointSystem::remove_imbalance(double* b) {
  const Buffer<double>& unit = unit_source();
  const auto [sum, magnitude] = totals(scheme_.stencil(), b);
  const double imbalance = sum / totals(scheme_.stencil(), unit.data())[0];
  for (Index n = 0; n < unit.size(); ++n) b[n] -= imbalance * unit[n];
  return {.imbalance = imbalance, .relative_imbalance = magnitude > 0 ? std::abs(sum) / magnitude : 0};
}

FivePointSystem::Solved FivePointSystem::solve(double* b, double* x, double known_size, double target) {
  if (!scheme_.singular()) return {.refined = solver().solve(b, x, known_size, target)};
  if (scheme_.stencil().symmetric) {
    Solved solved = remove_imbalance(b);
    solved.refined = solver().solve(b, x, known_size, target);
    return solved;
  }

  // Nothing passes through the leak just when the right side is balanced.
  const Buffer<double>& unit = unit_source();
  if (unit_response_.data() == nullptr) {
    Buffer<double> response;
    comm().together([&] { response = Buffer<double>(unit.size()); });
    solver().solve(unit.data(), response.data(), 0, target);
    unit_response_ = response;
  }
  Solved solved{.refined = solver().solve(b, x, known_size, target)};
  solved.imbalance = at_leak(x) / at_leak(unit_response_.data());
  const double magnitude = totals(scheme_.stencil(), b)[1];
  if (magnitude > 0) {
    solved.relative_imbalance =
        std::abs(solved.imbalance) * totals(scheme_.stencil(), unit.data())[1] / magnitude;
  }
  for (Index n = 0; n < unit.size(); ++n) {
    b[n] -= solved.imbalance * unit[n];
    x[n] -= solved.imbalance * unit_response_[n];
  }
  return solved;
}

double FivePointSystem::imbalance(const Problem& problem) {
  const Buffer<double> b = node_buffer();
  static_cast<void>(scheme_.right_side(problem, b.data()));
  if (scheme_.stencil().symmetric) return remove_imbalance(b.data()).imbalance;
  return solve(b.data(), node_buffer().data()).imbalance;
}

Buffer<double> FivePointSystem::node_buffer() const {
  Buffer<double> nodes;
  comm().together(
      [&] { nodes = Buffer<double>(scheme_.node_slabs().of(comm().rank()).size() * (grid_.x.cells() + 1)); });
  return nodes;
}

double* FivePointSystem::unknowns_in(const Buffer<double>& nodes) const noexcept {
  return nodes.data() + nodes.size() - scheme_.stencil().local_size();
}

NodalSolution FivePointSystem::to_nodes(const BoundaryNodes& boundary, const Buffer<double>& nodes) const {
  const FivePoint::Totals local = scheme_.to_nodes(boundary, unknowns_in(nodes), nodes.data());
  std::array<double, 3> extremes{-local.range.low, local.range.high, 0};
  if (std::isnan(local.range.low)) extremes = {0, 0, 1};
  comm().max(extremes);
  if (extremes[2] > 0) throw NotConverged("the solution overflows double precision");

  const Axis& y_axis = grid_.y.value();
  std::optional<double> integral = comm().sum(local.integral);
  double mean = 0;
  if (scheme_.singular()) {
    mean = *std::exchange(integral, std::nullopt) / grid_.x.length() / y_axis.length();
    for (double& value : nodes.span()) value -= mean;
  }
  return {.comm = comm(),
          .grid = grid_,
          .slabs = scheme_.node_slabs(),
          .u = nodes.span(),
          .storage = nodes.memory(),
          .integral = integral,
          .report = {.cells = {grid_.x.cells(), y_axis.cells()},
                     .unknowns = scheme_.stencil().size(),
                     .ranks = comm().size(),
                     .range = {-extremes[0] - mean, extremes[1] - mean},
                     .warnings = boundary.warnings()}};
}

}  // namespace ellix::detail
