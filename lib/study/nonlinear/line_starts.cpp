#include "study/nonlinear/line_starts.hpp"

#include <cmath>
#include <numeric>

namespace ellix::detail {

namespace {

/// The state at the high end, from that at the low one, for polynomials.
std::vector<double> carried(const StateLayout& layout, std::vector<double> state, double distance) {
  std::vector<double> values(layout.quantities());
  state.resize(layout.stride());
  evaluate_cell(layout, state.data(), distance, Basis::of_stages()[stages], values.data());
  return values;
}

/// One Gauss-Newton step of least length, in which a derivative costs far more than a value. Conditions that
/// contradict earlier ones are left out. Returns whether the state has settled.
bool approach_conditions(const LineProblem& problem, std::vector<double>& state) {
  const StateLayout& layout = problem.ode.layout;
  const std::size_t n = layout.states;
  const double length = problem.interval.high - problem.interval.low;
  const std::vector<double> ties = problem.ends(state.data(), carried(layout, state, length).data());
  std::vector<double> freedom(n);
  std::vector<std::vector<double>> rows(n, std::vector<double>(n + 1));
  std::vector<bool> wanted(n);
  for (std::size_t j = 0; j < problem.ode.system().unknowns.size(); ++j) {
    for (std::size_t d = 0; d < layout.orders[j]; ++d) {
      const std::size_t s = layout.first[j] + d;
      std::vector<double> unit(n);
      unit[s] = freedom[s] = std::pow(0.03 / length, d);
      const std::vector<double> far = carried(layout, unit, length);
      for (std::size_t i = 0; i < n; ++i) {
        const double* slopes = &ties[n + i * 2 * n];
        rows[i][s] =
            slopes[s] * freedom[s] + std::inner_product(slopes + n, slopes + 2 * n, far.begin(), 0.0);
        // A slope alone says little about the size of a solution of second order, which may have a layer
        // there.
        wanted[i] = wanted[i] || ((d == 0 || layout.orders[j] > 2) && (slopes[s] != 0 || slopes[n + s] != 0));
      }
    }
  }
  std::vector<double> step(n);
  std::vector<std::vector<double>> basis;
  const auto dot = [n](const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.data(), a.data() + n, b.data(), 0.0);
  };
  for (std::size_t i = 0; i < n; ++i) {
    std::vector<double>& row = rows[i];
    row[n] = ties[i];
    const double before = dot(row, row);
    for (const std::vector<double>& earlier : basis) {
      const double share = dot(row, earlier);
      for (std::size_t s = 0; s <= n; ++s) row[s] -= share * earlier[s];
    }
    const double left = std::sqrt(dot(row, row));
    if (!wanted[i] || !(left * left > 1e-20 * before) || !std::isfinite(row[n] / left)) continue;
    for (double& value : row) value /= left;
    for (std::size_t s = 0; s < n; ++s) step[s] += row[s] * row[n] * freedom[s];
    basis.push_back(row);
  }
  for (std::size_t s = 0; s < n; ++s) state[s] -= step[s];
  return dot(step, step) <= 1e-16 * dot(state, state);
}

}  // namespace

Spline first_iterate(const LineProblem& problem, LineMesh mesh, const Start& start) {
  const StateLayout& layout = problem.ode.layout;
  const Residuals& system = problem.ode.system();
  const std::size_t functions = system.unknowns.size();
  const double low = problem.interval.low;
  const double length = problem.interval.high - low;
  std::vector<double> state(layout.states);
  for (std::size_t j = 0; j < layout.unknowns(); ++j) {
    if (layout.orders[j] > 0)
      state[layout.first[j]] = j < functions ? start.base : system.parameters[j - functions].guess;
  }
  // A fourth power that is overshot by far loses only a quarter in each step.
  for (int step = 0; start.fitted && step < 100 && !approach_conditions(problem, state); ++step) {
  }

  const std::vector<double> far = carried(layout, state, length);
  std::vector<std::optional<formula::Program>> added(layout.quantities());
  const formula::Expr t = (coordinate(formula::Variable::x) - formula::number(low)) / formula::number(length);
  for (std::size_t j = 0; j < functions; ++j) {
    const std::size_t q = layout.quantity(j, 0);
    const double size = layout.orders[j] > 0 ? std::max(std::abs(state[q]), std::abs(far[q])) : 0;
    const bool guessed = start.guessed && system.guesses[j];
    formula::Expr e =
        guessed ? system.guesses[j]
                : formula::number(4 * start.bulge * (size > 0 ? size : 1)) * t * (formula::number(1) - t);
    if (!guessed && layout.orders[j] == 0) e = e + formula::number(start.base);
    if (guessed) std::fill_n(state.data() + layout.first[j], layout.orders[j], 0);
    formula::Differentiator derivative(formula::Variable::x, problem.interval);
    for (std::size_t d = 0; d <= layout.orders[j] && !is_number(e, 0); ++d) {
      added[layout.quantity(j, d)].emplace(d > 0 ? make(formula::Op::finite_or_zero, e) : e);
      if (d < layout.orders[j]) e = derivative(e);
    }
  }
  return Spline::of(layout, std::move(mesh), [&](double x, double* values) {
    std::ranges::copy(carried(layout, state, x - low), values);
    for (std::size_t q = 0; q < added.size(); ++q) values[q] += added[q] ? (*added[q])(x, 0) : 0;
  });
}

}  // namespace ellix::detail
