#include "study/resize_mesh.hpp"

#include <algorithm>
#include <cmath>

#include "meshes/axis.hpp"

namespace ellix::detail {

Mesh resized(Mesh mesh, const Interval& interval, Index cells) {
  mesh.cells = cells;
  if (mesh.kind != Mesh::Kind::nodes || cells == std::ssize(mesh.nodes) - 1) return mesh;
  mesh.map = [nodes = make_axis(interval, mesh, "x").nodes, interval](double s) {
    const double t = s * static_cast<double>(nodes.size() - 1);
    const std::size_t i = std::min(static_cast<std::size_t>(t), nodes.size() - 2);
    const double x = std::lerp(nodes[i], nodes[i + 1], t - static_cast<double>(i));
    return (x - interval.low) / (interval.high - interval.low);
  };
  mesh.kind = Mesh::Kind::map;
  mesh.dual = Mesh::Dual::midpoint;
  mesh.nodes.clear();
  return mesh;
}

}  // namespace ellix::detail
