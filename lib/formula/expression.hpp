/// Functions of (x, y) and of unknowns, as a graph in which equal subexpressions are one node.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <unordered_map>
#include <vector>

#include "ellix/types.hpp"

namespace ellix::formula {

enum class Variable { x, y };

// clang-format off
enum class Op : std::uint8_t {
  constant, x, y, leaf, unknown,
  /// Derivatives that have not been worked out, so that a flux form stays one.
  dx, dy,
  add, subtract, multiply, divide, negate, power,
  /// A product in which a factor that has underflowed wins over one that has overflowed.
  fading_product,
  /// Its operand where that is finite.
  finite_or_zero,
  sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, tanh, sech, asinh, acosh, atanh,
  exp, expm1, log, log10, log1p, sqrt, cbrt, hypot, erf, erfc,
  /// The first five take their order first. The Airy functions take 0, or 1 for their derivative.
  besselj, bessely, besseli, besselk, polygamma, airyai, airybi, gamma, lgamma, lambertw,
  /// Dirac's delta, which has no values. It is taken out of a source before that is evaluated.
  delta,
  abs, min, max,
  sign, floor, less, less_equal, equal, both, either, select
};
// clang-format on

struct Node;
/// Two expressions are written alike exactly if they are the same pointer.
using Expr = std::shared_ptr<const Node>;

/// What is known of an expression without evaluating it.
struct Traits {
  bool on_x = false;
  bool on_y = false;
  /// It may have a kink or a jump.
  bool rough = false;
  bool may_jump = false;
  bool on_unknown = false;
  /// It holds dx or dy.
  bool unevaluated = false;
  bool on_delta = false;

  [[nodiscard]] bool on(Variable variable) const noexcept { return variable == Variable::x ? on_x : on_y; }
};

/// An unknown function or one of its derivatives, or an unknown constant.
struct Unknown {
  /// `normal` is u_n. `at_low` and `at_high` are values at the ends of a 1D domain.
  enum class Kind : std::uint8_t { function, normal, at_low, at_high, parameter };

  /// Among the unknown functions, or among the parameters.
  int index = 0;
  /// How often it is differentiated along each axis.
  int dx = 0;
  int dy = 0;
  Kind kind = Kind::function;
};

/// A function that is not a formula, such as an array. The methods mean what those of a field do.
class Leaf {
public:
  using Rows = std::function<std::span<const double>(double y)>;

  virtual ~Leaf() = default;
  /// Leaves with the same identity are the same function.
  [[nodiscard]] virtual const void* identity() const = 0;
  [[nodiscard]] virtual Traits traits() const = 0;
  [[nodiscard]] virtual Rows rows(std::span<const double> x) const = 0;
  virtual void column(double x, std::span<const double> y, std::span<double> values) const = 0;
  [[nodiscard]] virtual std::vector<double> breaks(Variable along, const Interval& interval,
                                                   double across) const = 0;
  [[nodiscard]] virtual Expr derivative(Variable along, const Interval& interval) const = 0;
};

struct Node {
  Op op = Op::constant;
  double value = 0;
  /// Null beyond the operation's own operands.
  std::array<Expr, 3> operands{};
  std::shared_ptr<const Leaf> leaf{};
  Unknown unknown{};
  Traits traits{};
};

[[nodiscard]] Expr number(double value);
[[nodiscard]] Expr coordinate(Variable variable);
[[nodiscard]] Expr leaf(std::shared_ptr<const Leaf> function);
[[nodiscard]] Expr unknown(const Unknown& which);
/// Folds constants and drops what has no effect, but never reorders arithmetic.
[[nodiscard]] Expr make(Op op, const Expr& a, const Expr& b = nullptr, const Expr& c = nullptr);

[[nodiscard]] inline Expr operator+(const Expr& a, const Expr& b) { return make(Op::add, a, b); }
[[nodiscard]] inline Expr operator-(const Expr& a, const Expr& b) { return make(Op::subtract, a, b); }
[[nodiscard]] inline Expr operator*(const Expr& a, const Expr& b) { return make(Op::multiply, a, b); }
[[nodiscard]] inline Expr operator/(const Expr& a, const Expr& b) { return make(Op::divide, a, b); }
[[nodiscard]] inline Expr operator-(const Expr& a) { return make(Op::negate, a); }

[[nodiscard]] inline bool is_constant(const Expr& e) { return e->op == Op::constant; }
[[nodiscard]] inline bool is_number(const Expr& e, double value) {
  return is_constant(e) && e->value == value;
}

/// Each node once, operands first. Nodes that `skip` accepts are left out, with all that only they use.
[[nodiscard]] std::vector<Expr> operands_first(const Expr& root,
                                               const std::function<bool(const Expr&)>& skip = nullptr);

using Replacements = std::unordered_map<Expr, Expr>;

/// Rebuilds `root` with some of its nodes replaced.
[[nodiscard]] Expr substitute(const Expr& root, Replacements replacements);
/// The nodes of unknowns, in their order of appearance.
[[nodiscard]] std::vector<Expr> unknowns_in(const Expr& root);

}  // namespace ellix::formula
