// Reading a 1D problem that is nonlinear, a system, of another order than two, or on an infinite interval.
#include <fmt/format.h>
#include <algorithm>
#include <cmath>

#include "formula/quasilinear.hpp"
#include "formula/spelling.hpp"
#include "problem/coordinates.hpp"
#include "problem/sections.hpp"

namespace ellix::detail {

namespace {

using formula::Expr;
using formula::Source;
using formula::Unknown;

/// Collocation keeps its accuracy, and the equations of mechanics end, at this order.
constexpr int highest_order = 4;

std::string word_of(const Setting& item) { return formula::lower_case(formula::trimmed(item.text().text)); }
bool is_word(const Setting& item) { return word_of(item) == "periodic" || word_of(item) == "regular"; }

const Setting* end_of(const Setting& table, const Problem& problem, bool high) {
  const Setting* own = table.find(high ? "right" : "left");
  const bool on_axis = is_on_axis(problem, formula::Variable::x, high ? problem.x.high : problem.x.low);
  return own != nullptr || on_axis ? own : table.find("all");
}

/// Of pieces with a `where`, the first that holds at the end.
std::vector<const Setting*> conditions_in(Reading& reading, const Setting& side, double position) {
  std::vector<const Setting*> found;
  for (const Setting& item : side.items()) {
    if (item.kind != Setting::Kind::table) {
      found.push_back(&item);
      continue;
    }
    item.allow_only({"where", "condition", "name"});
    const Setting* where = item.find("where");
    if (item.find("condition") == nullptr) item.fail("this piece has no 'condition'");
    if (where != nullptr && formula::Program(reading.scope->function(where->text()))(position, 0) == 0)
      continue;
    found.push_back(item.find("condition"));
    if (where != nullptr) break;
  }
  return found;
}

Expr expanded(formula::Scope& scope, const Expr& residual, const Source& source) {
  return scope.located(source, [&] { return scope.calculus().expanded(residual); });
}

/// Gives each unknown an equation that holds its highest derivative, by augmenting paths (Kuhn's method).
bool assign(std::size_t equation, const std::vector<std::vector<std::size_t>>& holds,
            std::vector<std::size_t>& equation_of) {
  const std::size_t none = holds.size();
  std::vector<std::size_t> reached_from(none, none);
  std::vector<std::size_t> queue{equation};
  for (std::size_t next = 0; next < queue.size(); ++next) {
    for (std::size_t j : holds[queue[next]]) {
      if (reached_from[j] != none) continue;
      reached_from[j] = queue[next];
      if (equation_of[j] != none) {
        queue.push_back(equation_of[j]);
        continue;
      }
      while (j != none) {
        const auto before =
            static_cast<std::size_t>(std::ranges::find(equation_of, reached_from[j]) - equation_of.begin());
        equation_of[j] = reached_from[j];
        j = before;
      }
      return true;
    }
  }
  return false;
}

void read_equations(formula::Scope& scope, const Setting& list, Residuals& system) {
  const std::size_t count = system.unknowns.size();
  system.orders.assign(count, -1);
  std::vector<std::vector<Expr>> nodes;
  for (const Setting& item : list.items()) {
    system.equations.push_back(scope.relation(item.text()));
    for (const Expr& node :
         nodes.emplace_back(unknowns_in(expanded(scope, system.equations.back(), item.text())))) {
      if (node->unknown.kind == Unknown::Kind::normal)
        item.fail("u_n has a meaning only in a boundary condition");
      if (node->unknown.dx > highest_order)
        item.fail("ellix solves equations up to the fourth order; name a derivative as another unknown");
      if (node->unknown.kind != Unknown::Kind::function) continue;
      int& order = system.orders.data()[node->unknown.index];
      order = std::max(order, node->unknown.dx);
    }
  }
  std::vector<std::vector<std::size_t>> holds(count);
  for (std::size_t j = 0; j < count; ++j) {
    if (system.orders[j] < 0)
      list.key.fail(fmt::format("no equation holds the unknown {}", system.unknowns[j]));
    for (std::size_t i = 0; i < count; ++i) {
      if (std::ranges::count(nodes[i], formula::unknown({static_cast<int>(j), system.orders[j]})) > 0)
        holds[i].push_back(j);
    }
  }
  if (std::ranges::max(system.orders) == 0)
    list.key.fail("the equation holds no derivative, so it is no boundary value problem");
  system.equation_of.assign(count, count);
  for (std::size_t i = 0; i < count; ++i) {
    if (!assign(i, holds, system.equation_of))
      list.items()[i].fail(
          "the equations cannot be solved for the highest derivative of each unknown: none is left for this "
          "one. Differentiate it, or use it to eliminate an unknown");
  }
}

Expr read_condition(formula::Scope& scope, const Source& source, const formula::Context& context,
                    const Residuals& system) {
  Expr residual = expanded(scope, scope.relation(source, context), source);
  if (residual->traits.on_delta) source.fail("delta(...) can stand only in an equation");
  if (!residual->traits.on_unknown) source.fail("this condition says nothing about an unknown");
  for (const Expr& node : unknowns_in(residual)) {
    const auto& [index, dx, dy, kind] = node->unknown;
    if (kind == Unknown::Kind::parameter) continue;
    const std::string& name = system.unknowns.data()[index];
    if (context.ends && kind <= Unknown::Kind::normal)
      source.fail(fmt::format("say at which end {0} is meant, as in {0}({1:g})", name, context.ends->low));
    if (dx >= system.orders.data()[index])
      source.fail(fmt::format(
          "the equations are of order {} in {}, so a condition can hold only its derivatives of lower order",
          system.orders.data()[index], name));
  }
  return residual;
}

void read_conditions(Reading& reading, const Setting& table, const Problem& problem, Residuals& system) {
  table.allow_only({"left", "right", "both", "all"});
  system.boundary = table.key;
  std::array<const Setting*, 2> periodic{};
  for (const bool high : {false, true}) {
    const double position = high ? problem.x.high : problem.x.low;
    const Setting* side = end_of(table, problem, high);
    system.regular[high ? 1 : 0] = side == nullptr && is_on_axis(problem, formula::Variable::x, position);
    if (side == nullptr) continue;
    for (const Setting* item : conditions_in(reading, *side, position)) {
      if (!is_word(*item)) {
        system.conditions[high ? 1 : 0].push_back(
            read_condition(*reading.scope, item->text(), context_at_end(problem, high), system));
      } else if (std::isinf(position)) {
        item->fail(
            "at infinity, give the limit of the unknown or of a derivative, such as \"u = 0\" or \"u' = 0\"");
      } else if (word_of(*item) == "regular") {
        system.regular[high ? 1 : 0] = true;
      } else {
        periodic[high ? 1 : 0] = item;
      }
    }
  }
  if ((periodic[0] == nullptr) != (periodic[1] == nullptr))
    periodic[periodic[0] != nullptr ? 0 : 1]->fail("this end is periodic, so the other must be periodic too");
  for (int j = 0; periodic[0] != nullptr && j < std::ssize(system.orders); ++j) {
    for (int d = 0; d < system.orders.data()[j]; ++d)
      system.conditions[2].push_back(formula::unknown({j, d, 0, Unknown::Kind::at_low}) -
                                     formula::unknown({j, d, 0, Unknown::Kind::at_high}));
  }
  if (const Setting* both = table.find("both")) {
    for (const Setting& item : both->items())
      system.conditions[2].push_back(
          read_condition(*reading.scope, item.text(), {.ends = problem.x}, system));
  }
}

}  // namespace

bool is_system(Reading& reading, const Setting& root, const Problem& problem) {
  const formula::Vocabulary& words = reading.scope->vocabulary();
  const Setting* boundary = root.find("boundary");
  if (problem.y || boundary == nullptr) return false;
  if (words.unknowns.size() > 1 || !words.parameters.empty() || std::isinf(problem.x.high - problem.x.low) ||
      boundary->find("both") != nullptr)
    return true;
  const Expr equation = reading.scope->relation(root.find("equation")->items()[0].text());
  if (!is_linear(equation) || (order_of(equation) > 0 && order_of(equation) != 2)) return true;
  for (const bool high : {false, true}) {
    const Setting* side = end_of(*boundary, problem, high);
    if (side == nullptr) continue;
    const auto conditions = conditions_in(reading, *side, high ? problem.x.high : problem.x.low);
    const auto is_nonlinear = [&](const Setting* item) {
      return word_of(*item).find('=') != std::string::npos &&
             !is_linear(reading.scope->relation(item->text(), context_at_end(problem, high)));
    };
    if (conditions.size() > 1 || std::ranges::any_of(conditions, is_nonlinear)) return true;
  }
  return false;
}

std::vector<Expr> read_guesses(Reading& reading, const Setting& root) {
  const std::vector<std::string>& names = reading.scope->vocabulary().unknowns;
  std::vector<Expr> guesses(names.size());
  const Setting* guess = root.find("guess");
  if (guess == nullptr) return guesses;
  if (guess->kind != Setting::Kind::table) {
    if (guess->items().size() != names.size())
      guess->key.fail(fmt::format(
          "name the unknown that each guess is for, as in guess = {{ {} = \"1 - x\" }}", names[0]));
    for (std::size_t j = 0; j < names.size(); ++j)
      guesses[j] = reading.scope->function(guess->items()[j].text());
    return guesses;
  }
  for (const Setting& entry : guess->children) {
    const auto name = std::ranges::find(names, formula::spelt_out(formula::normal_name(entry.key.text)),
                                        [](const std::string& n) { return formula::spelt_out(n); });
    if (name == names.end())
      entry.key.fail("'" + entry.key.text + "' is not one of the unknowns" +
                     formula::suggestion(entry.key.text, names));
    guesses.data()[name - names.begin()] = reading.scope->function(entry.text());
  }
  return guesses;
}

Residuals read_system(Reading& reading, const Setting& root, const Problem& problem) {
  const formula::Vocabulary& words = reading.scope->vocabulary();
  Residuals system{words.unknowns, read_guesses(reading, root)};
  for (std::size_t p = 0; p < words.parameters.size(); ++p)
    system.parameters.push_back({words.parameters[p], reading.number(root.find("parameters")->children[p])});
  read_equations(*reading.scope, *root.find("equation"), system);
  read_conditions(reading, *root.find("boundary"), problem, system);
  return system;
}

}  // namespace ellix::detail
