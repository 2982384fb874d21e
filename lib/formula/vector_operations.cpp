#include "formula/operations.hpp"
#include "formula/simd.hpp"

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#if __GLIBC_PREREQ(2, 35)
// glibc announces its vector functions only under -ffast-math, which would lose NaN and infinity.
#define ELLIX_HAS_VECTOR_FORM extern "C" __attribute__((simd("notinbranch"))) double
ELLIX_HAS_VECTOR_FORM sin(double) noexcept;
ELLIX_HAS_VECTOR_FORM cos(double) noexcept;
ELLIX_HAS_VECTOR_FORM tan(double) noexcept;
ELLIX_HAS_VECTOR_FORM asin(double) noexcept;
ELLIX_HAS_VECTOR_FORM acos(double) noexcept;
ELLIX_HAS_VECTOR_FORM atan(double) noexcept;
ELLIX_HAS_VECTOR_FORM sinh(double) noexcept;
ELLIX_HAS_VECTOR_FORM cosh(double) noexcept;
ELLIX_HAS_VECTOR_FORM tanh(double) noexcept;
ELLIX_HAS_VECTOR_FORM exp(double) noexcept;
ELLIX_HAS_VECTOR_FORM expm1(double) noexcept;
ELLIX_HAS_VECTOR_FORM log(double) noexcept;
ELLIX_HAS_VECTOR_FORM log10(double) noexcept;
ELLIX_HAS_VECTOR_FORM log1p(double) noexcept;
ELLIX_HAS_VECTOR_FORM erf(double) noexcept;
ELLIX_HAS_VECTOR_FORM erfc(double) noexcept;
ELLIX_HAS_VECTOR_FORM atan2(double, double) noexcept;
ELLIX_HAS_VECTOR_FORM hypot(double, double) noexcept;
ELLIX_HAS_VECTOR_FORM pow(double, double) noexcept;
#endif
#endif

namespace ellix::formula {
namespace {

ELLIX_VECTORISED void run(Op op, const double* a, const double* b, const double* c, double* result,
                          std::size_t count) {
  with_operation(op, [=](auto operation) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) result[i] = operation(a[i], b[i], c[i]);
  });
}

/// The plain formula is several times faster than the library's. False if a square may have left the range.
ELLIX_VECTORISED bool plain_hypot(const double* a, const double* b, double* result, std::size_t count) {
  std::size_t faults = 0;
#pragma omp simd reduction(+ : faults)
  for (std::size_t i = 0; i < count; ++i) {
    const double squares = a[i] * a[i] + b[i] * b[i];
    faults += squares > 1e-290 && squares < HUGE_VAL ? 0 : 1;
    result[i] = std::sqrt(squares);
  }
  return faults == 0;
}

}  // namespace

void compute_quickly(Op op, const Operands& operands, double* result, std::size_t count) {
  if (op == Op::hypot && plain_hypot(operands[0], operands[1], result, count)) return;
  run(op, operands[0], operands[1], operands[2], result, count);
}

}  // namespace ellix::formula
