#include "assemble/five_point/control_volumes.hpp"

#include <utility>

#include "assemble/stencil/band.hpp"

namespace ellix::detail {

ControlVolumes::ControlVolumes(Axis mesh, End low_end, End high_end, std::array<EndSlope, 2> slopes)
    : axis(std::move(mesh)), low(low_end), high(high_end), end_slopes(slopes) {
  const Index cells = axis.cells();
  unknowns = {low == End::eliminated ? 1 : 0, high == End::eliminated || periodic() ? cells : cells + 1};

  // A uniform axis uses one exact width, so that its weights are equal to the last bit.
  const double h = axis.length() / static_cast<double>(cells);
  const auto length = [&](Index cell, double share, double measured) {
    if (cell < 0) return 0.0;
    return axis.uniform ? share * h : measured;
  };
  const auto node = [&](Index i) { return at(axis.nodes, std::max<Index>(i, 0)); };
  const auto face = [&](Index cell) { return at(axis.faces, std::max<Index>(cell, 0)); };
  const auto inverse = [](double width) { return width > 0 ? 1 / width : 0.0; };

  for (Index i = unknowns.begin; i < unknowns.end; ++i) {
    const Index below = cell_below(i);
    const Index above = cell_above(i);
    const double edge_below = length(below, 1, node(below + 1) - node(below));
    const double edge_above = length(above, 1, node(above + 1) - node(above));
    volume.push_back(length(below, 0.5, node(below + 1) - face(below)) +
                     length(above, 0.5, face(above) - node(above)));
    inverse_edge.push_back(inverse(edge_below));
    if (i + 1 == unknowns.end) inverse_edge.push_back(inverse(edge_above));
    const EndSlope rule = below < 0 ? slopes[0] : above < 0 ? slopes[1] : EndSlope::one_sided;
    const double slope = (rule == EndSlope::one_sided   ? 1
                          : rule == EndSlope::from_zero ? 0.5
                                                        : 0) /
                         (edge_below + edge_above);
    slope_low.push_back(below < 0 ? 0 : slope);
    slope_high.push_back(above < 0 ? 0 : slope);
  }
}

Index ControlVolumes::cell_below(Index node) const noexcept {
  return node == 0 && periodic() ? axis.cells() - 1 : node - 1;
}

double ControlVolumes::sample_point(Index node) const noexcept {
  if (node == 0 && low == End::regular) return (axis.nodes.front() + axis.faces.front()) / 2;
  if (node == axis.cells() && high == End::regular) return (axis.nodes.back() + axis.faces.back()) / 2;
  return at(axis.nodes, node);
}

}  // namespace ellix::detail
