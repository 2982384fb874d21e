#include "formula/factors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

}  // namespace

Expr cancelled_product(const Expr& a, const Expr& b) {
  return is_constant(a) || is_constant(b) ? a * b : combined(a, b, 1);
}

Expr cancelled_quotient(const Expr& a, const Expr& b) {
  return is_constant(b) || a == b ? a / b : combined(a, b, -1);
}

}  // namespace ellix::formula
