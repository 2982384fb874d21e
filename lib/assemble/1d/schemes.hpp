/// The schemes for a 1D problem. docs/schemes-1d.md gives their formulas.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "assemble/1d/operator.hpp"
#include "assemble/1d/system.hpp"
#include "ellix/options.hpp"
#include "meshes/axis.hpp"

namespace ellix::detail {

/// At every node. The derivatives are empty unless the scheme computes them.
struct Values1D {
  std::vector<double> u{};
  std::vector<double> u_x{};
  std::vector<double> u_xx{};
  /// -k du/dn at each end, in the form of `Coefficients1D`, where the scheme has it from its balance.
  std::array<std::optional<double>, 2> flux{};
};

struct Discrete1D {
  /// Rows are scaled. One node is pinned if constants are in the null space.
  System1D system;
  /// Fills an array of zeros. It is not yet scaled.
  std::function<void(const Data1D&, std::span<double>)> right_side;
  /// From the solution of the system for the last right side.
  std::function<Values1D(std::span<const double>)> values;
  /// Whether it takes the coefficients and the source at every node, and so meets any pole there.
  bool samples_nodes = false;
};

/// What a scheme is built from. The result refers to `op` and `axis`, which must outlive it.
struct Setting1D {
  const Operator1D& op;
  const Axis& axis;
  NeumannClosure neumann;
  Convection convection;
  /// The source of the first solve. A scheme may look at where it is rough.
  const Field& source;

  /// The nodes that carry unknowns: all, but for the repeated end of a periodic line.
  [[nodiscard]] Index nodes() const noexcept { return axis.cells() + (op.periodic() ? 0 : 1); }
  /// Those of them that are no end.
  [[nodiscard]] Index inner_nodes() const noexcept { return axis.cells() - (op.periodic() ? 0 : 1); }
  /// The end at `node`, or null.
  [[nodiscard]] const End1D* end_at(Index node) const noexcept;
  /// The node nearest to the operator's `pin_position`; an inner one if there is any.
  [[nodiscard]] Index pinned_node() const;
};

/// Second order, on any mesh.
[[nodiscard]] Discrete1D assemble_central(const Setting1D& setting);
[[nodiscard]] Discrete1D assemble_fve(const Setting1D& setting);
/// For smooth data on a uniform mesh, of at least 4 and 6 cells. (On 5, the matrix of bcd6 is singular.)
[[nodiscard]] Discrete1D assemble_compact4(const Setting1D& setting);
[[nodiscard]] Discrete1D assemble_bcd6(const Setting1D& setting);
/// Eighth order at the nodes, on any mesh. Its matrix needs pivoting.
[[nodiscard]] Discrete1D assemble_collocation(const Setting1D& setting);

/// One of each node's `stride` unknowns, times `scale`, at `count` nodes. A periodic line repeats its first.
[[nodiscard]] std::vector<double> gather(std::span<const double> x, std::size_t stride, std::size_t component,
                                         std::size_t count, double scale = 1);

/// The right side of a row that states the end's condition: g, or the value g / a.
[[nodiscard]] inline double condition_value(const End1D& end, double g) {
  return end.dirichlet() ? g / end.a : g;
}

}  // namespace ellix::detail
