#include "formula/operations.hpp"

namespace ellix::formula {

double compute(Op op, double a, double b, double c) {
  double result = 0;
  with_operation(op, [&](auto operation) { result = operation(a, b, c); });
  return result;
}

void compute_exactly(Op op, const Operands& operands, double* result, std::size_t count) {
  with_operation(op, [&](auto operation) {
    for (std::size_t i = 0; i < count; ++i) {
      result[i] = operation(operands[0][i], operands[1][i], operands[2][i]);
    }
  });
}

}  // namespace ellix::formula
