#include "diagnostics/rescaled.hpp"

#include <cmath>

#include "assemble/stencil/band.hpp"

namespace ellix::detail {

Axis rescaled(const Axis& axis, double factor) {
  const auto position = [&](double index) {
    const auto cell = std::min(static_cast<Index>(index), axis.cells() - 1);
    return std::lerp(at(axis.nodes, cell), at(axis.nodes, cell + 1), index - static_cast<double>(cell));
  };
  Axis result{.nodes = {axis.nodes.front()}, .uniform = axis.uniform && axis.breaks.empty()};
  std::vector<Index> ends = axis.breaks;
  ends.push_back(axis.cells());
  Index begin = 0;
  for (const Index end : ends) {
    const auto cells = static_cast<double>(end - begin);
    const Index count = std::max<Index>(ends.size() == 1 ? 2 : 1, std::llround(cells * factor));
    for (Index n = 1; n <= count; ++n) {
      const double node =
          position(static_cast<double>(begin) + cells * static_cast<double>(n) / static_cast<double>(count));
      if (node <= result.nodes.back()) continue;
      result.faces.push_back((result.nodes.back() + node) / 2);
      result.nodes.push_back(node);
    }
    if (end < axis.cells()) result.breaks.push_back(result.cells());
    begin = end;
  }
  return result;
}

}  // namespace ellix::detail
