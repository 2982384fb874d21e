#include "assemble/1d/schemes.hpp"

#include <algorithm>

#include "meshes/huge_pages.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {

const End1D* Setting1D::end_at(Index node) const noexcept {
  if (op.periodic() || (node > 0 && node < axis.cells())) return nullptr;
  return &op.ends()[node == 0 ? 0 : 1];
}

Index Setting1D::pinned_node() const {
  return std::min(std::max<Index>(cell_at(axis, op.pin_position()), 1), axis.cells() - 1);
}

std::vector<double> gather(std::span<const double> x, std::size_t stride, std::size_t component,
                           std::size_t count, double scale) {
  std::vector<double> values = room_for(count);
  if (stride == 1 && scale == 1) values.assign(x.begin(), x.end());
  for (std::size_t i = values.size(); i < count; ++i)
    values.push_back(scale * x[(stride * i < x.size() ? stride * i : 0) + component]);
  return values;
}

}  // namespace ellix::detail
