#include "solve/1d/chain_solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>

namespace ellix::detail {
namespace {

constexpr int inverse_iterations = 3;

std::vector<const Element*> elements_of(const std::vector<const Piece*>& pieces) {
  std::vector<const Element*> elements(pieces.size());
  std::transform(pieces.begin(), pieces.end(), elements.begin(), [](const Piece* p) { return &p->element; });
  return elements;
}

}  // namespace

ChainSolver::ChainSolver(const Operator1D& op, std::vector<const Piece*> pieces,
                         const SolverSettings& settings)
    : op_(op),
      pieces_(std::move(pieces)),
      elements_(elements_of(pieces_)),
      chain_(op, elements_),
      system_(chain_.system(elements_)),
      factors_(std::make_shared<BandedLu>(system_)),
      settings_(settings) {}

std::vector<double> ChainSolver::right_side(const Loads& loads, const std::array<double, 2>& g) const {
  std::vector<double> b = chain_.right_side(g);
  for (std::size_t e = 0; e < loads.size(); ++e) chain_.set_load(b, e, loads[e]);
  return system_.scaled(std::move(b));
}

void ChainSolver::solve(const std::array<double, 2>& g) {
  Loads loads(pieces_.size());
  std::transform(pieces_.begin(), pieces_.end(), loads.begin(), [](const Piece* p) { return p->reduced; });
  b_ = right_side(loads, g);
  Loads unit(op_.has_null_space() ? loads.size() : 0);
  for (std::size_t e = 0; e < unit.size(); ++e) unit[e] = elements_[e]->reduce(pieces_[e]->unit_load.data());
  x_.resize(b_.size());
  result_ =
      LinearSolver(linear_system(system_, Elimination::pivoted, right_side(unit, {}), factors_), settings_)
          .solve(b_.data(), x_.data());
  if (!op_.has_null_space()) return find_polynomials(loads);

  for (std::size_t e = 0; e < loads.size(); ++e) {
    GaussValues balanced{};
    for (std::size_t j = 0; j < balanced.size(); ++j) {
      const double load = pieces_[e]->load[j];
      const double rest = load - shift() * pieces_[e]->unit_load[j];
      balanced[j] = std::abs(rest) > 1e-14 * std::abs(load) ? rest : 0;
    }
    loads[e] = elements_[e]->reduce(balanced.data(), pieces_[e]->sheet);
  }
  find_polynomials(loads);

  double mean = 0;
  for (std::size_t e = 0; e < loads.size(); ++e) {
    mean += polynomials_[e].coefficients[0] * elements_[e]->width() / op_.length();
  }
  for (LegendreSeries& polynomial : polynomials_) polynomial.coefficients[0] -= mean;
}

void ChainSolver::find_polynomials(const Loads& loads) {
  polynomials_.resize(loads.size());
  for (std::size_t e = 0; e < loads.size(); ++e) {
    const ElementEnds ends = chain_.ends(x_, e);
    polynomials_[e] =
        adaptive_rule().series(elements_[e]->slopes(loads[e], ends).data()).integral(ends.u_left);
  }
}

std::size_t ChainSolver::breakpoint_of_largest(std::span<const double> x) const {
  std::size_t best = 0;
  for (std::size_t column = 0; column < x.size(); column += 2) {
    if (std::abs(x[column]) > std::abs(x[best])) best = column;
  }
  return best / 2;
}

/// A row of the inverse: what a unit on the right side of each equation adds to u at the breakpoint.
std::vector<double> ChainSolver::influence_on(std::size_t breakpoint) {
  std::vector<double> influence(b_.size());
  influence[chain_.column(breakpoint)] = 1;
  factors_->solve_transposed(influence);
  return influence;
}

double ChainSolver::rounding_error(double u_size) {
  if (u_size == 0) return 0;
  // A term b u' counts at the size it would have if u varied over the whole line.
  std::vector<double> sizes(b_.size());
  std::vector<double> drifts(b_.size());
  for (std::size_t e = 0; e < pieces_.size(); ++e) {
    for (std::size_t which = 0; which < 2; ++which) {
      const std::size_t row = chain_.first_row(e) + which;
      drifts[row] = std::abs(pieces_[e]->drift_size.relations[which]) / op_.length();
      sizes[row] = std::abs(pieces_[e]->load_size.relations[which]) +
                   drifts[row] * std::abs(polynomials_[e].coefficients[0]);
    }
  }
  sizes = system_.scaled(std::move(sizes));
  const std::vector<double> terms = system_.term_sizes(x_);
  std::transform(sizes.begin(), sizes.end(), terms.begin(), sizes.begin(), std::plus{});

  // Where the flow runs out to both sides, the solution may hang on exponentially small terms that no
  // polynomial represents. Only a vast response to those terms gives that away, wherever u happens to be
  // small.
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const double drift_response = epsilon * worst_response(system_.scaled(std::move(drifts)));
  return epsilon * (8 * u_size + worst_response(sizes)) +
         (drift_response > 1e-3 ? drift_response * u_size : 0);
}

/// The most that u changes at a breakpoint when each right side changes by its size.
double ChainSolver::worst_response(std::span<const double> sizes) {
  // Random signs find the most sensitive breakpoint, for which the worst signs are then known.
  std::minstd_rand random(1);
  std::vector<double> trial(sizes.begin(), sizes.end());
  for (double& value : trial) value *= std::uniform_real_distribution(-1.0, 1.0)(random);
  factors_->solve(trial);
  const std::vector<double> influence = influence_on(breakpoint_of_largest(trial));
  double sum = 0;
  for (std::size_t row = 0; row < sizes.size(); ++row) sum += std::abs(influence[row]) * sizes[row];
  return sum;
}

std::vector<double> ChainSolver::error_indicators(const ChainSolver& fine) {
  std::vector<double> better(x_.size());
  std::vector<double> work(x_.size());
  for (std::size_t breakpoint = 0; 2 * breakpoint < x_.size(); ++breakpoint) {
    const std::size_t from = fine.chain_.column(2 * breakpoint);
    better[2 * breakpoint] = fine.x_[from];
    better[2 * breakpoint + 1] =
        fine.x_[from + 1] * (fine.chain_.flux_scale(2 * breakpoint) / chain_.flux_scale(breakpoint));
    work[2 * breakpoint] = better[2 * breakpoint] - x_[2 * breakpoint];
  }
  const std::vector<double> influence = influence_on(breakpoint_of_largest(work));
  system_.residual(b_.data(), better.data(), work.data());
  std::vector<double> shares(pieces_.size());
  for (std::size_t e = 0; e < shares.size(); ++e) {
    const std::size_t row = chain_.first_row(e);
    shares[e] = std::abs(influence[row] * work[row] + influence[row + 1] * work[row + 1]);
  }
  return shares;
}

/// Inverse iteration for the least eigenvalue of  L u = μ W u,  where W holds the terms that feed u.
double ChainSolver::resonance_distance() {
  const GaussRule& rule = adaptive_rule();
  // The start has no symmetry, and so a part of every mode.
  std::vector<GaussValues> u(pieces_.size());
  for (std::size_t e = 0; e < u.size(); ++e) {
    for (std::size_t j = 0; j < rule.size; ++j) {
      const double x = elements_[e]->interval().low + elements_[e]->width() * rule.points[j];
      u[e][j] = 0.3 / (1.3 - (x - op_.interval().low) / op_.length());
    }
  }
  std::array<double, 2> at_ends{u.front().front(), u.back().back()};

  double size = 1;
  Loads loads(pieces_.size());
  for (int iteration = 0; iteration < inverse_iterations; ++iteration) {
    for (std::size_t e = 0; e < u.size(); ++e) {
      for (std::size_t j = 0; j < rule.size; ++j) u[e][j] *= std::max(0.0, -pieces_[e]->reaction[j]) / size;
      loads[e] = elements_[e]->reduce(u[e].data());
    }
    for (std::size_t side = 0; side < 2; ++side) {
      const End1D& end = op_.ends()[side];
      at_ends[side] *= !end.dirichlet() && end.a / end.b < 0 ? -end.a / size : 0;
    }
    std::vector<double> x = right_side(loads, at_ends);
    factors_->solve(x);

    at_ends = {x[0], x[chain_.column(u.size())]};
    size = 0;
    for (std::size_t e = 0; e < u.size(); ++e) {
      const ElementEnds ends = chain_.ends(x, e);
      u[e] = rule.apply(rule.integration, elements_[e]->slopes(loads[e], ends).data());
      for (double& value : u[e]) size = std::max(size, std::abs(value += ends.u_left));
    }
    if (!std::isnormal(size)) break;
  }
  return 1 / size;
}

}  // namespace ellix::detail
