#include "solve/multigrid/point_kernels.hpp"

#include <cmath>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// What the nodes of one parity see, each as a contiguous run.
struct Colour {
  const float *west, *east, *south, *north, *row_sum;
  const float *left, *right, *below, *above;
  Index offset;
  Index count;
};

Colour colour(const SplitShape& shape, const SplitWeights& w, const SplitTriple& z, Index parity) {
  const Index own = parity * shape.half();
  // The neighbour on the right, which also holds the east face.
  const Index right = parity == 0 ? shape.half() : 1;
  return {.west = w.x_faces + own,
          .east = w.x_faces + right,
          .south = w.south + own,
          .north = w.north + own,
          .row_sum = w.row_sum != nullptr ? w.row_sum + own : nullptr,
          .left = z.centre + right - 1,
          .right = z.centre + right,
          .below = z.below + own,
          .above = z.above + own,
          .offset = own,
          .count = shape.count(parity)};
}

/// Calls `body` with a function that gives the row sum.
template <class Body>
void with_row_sum(const Colour& c, Body body) {
  if (c.row_sum != nullptr) {
    body([row_sum = c.row_sum](Index i) { return row_sum[i]; });
  } else {
    body([](Index) { return -0.0F; });
  }
}

ELLIX_VECTORISED void relax_colour(const Colour c, const float* r, float* z) {
  with_row_sum(c, [&](auto row_sum) {
#pragma omp simd
    for (Index i = 0; i < c.count; ++i) {
      const float pull = r[i] + c.west[i] * c.left[i] + c.east[i] * c.right[i] + c.south[i] * c.below[i] +
                         c.north[i] * c.above[i];
      z[i] = pull / ((c.west[i] + c.east[i]) + (c.south[i] + c.north[i]) + row_sum(i));
    }
  });
}

ELLIX_VECTORISED void colour_residual(const Colour c, const float* r, const float* z, float* out) {
  with_row_sum(c, [&](auto row_sum) {
#pragma omp simd
    for (Index i = 0; i < c.count; ++i) {
      const float along = c.west[i] * (z[i] - c.left[i]) + c.east[i] * (z[i] - c.right[i]);
      const float across = c.south[i] * (z[i] - c.below[i]) + c.north[i] * (z[i] - c.above[i]);
      out[i] = r[i] - (along + across + row_sum(i) * z[i]);
    }
  });
}

ELLIX_VECTORISED void restrict_kernel(const PointShape fine, const RowMix rows, float* scratch, float* even,
                                      float* odd) {
  const Index half = fine.half();
  const Index odd_count = fine.count(1);
  const auto mixed = [&](Index i) {
    return rows.centre[i] + rows.below_share * rows.below[i] + rows.above_share * rows.above[i];
  };
  float* between = scratch + half;
#pragma omp simd
  for (Index i = 0; i < odd_count; ++i) between[i] = 0.5F * mixed(half + i);
  between[-1] = fine.periodic ? between[odd_count - 1] : 0;
  between[odd_count] = 0;
  if (fine.columns % 2 == 0) between[odd_count - 1] *= 2 * fine.last_share;
#pragma omp simd
  for (Index i = 0; i < fine.count(0); ++i) scratch[i] = mixed(i) + (between[i - 1] + between[i]);
  deal(fine.count(0), even, odd, [=](Index i) { return scratch[i]; });
}

ELLIX_VECTORISED void interpolate_kernel(const SplitShape coarse, const RowMix rows, float* line,
                                         const PointShape fine, bool add, float* out) {
  const auto mixed = [&](Index i) {
    return rows.below_share * rows.below[i] + rows.above_share * rows.above[i];
  };
  const Index n = coarse.columns;
  const Index half = coarse.half();
#pragma omp simd
  for (Index i = 0; i < n / 2; ++i) {
    line[2 * i] = mixed(i);
    line[2 * i + 1] = mixed(half + i);
  }
  if (n % 2 == 1) line[n - 1] = mixed(n / 2);
  line[n] = fine.periodic ? line[0] : (2 * fine.last_share - 1) * line[n - 1];

  float* odd = out + fine.half();
  const Index odd_count = fine.count(1);
  if (add) {  // NOLINT(bugprone-branch-clone): the check does not look inside simd loops.
#pragma omp simd
    for (Index i = 0; i < n; ++i) out[i] += line[i];
#pragma omp simd
    for (Index i = 0; i < odd_count; ++i) odd[i] += 0.5F * (line[i] + line[i + 1]);
  } else {
#pragma omp simd
    for (Index i = 0; i < n; ++i) out[i] = line[i];
#pragma omp simd
    for (Index i = 0; i < odd_count; ++i) odd[i] = 0.5F * (line[i] + line[i + 1]);
  }
}

}  // namespace

void relax(const SplitShape& shape, const SplitWeights& weights, const SplitTriple& z, const float* r,
           Index parity) {
  const Colour c = colour(shape, weights, z, parity);
  relax_colour(c, r + c.offset, z.centre + c.offset);
  shape.wrap(z.centre);
}

void residual(const SplitShape& shape, const SplitWeights& weights, const SplitTriple& z, const float* r,
              float* out) {
  for (const Index parity : {0, 1}) {
    const Colour c = colour(shape, weights, z, parity);
    colour_residual(c, r + c.offset, z.centre + c.offset, out + c.offset);
  }
}

void restrict_rows(const PointShape& fine, const RowMix& rows, float* scratch, const SplitShape& coarse,
                   float* out) {
  restrict_kernel(fine, rows, scratch, out, out + coarse.half());
}

void interpolate_rows(const SplitShape& coarse, const RowMix& rows, float* scratch, const PointShape& fine,
                      bool add, float* out) {
  interpolate_kernel(coarse, rows, scratch, fine, add, out);
  fine.wrap(out);
}

}  // namespace ellix::detail
