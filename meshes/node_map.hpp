/// The kinds of mesh, as functions from a node's number to its position.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "ellix/mesh.hpp"
#include "ellix/types.hpp"

namespace ellix::detail {

struct NodeMap {
  Index cells = 0;
  /// Increasing from [0, cells] onto the interval. Whole numbers give nodes, and halves their dual.
  std::function<double(double)> position{};
  /// The nodes at which a fine part meets a coarse one.
  std::vector<Index> transitions{};
};

/// The map may refer to `mesh`. `key` names the mesh in messages, as in "mesh.x".
/// @throws InputError if the mesh's keys are wrong.
[[nodiscard]] NodeMap make_node_map(const Interval& interval, const Mesh& mesh, const std::string& key);

/// A number for a message, in as few digits as tell it from every other.
[[nodiscard]] std::string shortest_text(double value);

}  // namespace ellix::detail
