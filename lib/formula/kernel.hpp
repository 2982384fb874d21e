// Evaluating expressions of unknowns at many points.
#pragma once

#include <span>
#include <vector>

#include "formula/expression.hpp"

namespace ellix::formula {

/// The largest parts of the expressions that hold no unknown, other than numbers.
[[nodiscard]] std::vector<Expr> known_parts(std::span<const Expr> expressions);

/// Several expressions, compiled together. What does not depend on the unknowns is sampled once for a set of
/// points, and used for every iterate.
class Kernel {
public:
  /// `inputs` must hold every unknown of `outputs`, which hold no dx or dy.
  Kernel(std::span<const Expr> outputs, std::span<const Expr> inputs);

  [[nodiscard]] const std::vector<Expr>& known() const { return known_; }
  /// Each known part at the points x, one part after another.
  [[nodiscard]] std::vector<double> sample(std::span<const double> x) const;
  /// Each array holds `count` values of its first quantity, then those of the next.
  void evaluate(std::size_t count, const double* known, const double* inputs, double* outputs) const;

private:
  /// Slots are numbered through the inputs, the known parts, and the steps.
  struct Step {
    Op op = Op::constant;
    double value = 0;
    std::array<std::size_t, 3> operands{};
  };

  std::size_t inputs_;
  std::vector<Expr> known_;
  std::vector<Step> steps_;
  std::vector<std::size_t> outputs_;
};

}  // namespace ellix::formula
