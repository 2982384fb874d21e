#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "ellix/problem.hpp"
#include "ellix/report.hpp"
#include "meshes/axis.hpp"
#include "parallel/comm.hpp"
#include "parallel/slabs.hpp"

namespace ellix::detail {

struct CutDomain;

/// An unknown of a system, or one of its derivatives, at the nodes.
struct Profile {
  /// Such as "w_xx".
  std::string name{};
  int derivative = 0;
  std::vector<double> values{};
};

/// u at the nodes of a grid, boundary nodes and the repeated end of a periodic axis included.
/// In 2D each rank holds its slab of rows. In 1D every rank holds the whole line.
struct NodalSolution {
  Comm comm;
  Grid grid{};
  /// The rows of nodes of each rank; unused in 1D.
  Slabs slabs{};
  /// Row by row, with x running fastest. `storage` keeps it alive.
  std::span<double> u{};
  std::shared_ptr<const void> storage{};
  /// In 1D, where the scheme computes them; otherwise empty.
  std::vector<double> u_x{};
  std::vector<double> u_xx{};
  /// The scheme's order, which interpolation keeps. It never reaches across one of an axis's `breaks`,
  /// so a solver adds to them the nodes at which a coefficient jumps.
  int order = 2;
  /// If the solver found it on its way. `measure` then need not pass over u again.
  std::optional<double> integral{};
  /// A solver fills `cells`, `unknowns`, `ranks`, `scheme`, `solver`, `seconds.assemble`, `seconds.solve`,
  /// `range` and `warnings`.
  Report report{};
  /// In 1D, u minus the exact solution, where `measure` was given one; otherwise empty.
  std::vector<double> error{};
  /// Out through the left, right, bottom and top, where the scheme gives it. `measure` finds the others from
  /// u.
  std::array<std::optional<double>, 4> flux{};
  /// Null without shapes.
  std::shared_ptr<CutDomain> cuts{};
  /// As in the problem, once `measure` has run.
  Coordinates coordinates = Coordinates::cartesian;
  std::array<std::string, 2> axes{"x", "y"};
  /// Of a system: each unknown, followed by its derivatives. The first is u.
  std::vector<Profile> profiles{};
};

inline void append(std::vector<std::string>& warnings, const std::optional<std::string>& one) {
  if (one) warnings.push_back(*one);
}

inline void append(std::vector<std::string>& warnings, const std::vector<std::string>& more) {
  warnings.insert(warnings.end(), more.begin(), more.end());
}

}  // namespace ellix::detail
