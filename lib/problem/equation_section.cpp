#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "formula/linear_form.hpp"
#include "formula/quasilinear.hpp"
#include "formula/spelling.hpp"
#include "problem/coordinates.hpp"
#include "problem/field_source.hpp"
#include "problem/point_sources.hpp"
#include "problem/sections.hpp"

namespace ellix::detail {
namespace {

using formula::Expr;
using formula::LinearForm;
using formula::Source;
using formula::Term;
using formula::Variable;

/// Whether a comparison by == makes a coefficient differ from its limit, on a line inside the domain.
bool acts_on_a_line(const LinearForm& terms, const formula::Domain& domain) {
  for (const Expr& coefficient : terms.coefficients) {
    for (const Expr& test : operands_first(coefficient, [](const Expr& e) { return !e->traits.may_jump; })) {
      if (test->op != formula::Op::equal || test->operands[0]->traits.rough ||
          test->operands[1]->traits.rough)
        continue;
      const formula::Program on(substitute(coefficient, {{test, formula::number(1)}}));
      const formula::Program off(substitute(coefficient, {{test, formula::number(0)}}));
      const Variable along = test->traits.on_x ? Variable::x : Variable::y;
      const Interval& range = domain.along(along == Variable::x ? Variable::y : Variable::x);
      const double across = std::lerp(range.low, range.high, 0.4813);
      for (const double at : formula::BreakFinder(test, along)(domain.along(along), across)) {
        // Beside the line, so that a guard such as if(x == 0, 1, sin(x)/x) gives its limit.
        const double beside = std::lerp(at, domain.along(along).high, 1e-6);
        const Point p = along == Variable::x ? Point{beside, across} : Point{across, beside};
        if (std::abs(on(p.x, p.y) - off(p.x, p.y)) > 1e-3 * std::abs(on(p.x, p.y))) return true;
      }
    }
  }
  return false;
}

struct Side {
  const char* name;
  std::vector<Condition> Boundary::*pieces;
  Variable across;
  double outward;
};

constexpr std::array<Side, 4> sides{{{"left", &Boundary::left, Variable::x, -1},
                                     {"right", &Boundary::right, Variable::x, 1},
                                     {"bottom", &Boundary::bottom, Variable::y, -1},
                                     {"top", &Boundary::top, Variable::y, 1}}};

formula::Context context_of(const Side& side, const Problem& problem) {
  const Interval& interval = side.across == Variable::x ? problem.x : *problem.y;
  formula::Context context;
  (side.across == Variable::x ? context.x : context.y) = side.outward < 0 ? interval.low : interval.high;
  context.normal =
      formula::number(side.outward) *
      formula::unknown({.dx = side.across == Variable::x ? 1 : 0, .dy = side.across == Variable::y ? 1 : 0}) /
      (side.across == Variable::y ? expression_of(y_length(problem)) : formula::number(1));
  return context;
}

Condition read_condition(Reading& reading, const Source& source, const Side& side, const Problem& problem) {
  const std::string word = formula::lower_case(formula::trimmed(source.text));
  if (word == "periodic") return periodic();
  if (word == "regular") return regular();
  if (word.find('=') == std::string::npos && word.find("＝") == std::string::npos) {
    source.fail(
        "a condition is an equation such as \"u = 0\" or \"u_n = 0\", or \"periodic\" or \"regular\"" +
        formula::suggestion(word, {"periodic", "regular"}));
  }
  const Term normal = side.across == Variable::x ? Term::u_x : Term::u_y;
  const Term tangent = side.across == Variable::x ? Term::u_y : Term::u_x;
  const Expr outward = formula::number(side.outward);
  const LinearForm terms =
      reading.linear_form(reading.scope->relation(source, context_of(side, problem)), source);
  if (terms[Term::one]->traits.on_delta)
    source.fail(
        "delta(...) can stand only in the source of the equation; on a side, all of it goes into the domain");
  if (terms.is_second_order()) source.fail("a boundary condition cannot hold a second derivative");
  if (terms.has(tangent) && !terms.has(normal)) {
    source.fail(
        fmt::format("on the {} side, {} is a derivative along the side; a condition needs the one across it "
                    "too, {} or u_n",
                    side.name, tangent == Term::u_x ? "u_x" : "u_y", normal == Term::u_x ? "u_x" : "u_y"));
  }
  if (!terms.has_unknown()) source.fail("this condition says nothing about u");
  Condition condition =
      robin(reading.field(terms[Term::u], "the coefficient of u in", source),
            reading.field(outward * terms[normal], "the coefficient of the derivative in", source),
            reading.field(-terms[Term::one], "the boundary value in", source));
  condition.c = reading.field(terms[tangent], "the coefficient of the derivative in", source);
  return condition;
}

std::vector<Condition> read_side(Reading& reading, const Setting& setting, const Side& side,
                                 const Problem& problem) {
  std::vector<Condition> pieces;
  bool covered = false;
  for (const Setting& piece : setting.items()) {
    if (covered)
      piece.fail(
          fmt::format("the {} side has two conditions: the one before has no 'where', so it holds everywhere",
                      side.name));
    const Setting* condition = &piece;
    if (piece.kind == Setting::Kind::table) {
      piece.allow_only({"where", "condition", "name"});
      condition = piece.find("condition");
      if (condition == nullptr) piece.fail("this piece has no 'condition'");
    }
    pieces.push_back(read_condition(reading, condition->text(), side, problem));
    if (const Setting* name = piece.find("name")) pieces.back().name = name->text().text;
    const Setting* where = piece.find("where");
    covered = where == nullptr;
    if (!covered)
      pieces.back().where = reading.field(reading.scope->function(where->text()), "the range", where->text());
  }
  return pieces;
}

}  // namespace

formula::Context context_at_end(const Problem& problem, bool high) {
  return context_of(sides[high ? 1 : 0], problem);
}

LinearForm Reading::linear_form(const Expr& residual, const Source& source) {
  return scope->located(source, [&] {
    const formula::Quasilinear linear = quasilinear(residual, scope->calculus());
    nonlinear = nonlinear || linear.form != residual;
    tangent = tangent && linear.tangent;
    return linearise(linear.form, scope->calculus());
  });
}

Equation read_equation(Reading& reading, const Source& source) {
  const LinearForm terms = reading.linear_form(reading.scope->relation(source), source);
  if (!terms.has_unknown()) source.fail("the equation does not hold the unknown u");
  const SplitSource right_side = split_source(terms, reading.scope->calculus(), source);
  const auto axis_terms = [&](Variable along, const std::string& name) {
    const auto flux = std::find_if(terms.fluxes.begin(), terms.fluxes.end(),
                                   [&](const formula::Flux& f) { return f.along == along; });
    if (flux == terms.fluxes.end()) {
      source.fail("the equation is not elliptic: it has no second derivative along " + name);
    }
    const auto drive = std::ranges::find(terms.drives, along, &formula::Flux::along);
    return AxisTerms{reading.field(flux->conductivity, "the conductivity in", source),
                     reading.field(-flux->factor,
                                   "the coefficient of the second derivative along " + name + " in", source),
                     reading.field(terms[along == Variable::x ? Term::u_x : Term::u_y],
                                   "the coefficient of u_" + name + " in", source),
                     reading.field(drive != terms.drives.end() ? drive->conductivity : formula::number(0),
                                   "the term under the derivative in", source)};
  };
  if (acts_on_a_line(terms, reading.scope->calculus().domain())) {
    reading.warnings.emplace_back(
        "a term of the equation is switched on by == on a single line or point, where it has no effect. For "
        "a source there, write delta(x - a); for a value of u on a line, use a shape");
  }
  return {.x = axis_terms(Variable::x, reading.scope->axes()[0]),
          .y = reading.scope->plane() ? axis_terms(Variable::y, reading.scope->axes()[1]) : AxisTerms{},
          .mixed = reading.field(terms[Term::u_xy], "the coefficient of u_xy in", source),
          .reaction = reading.field(terms[Term::u], "the coefficient of u in", source),
          .source = reading.field(right_side.spread, "the source in", source),
          .point_sources = right_side.points};
}

Boundary read_boundary(Reading& reading, const Setting& table, const Problem& problem) {
  table.allow_only({"left", "right", "bottom", "top", "all"});
  Boundary boundary;
  for (const Side& side : sides) {
    const Setting* setting = table.find(side.name);
    if (side.across == Variable::y && !problem.y) {
      if (setting != nullptr)
        setting->key.fail("a 1D problem has only a left and a right end; is y missing from [domain]?");
      continue;
    }
    const formula::Context at = context_of(side, problem);
    if (setting == nullptr && is_on_axis(problem, side.across, at.x.value_or(at.y.value_or(0)))) {
      boundary.*side.pieces = {regular()};
      continue;
    }
    if (setting == nullptr) setting = table.find("all");
    if (setting == nullptr && reading.has_shapes) continue;
    if (setting == nullptr)
      table.key.fail(
          fmt::format("the boundary condition on the {0} side is missing; give '{0}' or 'all'", side.name));
    boundary.*side.pieces = read_side(reading, *setting, side, problem);
  }
  return boundary;
}

}  // namespace ellix::detail
