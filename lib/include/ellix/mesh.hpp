#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "ellix/types.hpp"

namespace ellix {

/// How to divide one axis. docs/meshes.md gives the formulas.
struct Mesh {
  enum class Kind { uniform, graded, shishkin, bakhvalov, map, nodes };
  /// `low` is the left or the bottom.
  enum class Layer { low, high, both };
  enum class Dual { mapped, midpoint };

  /// The number of intervals; there is one more node.
  Index cells = 64;
  /// Unset means uniform, and leaves a solve with a tolerance free to choose.
  std::optional<Kind> kind{};
  Layer layer = Layer::low;
  /// The layer's width, its multiple, and the grading power.
  double eps = 0;
  double lambda = 2;
  double mu = 2;
  /// The width of the fine part, given the number of cells N. Unset means lambda eps ln N.
  std::function<double(Index)> transition{};
  Dual dual = Dual::mapped;
  /// For Kind::map: increasing, from [0, 1] onto [0, 1].
  std::function<double(double)> map{};
  /// For Kind::nodes: the positions, which also fix the number of cells.
  std::vector<double> nodes{};
  /// Positions that must be nodes.
  std::vector<double> breaks{};
};

}  // namespace ellix
