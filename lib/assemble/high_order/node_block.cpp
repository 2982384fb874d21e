#include "assemble/high_order/node_block.hpp"

#include <algorithm>

namespace ellix::detail {

NodeBlock::NodeBlock(const FivePoint& scheme, const BoundaryNodes& boundary, IndexRange columns,
                     IndexRange rows)
    : scheme_(scheme), columns_(columns), rows_(rows), values_(columns.size() * rows.size()) {
  const Plane& plane = scheme.plane();
  for (Index j = rows.begin; j < rows.end; ++j) {
    const Index row = wrapped_node(plane.y, j);
    const bool whole_row = row == 0 || row == plane.y.axis.cells();
    for (Index i = columns.begin; i < columns.end; i = whole_row || i != 0 ? i + 1 : plane.x.axis.cells()) {
      const Index column = wrapped_node(plane.x, i);
      if (column <= plane.x.axis.cells() && boundary.known(column, row) != nullptr)
        known_.push_back({(j - rows.begin) * width() + i - columns.begin, column, row});
    }
  }
}

void NodeBlock::copy_rows(const double* unknowns, IndexRange rows) {
  const ControlVolumes& x = scheme_.plane().x;
  for (Index j = rows.begin; j < rows.end; ++j, unknowns += x.count()) {
    double* nodes = values_.data() + (j - rows_.begin) * width();
    std::copy_n(unknowns, x.count(), nodes + (x.unknowns.begin - columns_.begin));
    if (!x.periodic()) continue;
    for (Index i = columns_.begin; i < 0; ++i) nodes[i - columns_.begin] = unknowns[i + x.count()];
    for (Index i = x.count(); i < columns_.end; ++i) nodes[i - columns_.begin] = unknowns[i - x.count()];
  }
}

void NodeBlock::fill(const double* unknowns, const BoundaryNodes* boundary) {
  const Stencil& stencil = scheme_.stencil();
  const ControlVolumes& y = scheme_.plane().y;
  const IndexRange mine{stencil.rows().begin + y.unknowns.begin, stencil.rows().end + y.unknowns.begin};
  copy_rows(unknowns, mine);

  // The part of `rows` that this block wants, from the unknowns' rows `shift` further on.
  const auto fetch = [&](IndexRange rows, Index shift) {
    rows = {std::max(rows.begin, rows_.begin), std::min(rows.end, rows_.end)};
    const IndexRange wanted =
        rows.size() > 0 ? IndexRange{rows.begin + shift, rows.end + shift} : IndexRange{};
    const std::span local(unknowns, static_cast<std::size_t>(stencil.local_size()));
    copy_rows(fetch_rows(stencil.comm, stencil.slabs, stencil.columns, local, wanted).data(), rows);
  };
  if (stencil.comm.size() > 1) {
    fetch({y.unknowns.begin, mine.begin}, -y.unknowns.begin);
    fetch({mine.end, y.unknowns.end}, -y.unknowns.begin);
  }
  if (y.periodic()) {
    fetch({-y.count(), 0}, y.count());
    fetch({y.count(), 2 * y.count()}, -y.count());
  }
  for (const Known& node : known_)
    values_[node.offset] = boundary != nullptr ? boundary->known(node.column, node.row)->value : 0;
}

}  // namespace ellix::detail
