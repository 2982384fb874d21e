#include "formula/functions.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "formula/spelling.hpp"

namespace ellix::formula {
namespace {

using Values = std::span<const Expr>;

template <Op Inverse>
Expr reciprocal(Values v) {
  return number(1) / make(Inverse, v[0]);
}
Expr ceiling(Values v) { return -make(Op::floor, -v[0]); }
Expr modulo(Values v) { return v[0] - v[1] * make(Op::floor, v[0] / v[1]); }
Expr log2(Values v) { return make(Op::log, v[0]) / number(std::numbers::ln2); }
Expr heaviside(Values v) { return (number(1) + make(Op::sign, v[0])) / number(2); }

template <Op Which>
Expr airy(Values v) {
  return make(Which, number(0), v[0]);
}

Expr dirac(Values v) { return make(Op::delta, v[0]) * (v.size() > 1 ? make(Op::delta, v[1]) : number(1)); }

// clang-format off
constexpr auto functions = std::to_array<Function>({
    {"sin", 1, Op::sin}, {"cos", 1, Op::cos}, {"tan", 1, Op::tan},
    {"asin", 1, Op::asin}, {"acos", 1, Op::acos}, {"atan", 1, Op::atan}, {"atan2", 2, Op::atan2},
    {"sinh", 1, Op::sinh}, {"cosh", 1, Op::cosh}, {"tanh", 1, Op::tanh}, {"sech", 1, Op::sech},
    {"asinh", 1, Op::asinh}, {"acosh", 1, Op::acosh}, {"atanh", 1, Op::atanh},
    {"exp", 1, Op::exp}, {"expm1", 1, Op::expm1},
    {"log", 1, Op::log}, {"ln", 1, Op::log}, {"log10", 1, Op::log10}, {"log1p", 1, Op::log1p},
    {"sqrt", 1, Op::sqrt}, {"cbrt", 1, Op::cbrt}, {"hypot", 2, Op::hypot},
    {"pow", 2, Op::power}, {"power", 2, Op::power}, {"erf", 1, Op::erf}, {"erfc", 1, Op::erfc},
    {"abs", 1, Op::abs}, {"fabs", 1, Op::abs}, {"sign", 1, Op::sign}, {"sgn", 1, Op::sign},
    {"floor", 1, Op::floor}, {"min", 2, Op::min}, {"minimum", 2, Op::min},
    {"max", 2, Op::max}, {"maximum", 2, Op::max}, {"if", 3, Op::select}, {"where", 3, Op::select},
    {.name = "sec", .compose = reciprocal<Op::cos>}, {.name = "csc", .compose = reciprocal<Op::sin>},
    {.name = "cot", .compose = reciprocal<Op::tan>}, {.name = "coth", .compose = reciprocal<Op::tanh>},
    {.name = "ceil", .compose = ceiling}, {.name = "mod", .arguments = 2, .compose = modulo},
    {.name = "log2", .compose = log2}, {.name = "heaviside", .compose = heaviside},
    {"besselj", 2, Op::besselj}, {"bessely", 2, Op::bessely}, {"besseli", 2, Op::besseli},
    {"besselk", 2, Op::besselk}, {"airyai", 1, Op::airyai, airy<Op::airyai>},
    {"airybi", 1, Op::airybi, airy<Op::airybi>}, {"gamma", 1, Op::gamma}, {"lgamma", 1, Op::lgamma},
    {"lambertw", 1, Op::lambertw}, {"delta", 1, Op::delta, dirac}, {"diracdelta", 1, Op::delta, dirac},
    {"δ", 1, Op::delta, dirac}});
// clang-format on

}  // namespace

Expr Function::operator()(std::span<const Expr> values) const {
  if (compose != nullptr) return compose(values);
  if (arguments == 1) return make(op, values[0]);
  if (arguments == 3) return make(op, values[0], values[1], values[2]);
  Expr result = values[0];
  for (const Expr& next : values.subspan(1)) result = make(op, result, next);
  return result;
}

const Function* find_function(std::string_view name) {
  std::string lower = lower_case(name);
  if (lower.starts_with("arc")) lower.erase(1, 2);
  const auto* found =
      std::find_if(functions.begin(), functions.end(), [&](const Function& f) { return f.name == lower; });
  return found == functions.end() ? nullptr : found;
}

std::vector<std::string> function_names() {
  std::vector<std::string> names;
  names.reserve(functions.size());
  for (const Function& function : functions) names.emplace_back(function.name);
  return names;
}

}  // namespace ellix::formula
