#include "solve/nonlinear/ties.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <cmath>

#include "ellix/error.hpp"
#include "formula/quasilinear.hpp"

namespace ellix::detail {

namespace {

using formula::Expr;
using formula::number;
using formula::Op;
using Kind = formula::Unknown::Kind;

Expr tied(std::size_t state, Kind end) { return formula::unknown({static_cast<int>(state), 0, 0, end}); }

/// The expression at x, in terms of the state at one end. Highest derivatives are taken as zero.
Expr taken_at(const Ode& ode, const Expr& expression, double x, Kind end) {
  formula::Replacements values;
  for (const Expr& part : formula::known_parts({&expression, 1}))
    values[part] = number(formula::Program(part)(x, 0));
  for (const Expr& node : unknowns_in(expression)) {
    const Kind own = node->unknown.kind;
    const std::size_t quantity = ode.quantity_of(node);
    values[node] = quantity >= ode.layout.states
                       ? number(0)
                       : tied(quantity, own == Kind::at_low || own == Kind::at_high ? own : end);
  }
  return substitute(expression, std::move(values));
}

double value_at(const Ode& ode, const Expr& expression, double x, std::span<const double> quantities) {
  formula::Replacements values;
  for (const Expr& node : unknowns_in(expression)) values[node] = number(quantities[ode.quantity_of(node)]);
  return formula::Program(substitute(expression, std::move(values)))(x, 0);
}

/// factor d/dx(flux)
struct Divergence {
  Expr factor;
  Expr flux;
};

/// The terms of an expression that are derivatives. A plain u'' counts as dx(u').
std::vector<Divergence> divergences_in(const Ode& ode, const Expr& expression) {
  formula::Replacements names;
  formula::Replacements back;
  std::vector<std::pair<Expr, Expr>> fluxes;
  for (const Expr& term : outer_derivatives(expression)) {
    const Expr name = formula::unknown({-1 - static_cast<int>(names.size())});
    back[names[term] = name] = term;
    fluxes.emplace_back(name, term->operands[0]);
  }
  const Expr named = substitute(expression, names);
  for (const Expr& node : unknowns_in(named)) {
    if (node->unknown.dx > 0 && node->unknown.kind == Kind::function)
      fluxes.emplace_back(node, formula::unknown({node->unknown.index, node->unknown.dx - 1}));
  }
  std::vector<Divergence> terms;
  terms.reserve(fluxes.size());
  for (const auto& [name, flux] : fluxes)
    terms.push_back({ode.expanded(substitute(partial(named, name), back)), flux});
  return terms;
}

bool holds_highest(const Ode& ode, const Expr& expression) {
  return std::ranges::any_of(unknowns_in(expression),
                             [&](const Expr& node) { return ode.quantity_of(node) >= ode.layout.states; });
}

/// Whether a coefficient of equation j, over that of its highest derivative, grows without bound at an end.
bool is_singular(const Ode& ode, std::size_t j, double end, double inward) {
  const std::vector<double> typical(ode.layout.quantities(), 0.731);
  const auto ratio = [&](double distance) {
    const auto slope = [&](const Expr& node) {
      return std::abs(value_at(ode, partial(ode.equations[j], node), end + distance * inward, typical));
    };
    double largest = 0;
    for (const Expr& node : unknowns_in(ode.equations[j])) largest = std::max(largest, slope(node));
    return largest / slope(ode.quantities[ode.layout.states + j]);
  };
  return ratio(1e-9) > 100 * ratio(1e-6);
}

/// A bounded solution of a singular equation of the first or second order satisfies the equation's limit.
/// Other unknowns are even about the end.
void add_regularity(const Ode& ode, double end, double inward, Kind which, std::vector<Expr>& rows) {
  const double near = end + std::copysign(std::max(1e-17 * std::abs(inward), 4e-16 * std::abs(end)), inward);
  for (std::size_t j = 0; j < ode.system().unknowns.size(); ++j) {
    const std::size_t order = ode.layout.orders[j];
    if (order > 0 && order <= 2 && is_singular(ode, j, end, inward)) {
      const Expr limit = taken_at(ode, ode.equations[j], near, which);
      // It is scaled to a slope of about one, so that it does not swamp the norm of the residual.
      double largest = 0;
      for (const Expr& node : unknowns_in(limit)) {
        const Expr slope = partial(limit, node);
        if (is_constant(slope)) largest = std::max(largest, std::abs(slope->value));
      }
      rows.push_back(limit / number(largest > 0 ? largest : 1));
      continue;
    }
    for (std::size_t d = 1; d < order; d += 2) rows.push_back(tied(ode.layout.quantity(j, d), which));
  }
}

void require_count(const Ode& ode, std::size_t given) {
  if (given == ode.layout.states) return;
  const Residuals& system = ode.system();
  std::vector<std::string> parts;
  parts.reserve(ode.layout.unknowns());
  for (std::size_t j = 0; j < system.unknowns.size(); ++j)
    parts.push_back(fmt::format("{} for {}", system.orders[j], system.unknowns[j]));
  for (const Residuals::Parameter& parameter : system.parameters)
    parts.push_back("1 for the parameter " + parameter.name);
  system.boundary.fail(fmt::format("the problem needs {} boundary condition{} ({}), but has {}",
                                   ode.layout.states, ode.layout.states == 1 ? "" : "s",
                                   fmt::join(parts, ", "), given));
}

}  // namespace

Ties::Ties(const Ode& ode, const std::vector<Expr>& rows) : states_(ode.layout.states) {
  std::vector<Expr> inputs;
  for (const Kind end : {Kind::at_low, Kind::at_high}) {
    for (std::size_t s = 0; s < states_; ++s) inputs.push_back(tied(s, end));
  }
  std::vector<Expr> outputs = rows;
  for (const Expr& row : rows) {
    for (const Expr& input : inputs) outputs.push_back(make(Op::finite_or_zero, partial(row, input)));
  }
  kernel_ = std::make_shared<const formula::Kernel>(outputs, inputs);
}

std::vector<double> Ties::operator()(const double* low, const double* high) const {
  std::vector<double> inputs(low, low + states_);
  inputs.insert(inputs.end(), high, high + states_);
  std::vector<double> outputs(states_ * (1 + 2 * states_));
  kernel_->evaluate(1, nullptr, inputs.data(), outputs.data());
  return outputs;
}

Ties Ties::at_ends(const Ode& ode, const Interval& interval) {
  const Residuals& system = ode.system();
  std::vector<Expr> rows;
  const auto add = [&](std::size_t list, double x, Kind end) {
    const std::size_t before = rows.size();
    for (const Expr& condition : system.conditions[list]) {
      rows.push_back(taken_at(ode, condition, x, end));
      if (std::ranges::any_of(operands_first(rows.back()),
                              [](const Expr& e) { return !std::isfinite(e->value); }))
        system.boundary.fail(fmt::format("a boundary condition is not finite at x = {:g}", x));
    }
    if (list < 2 && system.regular[list])
      add_regularity(ode, x, interval.low + interval.high - 2 * x, end, rows);
    return rows.size() - before;
  };
  const std::size_t coupled = add(2, interval.low, Kind::at_low);
  add(0, interval.low, Kind::at_low);
  const std::size_t at_high = add(1, interval.high, Kind::at_high);
  require_count(ode, rows.size());
  Ties ties(ode, rows);
  ties.coupled = coupled;
  ties.at_high = at_high;
  return ties;
}

Ties Ties::across(const Ode& ode, const Interval& joint) {
  const auto low = [&](const Expr& e) { return taken_at(ode, e, joint.low, Kind::at_low); };
  const auto high = [&](const Expr& e) { return taken_at(ode, e, joint.high, Kind::at_high); };
  const auto mean = [&](const Expr& e) { return (low(e) + high(e)) / number(2); };
  std::vector<Expr> rows;
  for (std::size_t j = 0; j < ode.layout.unknowns(); ++j) {
    if (j >= ode.system().unknowns.size()) {
      rows.push_back(tied(ode.layout.first[j], Kind::at_high) - tied(ode.layout.first[j], Kind::at_low));
      continue;
    }
    // Each integration takes one derivative off every term, and drops the terms that have none.
    std::vector<Divergence> terms{{number(1), ode.typed[j]}};
    for (std::size_t level = 0; level < ode.layout.orders[j]; ++level) {
      std::vector<Divergence> integrated;
      Expr jump = number(0);
      for (const Divergence& outer : terms) {
        for (const auto& [factor, flux] : divergences_in(ode, outer.flux)) {
          if (level == 0 && holds_highest(ode, factor * ode.expanded(flux)) &&
              holds_highest(ode, partial(ode.equations[j], ode.quantities[ode.layout.states + j])))
            throw InputError(
                "at a point load or a jump in a flux, the equation must be linear in its highest derivative");
          integrated.push_back({outer.factor * mean(factor), flux});
          jump = jump + integrated.back().factor * (high(ode.expanded(flux)) - low(ode.expanded(flux)));
        }
      }
      for (const Ode::PointLoad& load : ode.loads) {
        if (level == 0 && load.equation == j && load.position >= joint.low && load.position <= joint.high)
          jump = jump + mean(load.strength);
      }
      rows.push_back(jump);
      terms = std::move(integrated);
    }
  }
  return {ode, rows};
}

bool needs_joints(const Ode& ode) {
  const auto is_rough = [](const Expr& term) {
    return std::ranges::any_of(formula::known_parts({term->operands.data(), 1}),
                               [](const Expr& e) { return e->traits.rough; });
  };
  return !ode.loads.empty() || std::ranges::any_of(ode.typed, [&](const Expr& e) {
    return std::ranges::any_of(outer_derivatives(e), is_rough);
  });
}

double flux_at(const Ode& ode, double x, std::span<const double> quantities) {
  if (ode.layout.orders[0] == 0) return 0;
  const Expr& below_highest = ode.quantities[ode.layout.orders[0] - 1];
  double flux = 0;
  double conductivity = 0;
  for (const Divergence& term : divergences_in(ode, ode.typed[0])) {
    const Expr inner = ode.expanded(term.flux);
    const Expr slope = partial(inner, below_highest);
    if (is_number(slope, 0)) continue;
    flux += value_at(ode, term.factor * inner, x, quantities);
    conductivity += value_at(ode, term.factor * slope, x, quantities);
  }
  return conductivity < 0 ? flux : -flux;
}

}  // namespace ellix::detail
