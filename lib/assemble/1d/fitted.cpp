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
  // Weak convection is kept apart from the diffusion. Strong convection leaves a weight far below it.
  const long double apart = std::abs(z) < 1 ? 1 : 0;
  const auto toward = [&](double peclet) {
    return static_cast<double>(cell.conductance * (apart - bernoulli(peclet)));
  };
  return {.conductance = static_cast<double>(apart) * cell.conductance,
          .toward = {toward(z), toward(-z)},
          .row_sum = {cell.reaction[0] - moved, cell.reaction[1] + moved},
          .drift = drift};
}

}  // namespace ellix::detail
