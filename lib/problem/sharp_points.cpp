#include "problem/sharp_points.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "formula/program.hpp"
#include "problem/formula_field.hpp"

namespace ellix::detail {
namespace {

using formula::Expr;
using formula::Op;
using formula::Program;

constexpr int scan_points = 128;
constexpr std::size_t most_points = 64;
constexpr std::size_t most_arguments = 200;

/// The operands through which the node can be far steeper than they are.
std::span<const Expr> steep_operands(const formula::Node& node) {
  const std::span<const Expr> operands = node.operands;
  switch (node.op) {
  case Op::multiply:
    // A whole power is written as products.
    return operands.first(operands[0] == operands[1] ? 1 : 0);
  case Op::divide:
    return operands.subspan(1, 1);
  case Op::power:
  case Op::atan2:
  case Op::hypot:
    return operands.first(2);
  case Op::exp:
  case Op::expm1:
  case Op::cosh:
  case Op::sinh:
  case Op::tanh:
  case Op::sech:
  case Op::atan:
  case Op::asinh:
  case Op::erf:
  case Op::erfc:
  case Op::log:
  case Op::log10:
  case Op::log1p:
  case Op::sqrt:
  case Op::cbrt:
    return operands.first(1);
  default:
    return {};
  }
}

double find_zero(const Program& g, double low, double high) {
  const bool rising = g(low, 0) < 0;
  for (int step = 0; step < 60; ++step) {
    const double middle = low < 0 && high > 0 ? 0 : low + (high - low) / 2;
    const double value = g(middle, 0);
    if (value == 0) return middle;
    ((value < 0) == rising ? low : high) = middle;
  }
  return high;
}

/// Golden section search for the least of sign * g, which is lower at `best` than at the two bounds.
double find_extremum(const Program& g, double sign, double low, double best, double high) {
  double least = sign * g(best, 0);
  for (int step = 0; step < 72; ++step) {
    const bool left = best - low > high - best;
    const double trial = std::lerp(best, left ? low : high, 0.382);
    const double value = sign * g(trial, 0);
    if (value < least) {
      (left ? high : low) = std::exchange(best, trial);
      least = value;
    } else {
      (left ? low : high) = trial;
    }
  }
  return best;
}

void search(const Expr& argument, std::span<const double> x, double length, std::vector<double>& found) {
  const Program g(argument);
  formula::LineEvaluator evaluator(g, formula::Variable::x, x);
  const std::span<const double> v = evaluator.line(0);
  const auto add = [&](double position) {
    const auto same = [&](double other) { return std::abs(other - position) < 1e-14 * length; };
    if (std::none_of(found.begin(), found.end(), same)) found.push_back(position);
  };
  for (std::size_t i = 1; i < x.size() && found.size() <= most_points; ++i) {
    if ((v[i - 1] < 0 && v[i] >= 0) || (v[i - 1] > 0 && v[i] <= 0)) add(find_zero(g, x[i - 1], x[i]));
    if (i + 1 == x.size()) break;
    for (const double sign : {1.0, -1.0}) {
      const double fall = sign * (v[i - 1] - v[i]);
      const double rise = sign * (v[i + 1] - v[i]);
      if (fall > 0 && rise >= 0 && fall + rise > 1e-12 * std::abs(v[i])) {
        add(find_extremum(g, sign, x[i - 1], x[i], x[i + 1]));
      }
    }
  }
}

/// Even, but closing in on the ends, beside which an extremum would have no neighbour to show it.
std::vector<double> scan_of(const Interval& interval) {
  std::vector<double> fractions{0, 1};
  for (int i = 0; i < scan_points; ++i) fractions.push_back((i + 0.5) / scan_points);
  for (int power = 10; power <= 40; power += 3) {
    fractions.insert(fractions.end(), {std::ldexp(1.0, -power), 1 - std::ldexp(1.0, -power)});
  }
  std::sort(fractions.begin(), fractions.end());
  for (double& x : fractions) x = std::lerp(interval.low, interval.high, x);
  return fractions;
}

}  // namespace

SharpPoints sharp_points(const Field& field, const Interval& interval) {
  SharpPoints sharp;
  std::vector<Expr> arguments;
  for (const Expr& e :
       formula::operands_first(expression_of(field), [](const Expr& n) { return !n->traits.on_x; })) {
    if (e->op == Op::leaf || arguments.size() >= most_arguments) sharp.complete = false;
    for (const Expr& operand : steep_operands(*e)) {
      const bool is_new = std::find(arguments.begin(), arguments.end(), operand) == arguments.end();
      if (operand->traits.on_x && is_new && arguments.size() < most_arguments) arguments.push_back(operand);
    }
  }
  const std::vector<double> x = arguments.empty() ? std::vector<double>() : scan_of(interval);
  for (const Expr& argument : arguments) search(argument, x, interval.high - interval.low, sharp.positions);
  if (sharp.positions.size() > most_points) sharp.complete = false;
  return sharp;
}

}  // namespace ellix::detail
