/// Fields that are arrays.
#pragma once

#include <string>

#include "ellix/field.hpp"
#include "problem/array.hpp"

namespace ellix::detail {

/// Values at nodes are interpolated linearly; values on cells are constant on each.
enum class Centring { nodes, cells };

/// `x` and `y` are the nodes, or the edges of the cells. An empty one means that the array has one column,
/// or one row, and the field does not vary that way. The field is NaN outside the positions.
[[nodiscard]] Field array_field(std::vector<double> x, std::vector<double> y,
                                std::shared_ptr<const Array> values, Centring centring,
                                std::string description);

/// The caller's own array, as Field::at_nodes and Field::on_cells take it.
/// @throws InputError if the positions do not increase, or do not match the number of values.
[[nodiscard]] Field borrowed_array_field(std::span<const double> x, std::span<const double> y,
                                         std::span<const double> values, Centring centring);

}  // namespace ellix::detail
