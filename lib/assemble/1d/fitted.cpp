// Exponential fitting: within a cell, u follows the solutions of -k u'' + b u' = 0 instead of a straight
// line.
#include <cmath>

#include "assemble/1d/finite_volumes.hpp"

namespace ellix::detail {
namespace {

long double bernoulli(long double z) { return z == 0 ? 1 : z / std::expm1(z); }

/// The part of a cell's source that flows to its left node. It falls from 1 to 0 as z grows.
double left_share(double z) { return std::abs(z) < 1e-4 ? 0.5 - z / 12 : 1 / z - 1 / std::expm1(z); }

}  // namespace

CellTerms fitted_terms(const CellIntegrals& cell) {
  const double z = (cell.velocity[0] + cell.velocity[1]) / cell.conductance;
  const double row_sum = cell.left_part - left_share(z);
  const double drift = row_sum / (row_sum > 0 ? cell.left_part : 1 - cell.left_part);
  const double moved = drift * cell.reaction[drift > 0 ? 0 : 1];
  return {.toward = {-cell.conductance * bernoulli(z), -cell.conductance * bernoulli(-z)},
          .row_sum = {cell.reaction[0] - moved, cell.reaction[1] + moved},
          .drift = drift};
}

}  // namespace ellix::detail
