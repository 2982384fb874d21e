// Exponential fitting: within a cell, u follows the solutions of -k u'' + b u' = 0 instead of a straight line.
#include <algorithm>
#include <cmath>

#include "assemble/line/finite_volumes.hpp"

namespace ellix::detail {
namespace {

long double bernoulli(long double z) { return z == 0 ? 1 : z / std::expm1(z); }

/// coth(z/2) - 2/z, which runs from -1 to 1.
double upwinding(double z) { return std::abs(z) < 1e-3 ? z / 6 : 1 / std::tanh(z / 2) - 2 / z; }

}  // namespace

CellTerms fitted_terms(const CellIntegrals& cell) {
  const double z = (cell.velocity[0] + cell.velocity[1]) / cell.conductance;
  const double drift = upwinding(z);
  const double moved = drift * cell.reaction[drift > 0 ? 0 : 1];
  return {.toward = {-cell.conductance * bernoulli(z), -cell.conductance * bernoulli(-z)},
          .level = {cell.reaction[0] - moved, cell.reaction[1] + moved},
          .drift = drift};
}

}  // namespace ellix::detail
