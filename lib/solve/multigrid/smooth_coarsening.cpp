#include "solve/multigrid/smooth_coarsening.hpp"

#include <algorithm>
#include <cmath>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// The even rows of each slab stay with their rank.
Slabs halved(Slabs slabs) {
  for (Index& start : slabs.starts) start = (start + 1) / 2;
  return slabs;
}

struct Extremes {
  double smallest = HUGE_VAL;
  double largest = 0;
  /// Positive if some node is too rough.
  double roughness = -HUGE_VAL;
};

/// The outermost nodes are left out: their cells are of another size.
ELLIX_VECTORISED void inspect(const StencilRow w, Extremes& extremes) {
  using namespace band;
  constexpr double most_anisotropy = 4.2;
  constexpr double most_change = 2;
  const auto larger = [](double a, double b) { return a > b ? a : b; };
  const auto smaller = [](double a, double b) { return a < b ? a : b; };
  double smallest = extremes.smallest;
  double largest = extremes.largest;
  double roughness = extremes.roughness;
#pragma omp simd reduction(min : smallest) reduction(max : largest, roughness)
  for (Index i = 2; i < w.columns - 2; ++i) {
    const double x_low = smaller(w[west][i], w[east][i]), x_high = larger(w[west][i], w[east][i]);
    const double y_low = smaller(w[south][i], w[north][i]), y_high = larger(w[south][i], w[north][i]);
    const double low = smaller(x_low, y_low), high = larger(x_high, y_high);
    const double change = larger(x_high - most_change * x_low, y_high - most_change * y_low);
    roughness =
        larger(roughness, larger(larger(change, high - most_anisotropy * low), -w[row_sum][i] - 0.05 * low));
    smallest = smaller(smallest, low);
    largest = larger(largest, high + larger(w[row_sum][i], 0.0));
  }
  extremes = {smallest, largest, roughness};
}

double in_series(double a, double b) { return a + b != 0 ? a * b / (a + b) : 0; }

/// How one row of fine nodes is spread over the coarse ones.
struct RowGeometry {
  Index n;
  bool periodic;
  double last_share;
};

/// out[I] += share * (the x faces in series between the coarse nodes I - 1 and I).
ELLIX_VECTORISED void add_series(const RowGeometry row, BandRow west, BandRow east, double share,
                                 double* out) {
  const Index n = row.n;
  const double* faces = west.values;
  const double scale = share * west.scale;
#pragma omp simd
  for (Index i = 1; i < (n + 1) / 2; ++i) {
    out[i] += scale * (faces[2 * i - 1] * faces[2 * i] / (faces[2 * i - 1] + faces[2 * i]));
  }
  const double last = n % 2 == 0 ? in_series(west[n - 1], east[n - 1]) : east[n - 1];
  out[0] += share * (row.periodic ? last : west[0]);
  out[(n + 1) / 2] += share * last;
}

/// out[I] += share * (values[2I] and the shares of the odd nodes next to it).
ELLIX_VECTORISED void add_lumped(const RowGeometry row, BandRow values, double share, double* out) {
  const Index n = row.n;
  const Index last = (n - 1) / 2;
#pragma omp simd
  for (Index i = 1; i < last; ++i)
    out[i] += share * (values[2 * i] + (values[2 * i - 1] + values[2 * i + 1]) / 2);
  out[0] += share * (values[0] + (values[1] + (row.periodic ? values[n - 1] : 0)) / 2);
  out[last] += share * (values[2 * last] + values[2 * last - 1] / 2 +
                        (n % 2 == 0 ? row.last_share * values[n - 1] : 0));
}

ELLIX_VECTORISED void put_in_series(BandRow a, BandRow b, double* out, Index n) {
#pragma omp simd
  for (Index i = 0; i < n; ++i) {
    const double sum = a[i] + b[i];
    out[i] = a[i] * b[i] / (sum != 0 ? sum : 1);
  }
}

}  // namespace

double weight_if_smooth(const Stencil& stencil) {
  constexpr Index fewest = 12;
  const Index rows = stencil.slabs.rows();
  if (!stencil.symmetric || stencil.corners || std::min(stencil.columns, rows) < fewest) return 0;
  // Red and black must alternate across a seam too.
  if ((stencil.periodic_x && stencil.columns % 2 == 1) || (stencil.periodic_y && rows % 2 == 1)) return 0;

  Extremes extremes;
  if (stencil.rows().size() < 3) extremes.roughness = 1;
  const Index end = std::min(stencil.rows().end, rows - 2);
  for (Index j = std::max<Index>(stencil.rows().begin, 2); j < end && extremes.roughness <= 0; ++j) {
    inspect(stencil.row(j), extremes);
  }
  std::array<double, 3> all{-extremes.smallest, extremes.largest, extremes.roughness};
  stencil.comm.max(all);
  const bool fits_single_precision = all[1] < 1e12 * -all[0];
  return all[2] <= 0 && fits_single_precision ? all[1] : 0;
}

LastShares last_shares(const Stencil& stencil) {
  const Index last_column = stencil.columns - 1;
  const Index last_row = stencil.slabs.rows() - 1;
  std::array<double, 4> sums{};
  for (Index j = stencil.rows().begin; j < stencil.rows().end; ++j) {
    sums[0] += stencil.bands[band::west].row(j)[last_column];
    sums[1] += stencil.bands[band::east].row(j)[last_column];
  }
  if (stencil.rows().contains(last_row)) {
    for (Index i = 0; i <= last_column; ++i) {
      sums[2] += stencil.bands[band::south].row(last_row)[i];
      sums[3] += stencil.bands[band::north].row(last_row)[i];
    }
  }
  stencil.comm.sum(sums);
  return {stencil.periodic_x ? 0.5 : sums[0] / (sums[0] + sums[1]),
          stencil.periodic_y ? 0.5 : sums[2] / (sums[2] + sums[3])};
}

Stencil coarsen_smooth(const Stencil& fine, const LastShares& shares) {
  using namespace band;
  const RowsWithHalo fine_rows(fine);
  const RowGeometry geometry{fine.columns, fine.periodic_x, shares.column};
  const Index total = fine.slabs.rows();
  Stencil coarse{.comm = fine.comm,
                 .columns = (fine.columns + 1) / 2,
                 .slabs = halved(fine.slabs),
                 .periodic_x = fine.periodic_x,
                 .periodic_y = fine.periodic_y,
                 .symmetric = true};
  fine.comm.together([&] {
    const IndexRange rows = coarse.rows();
    const bool has_row_sum = !fine.bands[row_sum].is_zero();
    Band x_faces(coarse.columns + 1, rows);
    Band y_faces(coarse.columns, {rows.begin, rows.end + 1});
    coarse.bands[row_sum] = has_row_sum ? Band(coarse.columns, rows) : coarse.zero_band();
    const Buffer<double> series(fine.columns);
    const auto exists = [&](Index j) { return fine.periodic_y || (j >= 0 && j < total); };
    // The coarse face across the odd row j; where there is none, the face of the even row next to it.
    const auto fill_y_face = [&](Index j, BandRow outer) {
      if (exists(j))
        put_in_series(fine_rows.row(j)[south], fine_rows.row(j)[north], series.data(), fine.columns);
      add_lumped(geometry, exists(j) ? BandRow{series.data()} : outer, 1, y_faces.values((j + 1) / 2));
    };

    fill_y_face(2 * rows.begin - 1, fine.row(2 * rows.begin)[south]);
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Index j = 2 * row - 1; j <= 2 * row + 1; ++j) {
        if (!exists(j)) continue;
        const double share = j == 2 * row ? 1 : (j == total - 1 ? shares.row : 0.5);
        const StencilRow weights = fine_rows.row(j);
        add_series(geometry, weights[west], weights[east], share, x_faces.values(row));
        if (has_row_sum) add_lumped(geometry, weights[row_sum], share, coarse.bands[row_sum].values(row));
      }
      fill_y_face(2 * row + 1, fine.row(2 * row)[north]);
    }
    coarse.bands[west] = x_faces.part(0, coarse.columns, 0, rows);
    coarse.bands[east] = x_faces.part(1, coarse.columns, 0, rows);
    coarse.bands[south] = y_faces.part(0, coarse.columns, 0, rows);
    coarse.bands[north] = y_faces.part(0, coarse.columns, 1, rows);
  });
  return coarse;
}

}  // namespace ellix::detail
