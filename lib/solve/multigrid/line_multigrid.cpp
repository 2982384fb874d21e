#include "solve/multigrid/line_multigrid.hpp"

#include <algorithm>

#include "parallel/flush_denormals.hpp"
#include "parallel/memory.hpp"
#include "solve/multigrid/line_solve.hpp"
#include "solve/multigrid/semicoarsening.hpp"
#include "solve/multigrid/strip_lu.hpp"
#include "solve/multigrid/wavefront.hpp"

namespace ellix::detail {

namespace {

/// Whether one rank can eliminate a level for about the cost of a few cycles. Collective.
bool is_strip(const Stencil& level, const Stencil& finest) {
  constexpr Index most_rows = 80;
  const double share = static_cast<double>(finest.size()) / finest.comm.size();
  const auto unknowns = static_cast<double>(level.size());
  const double entries = StripLu::entries(level);
  // The bands are gathered too.
  const double bytes = 8 * (entries + 25 * unknowns);
  return level.slabs.rows() <= most_rows && unknowns <= std::max(2e5, share / 16) &&
         entries <= std::max(9e6, 8 * share) &&
         memory_suffices(level.comm, level.comm.rank() == 0 ? bytes : 0);
}

}  // namespace

LineMultigrid::LineMultigrid(const Stencil& stencil, bool convective, Bottom bottom)
    : convective_(convective) {
  const FlushDenormals flush;
  Stencil finest = stencil;
  if (convective) stencil.comm.together([&] { finest = upwinded(stencil); });
  add_level(finest);
  while (!strip_ && levels_.back().stencil.slabs.rows() > 1) {
    Stencil coarse = semicoarsen(levels_.back().stencil, levels_.back().factors.data());
    if (convective) stencil.comm.together([&] { coarse = upwinded(without_corners(coarse)); });
    add_level(coarse);
    if (bottom == Bottom::strip && is_strip(coarse, stencil)) strip_ = std::make_unique<StripLu>(coarse);
  }
}

void LineMultigrid::add_level(const Stencil& stencil) {
  stencil.comm.together([&] {
    const IndexRange rows = stencil.rows();
    const Index stride = factor_size(stencil.columns, stencil.periodic_x);
    Level level{stencil, SlabWithHalo(stencil), Buffer<double>(stride * rows.size())};
    if (!levels_.empty()) {
      level.b = Buffer<double>(stencil.local_size());
      level.x = Buffer<double>(stencil.local_size());
    }
    const Buffer<double> row_sum(stencil.columns);
    for (Index j = rows.begin; j < rows.end; ++j) {
      line_row_sum(stencil.row(j), row_sum.data());
      factor(line_of(stencil.row(j), level.factors.data() + (j - rows.begin) * stride), row_sum.data());
    }
    levels_.push_back(std::move(level));
  });
}

// Relaxing the odd rows last leaves a residual on the even rows only, and relaxing them first is the
// interpolation. So neither transfer needs weights.
void LineMultigrid::cycle(std::size_t depth, const double* b, double* x) {
  const FlushDenormals flush;
  Level& level = levels_[depth];
  const Stencil& stencil = level.stencil;
  const IndexRange rows = stencil.rows();
  const Index n = stencil.columns;
  const auto offset = [&](Index j) { return (j - rows.begin) * n; };
  const auto solve_row = [&](Index j) {
    double* factors = level.factors.data() + (j - rows.begin) * factor_size(n, stencil.periodic_x);
    solve(line_of(stencil.row(j), factors), x + offset(j));
  };
  const auto start_row = [&](Index j) {
    std::copy_n(b + offset(j), n, x + offset(j));
    solve_row(j);
  };
  if (depth + 1 == levels_.size()) {
    if (strip_) return strip_->apply(b, x);
    if (rows.size() > 0) start_row(0);
    return;
  }

  Level& coarse = levels_[depth + 1];
  const auto coarse_offset = [&](Index j) { return (j / 2 - coarse.stencil.rows().begin) * n; };
  const auto gather_row = [&](Index j, const double* source, double* out) {
    const RowTriple u = level.halo.around(j);
    gather(stencil.row(j), u.below, u.above, source, out);
  };
  const auto relax = [&](Index j) {
    gather_row(j, b + offset(j), x + offset(j));
    solve_row(j);
  };
  const auto exchange = [&](int) { level.halo.update(x); };

  if (convective_) {
    // One of the two directions is downstream, and carries the solution as far as the flow does.
    std::fill_n(x, stencil.local_size(), 0.0);
    level.halo.update(x);
    for (Index j = rows.begin; j < rows.end; ++j) relax(j);
    level.halo.update(x);
    for (Index j = rows.end - 1; j >= rows.begin; --j) relax(j);
  }
  level.halo.point_at(x);
  wavefront(
      rows, 3,
      [&](int stage, Index j) {
        if (j % 2 != stage % 2) return;
        if (stage == 0 && !convective_) start_row(j);
        if (stage == 1) relax(j);
        if (stage < 2) return;
        double* residual = coarse.b.data() + coarse_offset(j);
        if (convective_) return residual_row(stencil.row(j), level.halo.around(j), b + offset(j), residual);
        gather_row(j, nullptr, residual);
      },
      exchange);
  cycle(depth + 1, coarse.b.data(), coarse.x.data());
  wavefront(
      rows, 3,
      [&](int stage, Index j) {
        if (j % 2 != stage % 2) return;
        if (stage > 0) return relax(j);
        const double* correction = coarse.x.data() + coarse_offset(j);
        std::transform(correction, correction + n, x + offset(j), x + offset(j), std::plus{});
      },
      exchange);
}

}  // namespace ellix::detail
