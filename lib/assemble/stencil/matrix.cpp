#include "assemble/stencil/matrix.hpp"

#include <fmt/format.h>

#include <limits>

#include "ellix/error.hpp"
#include "parallel/memory.hpp"

namespace ellix::detail {
namespace {

/// The position along an axis of n unknowns, or -1 beyond an end that is not periodic.
Index wrapped(Index i, Index n, bool periodic) {
  if (i >= 0 && i < n) return i;
  return periodic ? (i + n) % n : -1;
}

void add_rows(const Stencil& stencil, Mat matrix) {
  const IndexRange rows = stencil.rows();
  for (Index j = rows.begin; j < rows.end; ++j) {
    const StencilRow weights = stencil.row(j);
    for (Index i = 0; i < stencil.columns; ++i) {
      const auto self = static_cast<PetscInt>(j * stencil.columns + i);
      std::array<PetscInt, band::count> columns{self};
      std::array<double, band::count> values{weights[band::row_sum][i]};
      std::size_t count = 1;
      for (const auto& [name, dx, dy] : stencil.neighbours()) {
        values[0] += weights[name][i];
        const Index column = wrapped(i + dx, stencil.columns, stencil.periodic_x);
        const Index row = wrapped(j + dy, stencil.slabs.rows(), stencil.periodic_y);
        if (column < 0 || row < 0) continue;
        columns[count] = static_cast<PetscInt>(row * stencil.columns + column);
        values[count++] = -weights[name][i];
      }
      check(MatSetValues(matrix, 1, &self, static_cast<PetscInt>(count), columns.data(), values.data(),
                         ADD_VALUES));
    }
  }
}

}  // namespace

OwnedMat aij_matrix(const Stencil& stencil) {
  const auto width = static_cast<PetscInt>(stencil.band_count());
  const double entries = static_cast<double>(stencil.local_size()) * static_cast<double>(width);
  if (stencil.comm.max(entries) > static_cast<double>(std::numeric_limits<PetscInt>::max())) {
    throw InputError(
        fmt::format("the assembled matrix of {} unknowns has more entries on one rank than PETSc's indices "
                    "hold. Use more ranks, or the default method",
                    stencil.size()));
  }
  require_memory(stencil.comm, entries * (sizeof(double) + 2 * sizeof(PetscInt)), "the assembled matrix");

  const auto local = static_cast<PetscInt>(stencil.local_size());
  const auto global = static_cast<PetscInt>(stencil.size());
  // Only a slab's outer rows reach other ranks.
  std::vector<PetscInt> remote(static_cast<std::size_t>(local));
  const PetscInt reach = std::min<PetscInt>(stencil.corners ? 6 : 2, global - local);
  for (Index i = 0; i < std::min<Index>(stencil.columns, local); ++i)
    at(remote, i) = at(remote, local - 1 - i) = reach;

  OwnedMat matrix;
  check(MatCreateAIJ(stencil.comm.get(), local, local, global, global, std::min(width, local), nullptr, 0,
                     remote.data(), matrix.out()));
  stencil.comm.together([&] { add_rows(stencil, matrix.get()); });
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

}  // namespace ellix::detail
