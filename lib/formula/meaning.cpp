#include "formula/meaning.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numbers>
#include <utility>

#include "formula/spelling.hpp"

namespace ellix::formula {
namespace {

bool varies(const LinearForm& form) { return form.has_unknown() || !is_constant(form[Term::one]); }

void transform(Value& value, const std::function<Expr(const Expr&)>& change) {
  value.form.transform(change);
  if (value.y) value.y->transform(change);
}

bool has_unknown(const Value& value) {
  return value.form.has_unknown() || (value.y && value.y->has_unknown());
}

}  // namespace

std::string differential_operator(std::string_view name) {
  std::string lower = lower_case(name);
  if (lower == "laplacian" || lower == "lap") return "laplace";
  const bool known =
      lower == "laplace" || lower == "grad" || lower == "div" || lower == "dx" || lower == "dy";
  return known ? lower : "";
}

void Meaning::fail(const Span& span, const std::string& message) const {
  source_.fail(span.begin, span.end, message);
}

std::string Meaning::quoted(const Span& span) const {
  return fmt::format("'{}'",
                     abridged(std::string_view(source_.text).substr(span.begin, span.end - span.begin)));
}

std::optional<LinearForm> Meaning::look_up(const Token& token, const Token& next) const {
  const std::string spelt = spelt_out(token.text);
  if (const auto local = context_.locals.find(spelt); local != context_.locals.end())
    return LinearForm(local->second);
  std::optional<LinearForm> form;
  const std::string lower = lower_case(spelt);
  if (const Definition* definition = scope_.find(token.text)) {
    form = definition->value;
  } else if (const std::optional<Term> term = scope_.unknown_term(token.text)) {
    if (!plane() && (term == Term::u_y || term == Term::u_yy || term == Term::u_xy)) {
      fail({token.begin, token.end}, "there is no derivative along y, since [domain] has no y");
    }
    form = LinearForm(number(1), *term);
  } else if (lower == "x" || (lower == "y" && plane())) {
    form = LinearForm(coordinate(lower == "x" ? Variable::x : Variable::y));
  } else if (lower == "pi" || lower == "m_pi") {
    form = LinearForm(number(std::numbers::pi));
  } else if (spelt == "e" || (spelt == "E" && next.is("^"))) {
    form = LinearForm(number(std::numbers::e));
  }
  if (form && context_.constant && varies(*form)) {
    fail({token.begin, token.end},
         "'" + token.text + "' is not a constant, and only constants can stand here");
  }
  return form;
}

void Meaning::fail_unknown_name(const Token& token) const {
  const Span span{token.begin, token.end};
  const std::string lower = lower_case(token.text);
  if (find_function(lower) != nullptr || !differential_operator(lower).empty()) {
    fail(span, "'" + token.text + "' is a function, and needs parentheses: " + lower + "(...)");
  }
  if (lower == "exact") fail(span, "'exact' is used, but the file gives no exact solution");
  if (lower == "manufactured")
    fail(span, "'manufactured' must be the whole right side of an equation or a condition");

  std::vector<std::string> names;
  for (const auto& local : context_.locals) names.push_back(local.first);
  for (const Definition& definition : scope_.definitions()) names.push_back(definition.name);
  for (std::string& function : function_names()) names.push_back(std::move(function));
  names.insert(names.end(),
               {"laplace", "grad", "div", "manufactured", "u_x", "u_y", "u_n", "u_xx", "u_yy", "pi"});
  std::string hint = suggestion(token.text, names);
  const auto is_value = [&](const std::string& name) {
    return name == "x" || name == "y" || name == "pi" || scope_.find(name) != nullptr ||
           scope_.unknown_term(name);
  };
  for (std::size_t cut = 1; cut < token.text.size() && lower[0] != 'u'; ++cut) {
    if (is_value(token.text.substr(0, cut)) && is_value(token.text.substr(cut))) {
      hint = "; did you mean '" + token.text.substr(0, cut) + "*" + token.text.substr(cut) + "'?";
    }
  }
  if (hint.empty()) hint = "; the coordinates are x and y, the unknown is u, and other names go in [define]";
  fail(span, "unknown name '" + token.text + "'" + hint);
}

Value Meaning::name(const Token& token, const Token& next) const {
  std::optional<LinearForm> form = look_up(token, next);
  if (!form) fail_unknown_name(token);
  return {{token.begin, token.end}, std::move(*form)};
}

bool Meaning::is_position(const Token& token, const Value& named, const std::vector<Value>& arguments,
                          const Span& whole) const {
  const auto is = [&](const Value& argument, Variable variable) {
    if (argument.y || argument.form.has_unknown()) return false;
    const Expr& e = argument.form[Term::one];
    const std::optional<double> side = variable == Variable::x ? context_.x : context_.y;
    return e == coordinate(variable) ||
           (side && is_constant(e) && std::abs(e->value - *side) <= 1e-14 * std::abs(*side));
  };
  const bool single = arguments.size() == 1;
  const bool is_unknown = named.form.has_unknown();
  const bool is_defined = scope_.find(token.text) != nullptr;
  if (single && (has_unknown(arguments[0]) || (!is_unknown && !is_defined))) return false;

  const Traits& traits = named.form[Term::one]->traits;
  const bool at_point =
      single
          ? (is(arguments[0], Variable::x) && !traits.on_y) || (is(arguments[0], Variable::y) && !traits.on_x)
          : arguments.size() == 2 && is(arguments[0], Variable::x) && is(arguments[1], Variable::y);
  if (at_point && (!single || varies(named.form))) return true;
  if (!single || (is_unknown && !varies(arguments[0].form))) {
    fail(whole, quoted(whole) + " is taken at another point; write just " + quoted(named.span));
  }
  if (at_point || varies(named.form)) {
    fail(whole, quoted(whole) + " is ambiguous: write " + quoted(named.span) +
                    " for its value, or put a '*' for a product");
  }
  return false;
}

const LinearForm& Meaning::scalar(const Value& value) const {
  if (value.y && plane()) fail(value.span, quoted(value.span) + " is a vector; it belongs inside div(...)");
  return value.form;
}

Expr Meaning::known(const Value& value, const Span& whole) const {
  if (has_unknown(value)) {
    fail(whole, "the term " + quoted(whole) + " is not linear in u; ellix solves linear problems" +
                    (plane() || quoted(value.span).find('y') == std::string::npos
                         ? ""
                         : ". Without a y in [domain], y is a name for the unknown"));
  }
  return scalar(value)[Term::one];
}

Value Meaning::binary(Op op, Value a, Value b) const {
  const Span span{std::min(a.span.begin, b.span.begin), std::max(a.span.end, b.span.end)};
  if (!a.y && !b.y && !has_unknown(a) && !has_unknown(b)) {
    const bool exponential = op == Op::power && is_number(a.form[Term::one], std::numbers::e);
    a.form[Term::one] =
        exponential ? make(Op::exp, b.form[Term::one]) : make(op, a.form[Term::one], b.form[Term::one]);
  } else if (op == Op::add || op == Op::subtract) {
    try {
      if (a.y && b.y) {
        a.y->add(*b.y, op);
        a.form.add(b.form, op);
      } else {
        a.form = scalar(a);
        a.form.add(scalar(b), op);
      }
    } catch (const Refusal& refusal) {
      fail(span, refusal.reason);
    }
  } else if (op == Op::multiply || op == Op::divide) {
    if (op == Op::multiply && !a.y && !has_unknown(a)) std::swap(a, b);
    const Expr factor = known(b, span);
    transform(a, [&](const Expr& e) { return make(op, e, factor); });
  } else if (op != Op::power || !is_number(known(b, span), 1)) {
    a.form = LinearForm(make(op, known(a, span), known(b, span)));
  }
  a.span = span;
  return a;
}

LinearForm Meaning::choose(const Expr& condition, const Value& a, const Value& b) const {
  if (is_constant(condition) && !std::isnan(condition->value)) return scalar(condition->value != 0 ? a : b);
  if (!scalar(a).fluxes().empty() || !scalar(b).fluxes().empty()) {
    fail({a.span.begin, b.span.end},
         "put the condition inside the flux form, as in div(if(x < 0, 1, 2)*grad(u))");
  }
  LinearForm chosen;
  for (const Term term :
       {Term::one, Term::u, Term::u_x, Term::u_y, Term::u_n, Term::u_xx, Term::u_yy, Term::u_xy}) {
    if (term == Term::one || a.form.has(term) || b.form.has(term)) {
      chosen[term] = make(Op::select, condition, a.form[term], b.form[term]);
    }
  }
  return chosen;
}

Value Meaning::call(const Function& function, const std::vector<Value>& arguments, const Span& span) const {
  if (function.op == Op::select) return {span, choose(known(arguments[0], span), arguments[1], arguments[2])};
  std::vector<Expr> values;
  values.reserve(arguments.size());
  for (const Value& argument : arguments) values.push_back(known(argument, span));
  return {span, LinearForm(function(values))};
}

Value Meaning::differentiate(const std::string& name, const Value& argument, const Span& span) const {
  Calculus& calculus = scope_.calculus();
  try {
    if (name == "laplace") return differentiate("div", differentiate("grad", argument, span), span);
    if (name == "div" && plane()) {
      if (!argument.y) fail(span, "div needs a vector, such as k*grad(u)");
      LinearForm sum = calculus.derivative(argument.form, Variable::x);
      sum.add(calculus.derivative(*argument.y, Variable::y));
      return {span, std::move(sum)};
    }
    if (name == "dy" && !plane()) fail(span, "there is no derivative along y, since [domain] has no y");
    Value result{span, calculus.derivative(scalar(argument), name == "dy" ? Variable::y : Variable::x)};
    if (name == "grad" && plane()) result.y = calculus.derivative(argument.form, Variable::y);
    return result;
  } catch (const Refusal& refusal) {
    fail(span, refusal.reason);
  }
}

}  // namespace ellix::formula
