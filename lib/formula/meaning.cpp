#include "formula/meaning.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include "formula/spelling.hpp"

namespace ellix::formula {
namespace {

bool varies(const Expr& e) { return !is_constant(e); }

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

Expr Meaning::look_up(const Token& token, const Token& next) const {
  const std::string spelt = spelt_out(token.text);
  if (const auto local = context_.locals.find(spelt); local != context_.locals.end()) return local->second;
  Expr value;
  const std::string lower = lower_case(spelt);
  if (const auto [definition, derivative] = scope_.derived(token.text); definition != nullptr) {
    value = definition->value;
    for (int k = 0; k < derivative.dx + derivative.dy; ++k)
      value = make(k < derivative.dx ? Op::dx : Op::dy, value);
  } else if (const std::optional<Unknown> term = scope_.unknown_term(token.text)) {
    if (!plane() && term->dy > 0)
      fail({token.begin, token.end}, "there is no derivative along y, since [domain] has no y");
    value = unknown(*term);
  } else if (const std::optional<Variable> axis = scope_.axis(token.text)) {
    value = coordinate(*axis);
  } else if (lower == "pi" || lower == "m_pi") {
    value = number(std::numbers::pi);
  } else if ((lower == "inf" || lower == "infinity") && (context_.x || context_.ends)) {
    value = number(HUGE_VAL);
  } else if (spelt == "e" || (spelt == "E" && next.is("^"))) {
    value = number(std::numbers::e);
  }
  if (value && context_.constant && varies(value)) {
    fail({token.begin, token.end},
         "'" + token.text + "' is not a constant, and only constants can stand here");
  }
  return value;
}

void Meaning::fail_unknown_name(const Token& token) const {
  const Span span{token.begin, token.end};
  const std::string lower = lower_case(token.text);
  const Function* function_of_that_name = find_function(lower);
  if ((function_of_that_name != nullptr && !function_of_that_name->gives_way()) ||
      !differential_operator(lower).empty()) {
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
  const std::string stem = token.text.substr(0, token.text.find('_'));
  if (hint.empty() || (stem.size() == 1 && !scope_.unknown_term(stem) && scope_.find(stem) == nullptr)) {
    const Vocabulary& words = scope_.vocabulary();
    hint += (hint.empty() ? "; the " : " The ") +
            (plane() ? "coordinates are " + words.axes[0] + " and " + words.axes[1]
                     : "coordinate is " + words.axes[0]) +
            ", the unknown is " + words.unknowns[0] + ", and other names go in [define]. If '" + stem +
            "' is the unknown, say so at the top of the file: unknown = \"" + stem + "\"";
  }
  fail(span, "unknown name '" + token.text + "'" + hint);
}

Value Meaning::name(const Token& token, const Token& next) const {
  Expr value = look_up(token, next);
  if (!value) fail_unknown_name(token);
  return located({{token.begin, token.end}, std::move(value)});
}

std::optional<Expr> Meaning::at_end(const Value& named, const std::vector<Value>& arguments) const {
  if (!context_.ends || named.x->op != Op::unknown || named.x->unknown.kind != Unknown::Kind::function ||
      arguments.size() != 1 || !is_constant(arguments[0].x))
    return std::nullopt;
  const auto is = [at = arguments[0].x->value](double end) {
    return at == end || std::abs(at - end) <= 1e-14 * std::abs(at);
  };
  if (!is(context_.ends->low) && !is(context_.ends->high))
    fail(arguments[0].span, "this is not an end of the domain");
  Unknown which = named.x->unknown;
  which.kind = is(context_.ends->low) ? Unknown::Kind::at_low : Unknown::Kind::at_high;
  return unknown(which);
}

bool Meaning::is_position(const Token& token, const Value& named, const std::vector<Value>& arguments,
                          const Span& whole) const {
  const auto is = [&](const Value& argument, Variable variable) {
    const Expr& e = argument.x;
    const std::optional<double> side = variable == Variable::x ? context_.x : context_.y;
    return e == coordinate(variable) ||
           (side && is_constant(e) &&
            (e->value == *side || std::abs(e->value - *side) <= 1e-14 * std::abs(e->value)));
  };
  const bool single = arguments.size() == 1;
  const bool is_unknown = named.x->traits.on_unknown;
  const bool is_defined = scope_.find(token.text) != nullptr;
  if (single && (arguments[0].x->traits.on_unknown || (!is_unknown && !is_defined))) return false;

  const Traits traits = is_unknown ? Traits{} : named.x->traits;
  const bool at_point =
      single
          ? (is(arguments[0], Variable::x) && !traits.on_y) || (is(arguments[0], Variable::y) && !traits.on_x)
          : arguments.size() == 2 && is(arguments[0], Variable::x) && is(arguments[1], Variable::y);
  if (at_point && (!single || varies(named.x))) return true;
  if (!single || (is_unknown && !varies(arguments[0].x))) {
    fail(whole, quoted(whole) + " is taken at another point; write just " + quoted(named.span));
  }
  if (at_point || varies(named.x)) {
    fail(whole, quoted(whole) + " is ambiguous: write " + quoted(named.span) +
                    " for its value, or put a '*' for a product");
  }
  return false;
}

const Expr& Meaning::scalar(const Value& value) const {
  if (value.y) fail(value.span, quoted(value.span) + " is a vector; it belongs inside div(...)");
  return value.x;
}

Value Meaning::located(Value value) const {
  for (const Expr& component : {value.x, value.y}) scope_.locate(component, value.span);
  return value;
}

Value Meaning::binary(Op op, Value a, Value b) const {
  const Span span{std::min(a.span.begin, b.span.begin), std::max(a.span.end, b.span.end)};
  if (op == Op::multiply && b.y) std::swap(a, b);
  if (a.y && b.y && (op == Op::add || op == Op::subtract))
    return located({span, make(op, a.x, b.x), make(op, a.y, b.y)});
  if (a.y && (op == Op::multiply || op == Op::divide))
    return located({span, make(op, a.x, scalar(b)), make(op, a.y, b.x)});
  const bool exponential = op == Op::power && is_number(scalar(a), std::numbers::e);
  return located({span, exponential ? make(Op::exp, scalar(b)) : make(op, scalar(a), scalar(b))});
}

Value Meaning::call(const Function& function, const std::vector<Value>& arguments, const Span& span) const {
  std::vector<Expr> values;
  values.reserve(arguments.size());
  for (const Value& argument : arguments) values.push_back(scalar(argument));
  return located({span, function(values)});
}

Value Meaning::differentiate(const std::string& name, const Value& argument, const Span& span) const {
  const Vocabulary& words = scope_.vocabulary();
  if (name != "dx" && name != "dy" && words.ambiguous) {
    fail(span,
         name +
             " is ambiguous with an axis of this name. Say what the axes mean at the top of the file, with "
             "coordinates = \"polar\", \"cylindrical\", \"spherical\" or \"cartesian\"");
  }
  if (name == "laplace") return differentiate("div", differentiate("grad", argument, span), span);
  if (name == "div") {
    if (plane() && !argument.y) fail(span, "div needs a vector, such as k*grad(u)");
    const auto [along_x, along_y] = words.volume;
    const Expr across = plane() ? make(Op::dy, along_y * argument.y / words.y_length) / along_y : number(0);
    return located({span, make(Op::dx, along_x * argument.x) / along_x + across});
  }
  if (name == "dy" && !plane()) fail(span, "there is no derivative along y, since [domain] has no y");
  return located({span, make(name == "dy" ? Op::dy : Op::dx, scalar(argument)),
                  name == "grad" && plane() ? make(Op::dy, argument.x) / words.y_length : nullptr});
}

}  // namespace ellix::formula
