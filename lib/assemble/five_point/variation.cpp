// The derivative of the five-point equations by their coefficients: with the operator, Newton's Jacobian.
#include "assemble/five_point/five_point.hpp"

namespace ellix::detail {

BoundaryNodes FivePoint::vary(const Problem& problem, const Options& options, const Variation& variation,
                              const double* nodes, double* rates) const {
  const Comm& comm = stencil_.comm;
  const IndexRange rows = stencil_.rows();
  Stencil weights{comm, stencil_.columns, stencil_.slabs, stencil_.periodic_x, stencil_.periodic_y};
  Buffer<double> unknowns;
  BoundaryNodes changes = comm.made([&] {
    const BoundaryNodes boundary(plane_, problem.boundary, form_.equation);
    BoundaryNodes changed(plane_, problem.boundary, form_.equation, variation);
    changed.linearise(boundary, nodes);
    const Interior interior =
        vary_interior(problem, plane_, form_.equation, boundary, changed, options, variation, weights);
    if (cuts_) cuts_->rewrite_rows(weights, variation);
    fill_loads(problem, changed, rates, variation);
    add_inflow(boundary, rates_of(form_.equation, variation), interior, 0, rates);

    unknowns = Buffer<double>(stencil_.local_size());
    for (Index j = rows.begin; j < rows.end; ++j) {
      const double* row = nodes + (j + plane_.y.unknowns.begin) * (plane_.x.axis.cells() + 1);
      std::copy_n(row + plane_.x.unknowns.begin, stencil_.columns,
                  &unknowns[(j - rows.begin) * stencil_.columns]);
    }
    // The rows see a known node's given value, whatever the iterate's is.
    for (const Lift& row : fixed_)
      unknowns[row.unknown] = boundary.known(row.node_column, row.node_row)->value;
    for (const Lift& lift : lifts_) {
      if (plane_.x.unknowns.contains(lift.node_column) && plane_.y.unknowns.contains(lift.node_row)) continue;
      const SideNode& node = *boundary.known(lift.node_column, lift.node_row);
      if (lift.band >= weights.band_count()) continue;
      const BandRow row = weights.bands[lift.band].row(rows.begin + lift.unknown / stencil_.columns);
      rates[lift.unknown] +=
          row[lift.unknown % stencil_.columns] * (node.value + (1 - node.hold) * unknowns[lift.unknown]);
    }
    return changed;
  });
  SlabWithHalo halo(weights);
  residual(weights, halo, unknowns.data(), rates, rates);
  close_rows(changes, rates);
  return changes;
}

}  // namespace ellix::detail
