#include "solve/multigrid/strip_lu.hpp"

#include <algorithm>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// A periodic axis is folded, as 0, n - 1, 1, n - 2 and so on, which keeps neighbours two places apart at
/// most.
Index place_along(Index i, Index n, bool periodic) {
  if (!periodic) return i;
  return 2 * i < n ? 2 * i : 2 * (n - 1 - i) + 1;
}

Index band_width(const Stencil& stencil) {
  return (stencil.periodic_x ? 2 : 1) * stencil.slabs.rows() + (stencil.periodic_y ? 2 : 1);
}

/// Each array has room for `width` more places than `size`.
struct Factors {
  double* upper;
  double* lower;
  double* diagonal;
  Index size;
  Index width;
};

void add_multiple(double factor, const double* from, double* to, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) to[i] += factor * from[i];
}

/// Eliminating place p joins every two of its neighbours by the product of their weights over its pivot.
ELLIX_VECTORISED void factor_kernel(const Factors f) {
  for (Index p = 0; p < f.size; ++p) {
    const double* upper = f.upper + p * f.width;
    const double* lower = f.lower + p * f.width;
    const double row_sum = f.diagonal[p];
    double pivot = row_sum;
#pragma omp simd reduction(+ : pivot)
    for (Index d = 0; d < f.width; ++d) pivot += upper[d];
    const double inverse = f.diagonal[p] = pivot != 0 ? 1 / pivot : 0;
    add_multiple(row_sum * inverse, lower, f.diagonal + p + 1, f.width);
    for (Index d = 1; d < f.width; ++d) {
      add_multiple(lower[d - 1] * inverse, upper + d, f.upper + (p + d) * f.width, f.width - d);
      if (f.lower != f.upper)
        add_multiple(upper[d - 1] * inverse, lower + d, f.lower + (p + d) * f.width, f.width - d);
    }
  }
}

ELLIX_VECTORISED void solve_kernel(const Factors f, double* x) {
  for (Index p = 0; p < f.size; ++p)
    add_multiple(x[p] * f.diagonal[p], f.lower + p * f.width, x + p + 1, f.width);
  for (Index p = f.size - 1; p >= 0; --p) {
    const double* upper = f.upper + p * f.width;
    double sum = x[p];
#pragma omp simd reduction(+ : sum)
    for (Index d = 0; d < f.width; ++d) sum += upper[d] * x[p + 1 + d];
    x[p] = sum * f.diagonal[p];
  }
}

}  // namespace

double StripLu::entries(const Stencil& stencil) noexcept {
  return static_cast<double>(stencil.size()) * static_cast<double>(band_width(stencil)) *
         (stencil.symmetric ? 1 : 2);
}

StripLu::StripLu(const Stencil& stencil)
    : comm_(stencil.comm),
      slabs_(stencil.slabs),
      gathered_(slabs_),
      columns_(stencil.columns),
      width_(band_width(stencil)) {
  std::fill(gathered_.starts.begin() + 1, gathered_.starts.end(), slabs_.rows());
  const IndexRange mine = stencil.rows();
  const Index packed = static_cast<Index>(stencil.band_count()) * columns_;
  Buffer<double> own;
  comm_.together([&] { own = Buffer<double>(mine.size() * packed); });
  for (Index j = mine.begin; j < mine.end; ++j) stencil.pack_row(j, own.data() + (j - mine.begin) * packed);
  const std::vector<double> bands = fetch_rows(comm_, slabs_, packed, own.span(), gathered_.of(comm_.rank()));
  comm_.together([&] {
    if (comm_.rank() != 0) return;
    load(stencil, bands);
    factor_kernel({upper_.data(), lower_.data(), diagonal_.data(), stencil.size(), width_});
  });
}

void StripLu::load(const Stencil& stencil, const std::vector<double>& bands) {
  const Index rows = slabs_.rows();
  const Index room = stencil.size() + width_;
  upper_ = Buffer<double>(room * width_);
  lower_ = stencil.symmetric ? upper_ : Buffer<double>(room * width_);
  diagonal_ = Buffer<double>(room);
  work_ = Buffer<double>(room);
  const auto place = [&](Index i, Index j) {
    return place_along((i + columns_) % columns_, columns_, stencil.periodic_x) * rows +
           place_along((j + rows) % rows, rows, stencil.periodic_y);
  };
  for (Index j = 0; j < rows; ++j) {
    for (Index i = 0; i < columns_; ++i) {
      const auto weight = [&](band::Name name) {
        return at(bands,
                  (j * static_cast<Index>(stencil.band_count()) + static_cast<Index>(name)) * columns_ + i);
      };
      const Index own = places_.emplace_back(place(i, j));
      diagonal_[own] = weight(band::row_sum);
      for (const auto& [name, dx, dy] : stencil.neighbours()) {
        const bool inside = (stencil.periodic_x || IndexRange{0, columns_}.contains(i + dx)) &&
                            (stencil.periodic_y || IndexRange{0, rows}.contains(j + dy));
        const Index next = place(i + dx, j + dy);
        if (!inside) {
          diagonal_[own] += weight(name);
        } else if (next > own) {
          upper_[own * width_ + next - own - 1] += weight(name);
        } else if (next < own && !stencil.symmetric) {
          lower_[next * width_ + own - next - 1] += weight(name);
        }
      }
    }
  }
}

void StripLu::apply(const double* b, double* x) {
  const IndexRange mine = slabs_.of(comm_.rank());
  std::vector<double> all =
      fetch_rows(comm_, slabs_, columns_, {b, static_cast<std::size_t>(mine.size() * columns_)},
                 gathered_.of(comm_.rank()));
  for (std::size_t n = 0; n < all.size(); ++n) work_[places_[n]] = all[n];
  solve_kernel({upper_.data(), lower_.data(), diagonal_.data(), std::ssize(all), width_}, work_.data());
  for (std::size_t n = 0; n < all.size(); ++n) all[n] = work_[places_[n]];
  const std::vector<double> own = fetch_rows(comm_, gathered_, columns_, all, mine);
  std::copy(own.begin(), own.end(), x);
}

}  // namespace ellix::detail
