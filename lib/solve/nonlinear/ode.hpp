// A system of ordinary differential equations, compiled with its exact Jacobian.
#pragma once

#include <memory>
#include <optional>

#include "ellix/problem.hpp"
#include "formula/derivative.hpp"
#include "formula/kernel.hpp"
#include "problem/residuals.hpp"
#include "solve/nonlinear/spline.hpp"

namespace ellix::detail {

class Ode {
public:
  /// An entry of the Jacobian that is not zero everywhere.
  struct Slope {
    std::size_t equation = 0;
    std::size_t quantity = 0;
  };
  /// strength delta(x - position), on the left side of an equation.
  struct PointLoad {
    std::size_t equation = 0;
    double position = 0;
    formula::Expr strength{};
  };

  /// @throws InputError
  explicit Ode(const Problem& problem);

  [[nodiscard]] const Residuals& system() const { return *system_; }
  /// An expression with dx worked out.
  [[nodiscard]] formula::Expr expanded(const formula::Expr& expression) const {
    return calculus_.expanded(expression);
  }
  /// The number of the quantity that a node stands for, at whichever end it is taken.
  [[nodiscard]] std::size_t quantity_of(const formula::Expr& node) const;

  StateLayout layout;
  /// The node of each quantity.
  std::vector<formula::Expr> quantities;
  /// Equation j determines unknown j. `typed` keeps its dx, and neither has a delta. A parameter's is p' = 0.
  std::vector<formula::Expr> typed;
  std::vector<formula::Expr> equations;
  std::vector<PointLoad> loads;
  std::vector<Slope> slopes;
  bool linear = true;
  /// In these two, a root of a negative number is minus that of its magnitude, so that an iterate may cross
  /// zero on its way. `radicands` gives what must not be negative in the end.
  std::unique_ptr<formula::Kernel> values;
  std::unique_ptr<formula::Kernel> jacobian;
  std::unique_ptr<formula::Kernel> radicands;
  std::size_t radicand_count = 0;
  /// The denominators that hold an unknown, which `values` gives after the equations.
  std::size_t denominator_count = 0;

private:
  void add_equation(const formula::Expr& equation);
  void compile();

  std::shared_ptr<const Residuals> system_;
  mutable formula::Calculus calculus_;
};

}  // namespace ellix::detail
