// CutRows: what is measured at the edges after a solve.
#include <algorithm>
#include <cmath>

#include "assemble/five_point/sheet_sources.hpp"
#include "assemble/shapes/cut_rows.hpp"
#include "formula/lockstep.hpp"
#include "problem/coordinates.hpp"

namespace ellix::detail {

void CutRows::finish(const Problem& problem, NodalSolution& solution) const {
  const Comm& comm = solution.comm;
  const IndexRange rows = solution.slabs.of(comm.rank());
  const Index width = plane_.x.axis.cells() + 1;
  const Field unit = quotient(volume_weight(problem), form_.weight);
  const auto cuts = std::make_shared<CutDomain>(CutDomain{shapes_});
  std::vector<double> fluxes(shapes_->count() + 1U);
  std::vector<double> edges;
  std::array extremes{-HUGE_VAL, -HUGE_VAL};
  const auto widen = [&](double u) { extremes = {std::max(extremes[0], -u), std::max(extremes[1], u)}; };
  comm.together([&] {
    // The flux through each contact, and u there if it is given.
    const auto measured = results_in_lockstep(contacts_.size(), [&](std::size_t n) -> std::array<double, 2> {
      const Contact& contact = contacts_[n];
      const CutNode& node = *contact.node;
      if (!is_active(node.kind)) return {};
      const Condition& condition = problem.shapes[contact.shape - 1U].condition;
      const double g = value(condition.g, contact.at);
      const double flux =
          contact.conductance * at(solution.u, (node.row - rows.begin) * width + node.column) -
          contact.gain * g;
      return {is_repeat(node) ? 0 : std::abs(value(unit, contact.at)) * flux,
              is_zero(condition.b) ? g / value(condition.a, contact.at) : std::nan("")};
    });
    for (std::size_t n = 0; n < contacts_.size(); ++n) {
      const Contact& contact = contacts_[n];
      if (!is_active(contact.node->kind)) continue;
      fluxes[contact.shape] += measured[n][0];
      edges.insert(edges.end(), {contact.at.x, contact.at.y, measured[n][1]});
      widen(edges.back());
    }
    // A point source's share in a node inside a shape goes straight into that shape.
    for (const auto& [column, row, load] : point_loads(plane_, form_, problem)) {
      const CutNode* node = geometry_.find(column, row);
      if (node != nullptr && node->kind == NodeKind::value)
        fluxes[node->shape] += std::abs(value(unit, node->position)) * load;
    }
    for (Index j = rows.begin; j < rows.end; ++j) {
      const NodeKind* kinds = geometry_.kinds(j);
      double* u = &at(solution.u, (j - rows.begin) * width);
      for (Index i = 0; i < width; ++i) {
        const Index own = plane_.x.periodic() && i + 1 == width ? 0 : i;
        kinds[own] == NodeKind::open ? widen(u[i]) : void(u[i] = std::nan(""));
      }
    }
    for (const CutNode& node : geometry_.nodes()) {
      if (node.outside.whole && node.kind == NodeKind::open) continue;
      cuts->volumes.push_back(
          {node.column, node.row, is_repeat(node) ? 0 : node.outside.area, node.outside.centroid});
    }
  });
  edges = comm.gather(edges);
  for (std::size_t k = 0; k < edges.size(); k += 3)
    cuts->edges.push_back({{edges[k], edges[k + 1]}, edges[k + 2]});
  std::ranges::stable_sort(cuts->edges, {}, [](const EdgePoint& point) { return point.at.y; });
  comm.max(extremes);
  solution.cuts = cuts;
  solution.integral.reset();
  solution.report.range = {-extremes[0], extremes[1]};
  add_slivers(problem, solution, fluxes);
  comm.sum(fluxes);
  for (ShapeNumber shape = 1; shape <= shapes_->count(); ++shape)
    solution.report.named_flux[(*shapes_)[shape].name] += fluxes[shape];
}

/// Beside a value the scheme's volumes are whole, and differ from the true ones by slivers. Without what is
/// made in those, the flux would be of first order.
void CutRows::add_slivers(const Problem& problem, const NodalSolution& solution,
                          std::vector<double>& fluxes) const {
  const Equation& e = form_.equation;
  const Field source = outside_shapes(product(form_.weight, problem.equation.source), shapes_);
  const bool needs_u = !is_zero(e.reaction) || !is_zero(e.x.velocity) || !is_zero(e.y.velocity);
  if (is_zero(source) && !needs_u) return;
  const Field unit = quotient(volume_weight(problem), form_.weight);
  const EdgeFits fits(solution);
  solution.comm.together([&] {
    const std::vector<CutNode>& nodes = geometry_.nodes();
    const std::vector<double> made = results_in_lockstep(nodes.size(), [&](std::size_t n) {
      const CutNode& node = nodes[n];
      if (node.shape == 0 || node.kind == NodeKind::absent || is_repeat(node) || node.outside.whole ||
          (!is_active(node.kind) && node.outside.area == 0))
        return 0.0;
      const Point& centre = node.outside.centroid;
      const Fit fit = needs_u ? fits(centre) : Fit{};
      const double taken = value(e.reaction, centre) * fit.u + value(e.x.velocity, centre) * fit.gradient.x +
                           value(e.y.velocity, centre) * fit.gradient.y;
      const auto made_in = [&](const OpenPart& part) {
        return part.area * (value(source, part.centroid) - (std::isnan(taken) ? 0 : taken));
      };
      return std::abs(value(unit, centre)) *
             (made_in(node.outside) - (is_active(node.kind) ? made_in(node.volume) : 0));
    });
    for (std::size_t n = 0; n < nodes.size(); ++n) fluxes[nodes[n].shape] += made[n];
  });
}

}  // namespace ellix::detail
