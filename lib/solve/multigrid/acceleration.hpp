/// Krylov acceleration of a cycle, row by row so that it shares the cycle's passes over memory.
#pragma once

#include <memory>

#include "solve/multigrid/level.hpp"

namespace ellix::detail {

/// Turns the cycle's z, for the residual in the level's b, into a better correction. It needs no product with
/// the true operator, and its own rounding does not add up, since every residual is computed afresh.
class Acceleration {
public:
  Acceleration() = default;
  Acceleration(const Acceleration&) = delete;
  Acceleration& operator=(const Acceleration&) = delete;
  virtual ~Acceleration() = default;

  /// Forgets the earlier steps.
  virtual void restart() = 0;
  /// Takes in row j of z. It may read the rows next to it.
  virtual void measure(Index j) = 0;
  /// Between the two passes. `slow` says that the cycle needs all the help that it can get. Collective.
  virtual void choose(bool slow) = 0;
  /// Row j of the correction. To be called once for each row.
  virtual const float* correction(Index j) = 0;
};

/// Flexible conjugate gradients, for a symmetric and definite operator. Not collective.
[[nodiscard]] std::unique_ptr<Acceleration> conjugate_gradients(const Level& level);

/// Anderson's method, which is a truncated GMRES with the cycle on the left. It minimises z, which is close
/// to the error whatever the scale of the rows. Not collective.
[[nodiscard]] std::unique_ptr<Acceleration> anderson_acceleration(const Level& level);

}  // namespace ellix::detail
