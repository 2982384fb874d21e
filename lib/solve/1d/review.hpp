/// A second opinion on a solution from a mesh that the user chose. The adaptive solver sees the problem
/// itself, and so can tell a fault of the problem from one of the mesh.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "assemble/1d/operator.hpp"
#include "meshes/axis.hpp"

namespace ellix::detail {

struct Review {
  /// About the operator, and so true of later solves too.
  std::vector<std::string> lasting{};
  std::vector<std::string> warnings{};
};

/// Looks for resonance, and for a mesh that is plainly too coarse. `u` is empty if the solve failed.
/// @throws IllPosed at resonance, or so near it that the mesh cannot tell the difference.
[[nodiscard]] Review review_solution(const Operator1D& op, const Data1D& data, const Axis& axis,
                                     std::span<const double> u);

/// For a floating problem, of whose source a scheme of this order had to take `shift`: is that more than
/// truncation explains? Returns the warnings.
/// @throws IllPosed if it is, unless `balance` is set.
[[nodiscard]] std::vector<std::string> review_balance(const Operator1D& op, const Data1D& data,
                                                      const Axis& axis, int order, double shift,
                                                      bool balance);

}  // namespace ellix::detail
