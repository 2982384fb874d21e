#include "assemble/stencil/stencil.hpp"

#include "parallel/simd.hpp"

namespace ellix::detail {
namespace {

/// (A u) at column i, with `value(row, i)` reading u.
template <bool Corners, class Value>
double product_at(const StencilRow& w, const RowTriple& u, Index i, Value value) {
  using namespace band;
  const double centre = u.centre[i];
  double sum =
      (w[west][i] * (centre - value(u.centre, i - 1)) + w[east][i] * (centre - value(u.centre, i + 1))) +
      (w[south][i] * (centre - u.below[i]) + w[north][i] * (centre - u.above[i]));
  if constexpr (Corners) {
    sum += w[south_west][i] * (centre - value(u.below, i - 1)) +
           w[south_east][i] * (centre - value(u.below, i + 1)) +
           w[north_west][i] * (centre - value(u.above, i - 1)) +
           w[north_east][i] * (centre - value(u.above, i + 1));
  }
  return sum + w[excess][i] * centre;
}

template <bool Corners, class Finish>
void for_each_product(const StencilRow w, const RowTriple u, double* out, Finish finish) {
  const Index n = w.columns;
  const auto inside = [](const double* row, Index i) { return row[i]; };
  const auto anywhere = [&](const double* row, Index i) {
    if (i >= 0 && i < n) return row[i];
    return w.periodic ? row[(i + n) % n] : 0.0;
  };
  out[0] = finish(0, product_at<Corners>(w, u, 0, anywhere));
#pragma omp simd
  for (Index i = 1; i < n - 1; ++i) out[i] = finish(i, product_at<Corners>(w, u, i, inside));
  if (n > 1) out[n - 1] = finish(n - 1, product_at<Corners>(w, u, n - 1, anywhere));
}

template <bool Corners>
void residual_of(const StencilRow& row, const RowTriple& u, const double* b, double* out) {
  if (b == nullptr) {
    for_each_product<Corners>(row, u, out, [](Index, double product) { return product; });
  } else {
    for_each_product<Corners>(row, u, out, [b](Index i, double product) { return b[i] - product; });
  }
}

ELLIX_VECTORISED void residual_kernel(const StencilRow& row, const RowTriple& u, const double* b,
                                      double* out) {
  if (row.corners) {
    residual_of<true>(row, u, b, out);
  } else {
    residual_of<false>(row, u, b, out);
  }
}

}  // namespace

StencilRow Stencil::row(Index j) const noexcept {
  StencilRow result{.columns = columns, .corners = corners, .periodic = periodic_x};
  for (std::size_t name = 0; name < band_count(); ++name) result.bands[name] = bands[name].row(j);
  return result;
}

Band Stencil::zero_band() const {
  return {std::vector<double>(static_cast<std::size_t>(columns)),
          std::vector<double>(static_cast<std::size_t>(slabs.rows())), rows()};
}

RowsWithHalo::RowsWithHalo(const Stencil& stencil)
    : stencil_(stencil),
      below_(static_cast<Index>(stencil.band_count()) * stencil.columns),
      above_(below_.size()) {
  const IndexRange rows = stencil.rows();
  if (rows.size() == 0) return;
  const auto pack = [&](Index j) {
    Buffer<double> packed(below_.size());
    double* to = packed.data();
    for (std::size_t name = 0; name < stencil.band_count(); ++name) {
      const BandRow from = stencil.bands[name].row(j);
      for (Index i = 0; i < stencil.columns; ++i) *to++ = from[i];
    }
    return packed;
  };
  stencil.halo().exchange(pack(rows.begin).data(), pack(rows.end - 1).data(), below_.data(), above_.data(),
                          below_.size());
}

StencilRow RowsWithHalo::row(Index j) const noexcept {
  const IndexRange rows = stencil_.rows();
  if (rows.contains(j)) return stencil_.row(j);
  StencilRow result{
      .columns = stencil_.columns, .corners = stencil_.corners, .periodic = stencil_.periodic_x};
  const double* packed = (j < rows.begin ? below_ : above_).data();
  for (std::size_t name = 0; name < stencil_.band_count(); ++name) {
    result.bands[name].values = packed + static_cast<Index>(name) * stencil_.columns;
  }
  return result;
}

SlabWithHalo::SlabWithHalo(const Stencil& stencil)
    : halo_(stencil.halo()), columns_(stencil.columns), rows_(stencil.rows()), outer_(2 * columns_) {}

void SlabWithHalo::update(const double* u) {
  u_ = u;
  if (rows_.size() == 0) return;
  halo_.exchange(u, u + (rows_.size() - 1) * columns_, outer_.data(), outer_.data() + columns_, columns_);
}

RowTriple SlabWithHalo::around(Index j) const noexcept {
  const double* centre = u_ + (j - rows_.begin) * columns_;
  return {j == rows_.begin ? outer_.data() : centre - columns_, centre,
          j + 1 == rows_.end ? outer_.data() + columns_ : centre + columns_};
}

void residual_row(const StencilRow& row, const RowTriple& u, const double* b, double* out) {
  residual_kernel(row, u, b, out);
}

void residual(const Stencil& stencil, SlabWithHalo& halo, const double* u, const double* b, double* out) {
  halo.update(u);
  const IndexRange rows = stencil.rows();
  for (Index j = rows.begin; j < rows.end; ++j) {
    const Index offset = (j - rows.begin) * stencil.columns;
    residual_row(stencil.row(j), halo.around(j), b != nullptr ? b + offset : nullptr, out + offset);
  }
}

}  // namespace ellix::detail
