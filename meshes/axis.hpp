/// Axes, their duals, and tensor grids.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "ellix/mesh.hpp"
#include "ellix/types.hpp"

namespace ellix::detail {

struct Axis {
  /// Strictly increasing; the ends are exactly the interval's.
  std::vector<double> nodes{};
  /// The dual: faces[i] lies between nodes[i] and nodes[i+1], and ends their control volumes.
  std::vector<double> faces{};
  /// The inner nodes that are the mesh's `breaks`, in increasing order.
  std::vector<Index> breaks{};
  /// Whether the cells are equal, up to the rounding of the nodes, with the faces at their midpoints.
  bool uniform = false;

  [[nodiscard]] Index cells() const noexcept { return static_cast<Index>(faces.size()); }
  [[nodiscard]] double length() const noexcept { return nodes.back() - nodes.front(); }
};

struct Grid {
  Axis x{};
  std::optional<Axis> y{};
};

/// `name` is "x" or "y", for messages.
/// @throws InputError if the mesh's keys are wrong, or two nodes would coincide.
[[nodiscard]] Axis make_axis(const Interval& interval, const Mesh& mesh, std::string_view name);

[[nodiscard]] inline Index cells_of(const Mesh& mesh) {
  return mesh.kind == Mesh::Kind::nodes ? std::ssize(mesh.nodes) - 1 : mesh.cells;
}

}  // namespace ellix::detail
