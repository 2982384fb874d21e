/// What each operation does to numbers.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include "formula/expression.hpp"

namespace ellix::formula {

[[nodiscard]] double compute(Op op, double a, double b, double c);

/// NaN where it has no real value.
[[nodiscard]] double special_function(Op op, double a, double b) noexcept;

using Operands = std::array<const double*, 3>;

/// result[i] = op(operands[0][i], ...) for i < count. All three operands must be readable, and none may
/// overlap the result. The first is the reference; the second uses vector instructions and glibc's vector
/// functions, which are within four units in the last place.
void compute_exactly(Op op, const Operands& operands, double* result, std::size_t count);
void compute_quickly(Op op, const Operands& operands, double* result, std::size_t count);

/// Calls `use` with a function of three numbers. A condition on NaN is NaN, unless the other side of an
/// `and` or an `or` decides it, so that a value that does not exist never picks a branch unnoticed.
template <class Use>
void with_operation(Op op, Use use) {
  static constexpr double nan = std::numeric_limits<double>::quiet_NaN();
#define ELLIX_OPERATION(name, value)                                    \
  case Op::name:                                                        \
    return use([]([[maybe_unused]] double a, [[maybe_unused]] double b, \
                  [[maybe_unused]] double c) -> double { return (value); })
  switch (op) {
    ELLIX_OPERATION(add, a + b);
    ELLIX_OPERATION(subtract, a - b);
    ELLIX_OPERATION(multiply, a * b);
    ELLIX_OPERATION(divide, a / b);
    ELLIX_OPERATION(negate, -a);
    ELLIX_OPERATION(power, std::pow(a, b));
    ELLIX_OPERATION(fading_product, std::abs(a) < 1e-200 && !(std::abs(b) <= 1.7e308) ? 0 : a * b);
    ELLIX_OPERATION(finite_or_zero, std::abs(a) <= 1.7e308 ? a : 0);
    ELLIX_OPERATION(sin, std::sin(a));
    ELLIX_OPERATION(cos, std::cos(a));
    ELLIX_OPERATION(tan, std::tan(a));
    ELLIX_OPERATION(asin, std::asin(a));
    ELLIX_OPERATION(acos, std::acos(a));
    ELLIX_OPERATION(atan, std::atan(a));
    ELLIX_OPERATION(atan2, std::atan2(a + 0.0, b + 0.0));
    ELLIX_OPERATION(sinh, std::sinh(a));
    ELLIX_OPERATION(cosh, std::cosh(a));
    ELLIX_OPERATION(tanh, std::tanh(a));
    ELLIX_OPERATION(sech, 1 / std::cosh(a));
    ELLIX_OPERATION(asinh, std::asinh(a));
    ELLIX_OPERATION(acosh, std::acosh(a));
    ELLIX_OPERATION(atanh, std::atanh(a));
    ELLIX_OPERATION(exp, std::exp(a));
    ELLIX_OPERATION(expm1, std::expm1(a));
    ELLIX_OPERATION(log, std::log(a));
    ELLIX_OPERATION(log10, std::log10(a));
    ELLIX_OPERATION(log1p, std::log1p(a));
    ELLIX_OPERATION(sqrt, std::sqrt(a));
    ELLIX_OPERATION(cbrt, std::cbrt(a));
    ELLIX_OPERATION(hypot, std::hypot(a, b));
    ELLIX_OPERATION(erf, std::erf(a));
    ELLIX_OPERATION(erfc, std::erfc(a));
    ELLIX_OPERATION(besselj, special_function(Op::besselj, a, b));
    ELLIX_OPERATION(bessely, special_function(Op::bessely, a, b));
    ELLIX_OPERATION(besseli, special_function(Op::besseli, a, b));
    ELLIX_OPERATION(besselk, special_function(Op::besselk, a, b));
    ELLIX_OPERATION(polygamma, special_function(Op::polygamma, a, b));
    ELLIX_OPERATION(airyai, special_function(Op::airyai, a, b));
    ELLIX_OPERATION(airybi, special_function(Op::airybi, a, b));
    ELLIX_OPERATION(gamma, special_function(Op::gamma, a, b));
    ELLIX_OPERATION(lgamma, special_function(Op::lgamma, a, b));
    ELLIX_OPERATION(lambertw, special_function(Op::lambertw, a, b));
    ELLIX_OPERATION(delta, nan);
    ELLIX_OPERATION(abs, std::abs(a));
    ELLIX_OPERATION(min, a < b ? a : a >= b ? b : nan);
    ELLIX_OPERATION(max, a > b ? a : a <= b ? b : nan);
    ELLIX_OPERATION(sign, a > 0 ? 1 : a < 0 ? -1 : a);
    ELLIX_OPERATION(floor, std::floor(a));
    ELLIX_OPERATION(less, a < b ? 1 : a >= b ? 0 : nan);
    ELLIX_OPERATION(less_equal, a <= b ? 1 : a > b ? 0 : nan);
    ELLIX_OPERATION(equal, a == b ? 1 : std::isunordered(a, b) ? nan : 0);
    ELLIX_OPERATION(both, a == 0 || b == 0 ? 0 : std::isunordered(a, b) ? nan : 1);
    ELLIX_OPERATION(either, std::abs(a) > 0 || std::abs(b) > 0 ? 1 : std::isunordered(a, b) ? nan : 0);
    ELLIX_OPERATION(select, a == 0 ? c : std::isnan(a) ? nan : b);
  default:
    return use([](double a, double /*b*/, double /*c*/) { return a; });
  }
#undef ELLIX_OPERATION
}

}  // namespace ellix::formula
