// Meshes for collocation, and the local errors that shape them.
#pragma once

#include "solve/nonlinear/ode.hpp"

namespace ellix::detail {

/// `nodes`, with a node or a joint at each break and point load, and steps that shrink toward narrow
/// features.
[[nodiscard]] LineMesh fitted_mesh(const Ode& ode, std::vector<double> nodes, bool with_features = true);

/// Against what errors are measured.
struct Yardstick {
  /// Sizes are taken here, and beyond it an unknown that grows is measured against its own value.
  Interval core{};
  /// The unknowns to leave out. Empty means none.
  std::vector<bool> vanishing{};

  [[nodiscard]] bool counts(std::size_t unknown) const { return vanishing.empty() || !vanishing[unknown]; }
};

/// Each cell's relative error, from the decay of the Legendre coefficients of the highest derivatives.
[[nodiscard]] std::vector<double> local_errors(const Spline& spline, const Yardstick& yardstick);
/// Splits the cells whose errors exceed `target`.
[[nodiscard]] LineMesh refined(const LineMesh& mesh, std::span<const double> errors, double target);
/// Joins pairs of cells that would stay below `target`. The nodes of `kept` remain.
[[nodiscard]] LineMesh coarsened(const LineMesh& mesh, std::span<const double> errors, double target,
                                 const LineMesh& kept);
[[nodiscard]] LineMesh halved(const LineMesh& mesh);

/// What the unknowns would have changed over the width of the joints, relative to their sizes.
[[nodiscard]] double skipped_in_joints(const Spline& spline, const Yardstick& yardstick);

/// The largest difference of each unknown over the cells of `coarse`, relative to its size in `fine`.
[[nodiscard]] std::vector<double> differences(const Spline& coarse, const Spline& fine,
                                              const Yardstick& yardstick);

}  // namespace ellix::detail
