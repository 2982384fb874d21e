#include <boost/math/special_functions/airy.hpp>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/lambert_w.hpp>
#include <boost/math/special_functions/polygamma.hpp>

#include "formula/operations.hpp"

namespace ellix::formula {
namespace {

namespace policies = boost::math::policies;
constexpr policies::policy<policies::overflow_error<policies::ignore_error>, policies::promote_double<false>>
    in_double;

/// Beyond this order, Boost's recurrences take seconds.
constexpr double highest_order = 1e4;

double evaluate(Op op, double a, double b) {
  using namespace boost::math;
  if (op <= Op::airybi && !(std::abs(a) <= highest_order && std::isfinite(b))) return std::nan("");
  switch (op) {
  case Op::besselj:
    return cyl_bessel_j(a, b, in_double);
  case Op::bessely:
    return cyl_neumann(a, b, in_double);
  case Op::besseli:
    return cyl_bessel_i(a, b, in_double);
  case Op::besselk:
    return cyl_bessel_k(a, b, in_double);
  case Op::polygamma:
    return polygamma(static_cast<int>(a), b, in_double);
  case Op::airyai:
    return a == 0 ? airy_ai(b, in_double) : airy_ai_prime(b, in_double);
  case Op::airybi:
    return a == 0 ? airy_bi(b, in_double) : airy_bi_prime(b, in_double);
  case Op::gamma:
    return std::tgamma(a);
  case Op::lgamma:
    return boost::math::lgamma(a, in_double);
  default:
    return lambert_w0(a, in_double);
  }
}

}  // namespace

double special_function(Op op, double a, double b) noexcept {
  try {
    return evaluate(op, a, b);
  } catch (const std::exception&) {
    return std::nan("");
  }
}

}  // namespace ellix::formula
