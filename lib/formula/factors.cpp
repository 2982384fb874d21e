#include "formula/factors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "formula/program.hpp"

namespace ellix::formula {
namespace {

/// numerator/denominator times powers of factors, in their order of appearance so that all ranks agree.
class Factors {
public:
  void include(const Expr& e, int power) {
    // A product that shares its operands can be exponentially long; its rest stays one factor.
    int budget = 200;
    split(e, power, budget);
  }

  [[nodiscard]] Expr expression() const {
    Expr above = number(numerator_ / denominator_);
    Expr below = number(1);
    for (const auto& [factor, power] : factors_) {
      Expr& side = power > 0 ? above : below;
      side = side * make(Op::power, factor, number(std::abs(power)));
    }
    return above / below;
  }

private:
  void split(const Expr& e, int power, int& budget) {
    const bool open = --budget > 0;
    if (is_constant(e)) {
      (power > 0 ? numerator_ : denominator_) *= e->value;
    } else if (open && e->op == Op::negate) {
      numerator_ = -numerator_;
      split(e->operands[0], power, budget);
    } else if (open && (e->op == Op::multiply || e->op == Op::divide)) {
      split(e->operands[0], power, budget);
      split(e->operands[1], e->op == Op::multiply ? power : -power, budget);
    } else {
      const auto same = std::find_if(factors_.begin(), factors_.end(), [&](auto& f) { return f.first == e; });
      if (same == factors_.end()) {
        factors_.emplace_back(e, power);
      } else {
        same->second += power;
      }
    }
  }

  double numerator_ = 1;
  double denominator_ = 1;
  std::vector<std::pair<Expr, int>> factors_;
};

Expr combined(const Expr& a, const Expr& b, int power) {
  Factors factors;
  factors.include(a, 1);
  factors.include(b, power);
  return factors.expression();
}

using Parts = std::optional<std::array<Expr, 2>>;

/// For each node, its parts of x alone and of y alone: as a sum, and as a product.
class Separator {
public:
  Separator(const Expr& root, const Point& middle) : middle_(middle) {
    for (const Expr& e : operands_first(root, is_plain)) {
      sums_[e] = as_sum(e);
      products_[e] = as_product(e);
    }
  }

  [[nodiscard]] Parts product(const Expr& e) const { return is_plain(e) ? plain(e, 1) : products_.at(e); }

private:
  static bool is_plain(const Expr& e) { return !e->traits.on_x || !e->traits.on_y; }
  static Parts plain(const Expr& e, double neutral) {
    return e->traits.on_y ? std::array{number(neutral), e} : std::array{e, number(neutral)};
  }
  static Parts each(Op op, const Parts& a, const Parts& b) {
    return a && b ? Parts({make(op, (*a)[0], (*b)[0]), make(op, (*a)[1], (*b)[1])}) : std::nullopt;
  }
  [[nodiscard]] Parts sum(const Expr& e) const { return is_plain(e) ? plain(e, 0) : sums_.at(e); }

  [[nodiscard]] Parts as_sum(const Expr& e) const {
    const auto& [a, b, c] = e->operands;
    if (e->op == Op::add || e->op == Op::subtract) return each(e->op, sum(a), sum(b));
    if (e->op == Op::negate) return each(Op::subtract, sum(number(0)), sum(a));
    if ((e->op == Op::multiply || e->op == Op::divide) && is_constant(b))
      return each(e->op, sum(a), Parts({b, b}));
    return e->op == Op::multiply && is_constant(a) ? each(e->op, sum(b), Parts({a, a})) : std::nullopt;
  }

  [[nodiscard]] Parts as_product(const Expr& e) const {
    const auto& [a, b, c] = e->operands;
    if (e->op == Op::multiply || e->op == Op::divide) return each(e->op, product(a), product(b));
    if (e->op == Op::negate) return each(Op::multiply, product(number(-1)), product(a));
    const Parts exponent = e->op == Op::exp ? sum(a) : std::nullopt;
    if (!exponent) return std::nullopt;
    const double shift = Program((*exponent)[0])(middle_.x, middle_.y);
    if (!std::isfinite(shift)) return std::nullopt;
    return Parts(
        {make(Op::exp, (*exponent)[0] - number(shift)), make(Op::exp, (*exponent)[1] + number(shift))});
  }

  Point middle_;
  std::unordered_map<Expr, Parts> sums_;
  std::unordered_map<Expr, Parts> products_;
};

}  // namespace

std::optional<std::array<Expr, 2>> separated(const Expr& expression, const Point& middle) {
  return Separator(expression, middle).product(expression);
}

Expr cancelled_product(const Expr& a, const Expr& b) {
  return is_constant(a) || is_constant(b) ? a * b : combined(a, b, 1);
}

Expr cancelled_quotient(const Expr& a, const Expr& b) {
  return is_constant(b) || a == b ? a / b : combined(a, b, -1);
}

}  // namespace ellix::formula
