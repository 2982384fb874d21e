// Collocation at four Gauss points of each cell. A cell that holds a jump or a kink is cut there.
#include <algorithm>
#include <memory>

#include "assemble/1d/breakpoints.hpp"
#include "assemble/1d/element_chain.hpp"
#include "assemble/1d/schemes.hpp"

namespace ellix::detail {
namespace {

struct Pieces {
  std::vector<Interval> intervals{};
  /// The breakpoint at each node of the mesh.
  std::vector<std::size_t> breakpoints{0};
  std::vector<Element> elements{};
};

Pieces cut_cells(const Setting1D& setting) {
  const std::vector<double> breaks = setting.op.cuts_with(setting.source);
  Pieces pieces;
  const std::vector<double>& nodes = setting.axis.nodes;
  auto next = breaks.begin();
  for (std::size_t i = 0; i + 1 < nodes.size(); ++i) {
    const auto last = std::find_if(next, breaks.end(), [&](double x) { return x >= nodes[i + 1]; });
    double from = nodes[i];
    for (const double cut : distinct_inside({next, last}, {nodes[i], nodes[i + 1]})) {
      pieces.intervals.push_back({std::exchange(from, cut), cut});
    }
    pieces.intervals.push_back({from, nodes[i + 1]});
    pieces.breakpoints.push_back(pieces.intervals.size());
    next = last;
  }
  return pieces;
}

}  // namespace

Discrete1D assemble_collocation(const Setting1D& setting) {
  const GaussRule& rule = GaussRule::of<4>();
  const auto pieces = std::make_shared<Pieces>(cut_cells(setting));
  const Coefficients1D at = GaussSampler(rule, pieces->intervals).coefficients(setting.op);
  std::vector<const Element*> elements;
  pieces->elements.reserve(pieces->intervals.size());
  for (const Interval& interval : pieces->intervals) {
    elements.push_back(&pieces->elements.emplace_back(rule, interval, at, rule.size * elements.size()));
  }
  const auto chain = std::make_shared<ElementChain>(setting.op, elements);

  auto right_side = [&op = setting.op, &rule, pieces, chain](const Data1D& data, std::span<double> b) {
    const std::vector<double> load = GaussSampler(rule, pieces->intervals).load(op, data.source);
    std::ranges::copy(chain->right_side(data.g), b.begin());
    for (std::size_t e = 0; e < pieces->elements.size(); ++e) {
      chain->set_load(
          b, e,
          pieces->elements[e].reduce(&load[rule.size * e], sheet_at(data.sheets, pieces->intervals[e].low)));
    }
  };
  auto values = [pieces, chain](std::span<const double> x) {
    Values1D result;
    for (const std::size_t breakpoint : pieces->breakpoints) result.u.push_back(x[chain->column(breakpoint)]);
    result.flux = chain->end_fluxes(x);
    return result;
  };
  return {chain->system(elements), std::move(right_side), std::move(values)};
}

}  // namespace ellix::detail
