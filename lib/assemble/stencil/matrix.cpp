#include "assemble/stencil/matrix.hpp"

#include <fmt/core.h>

#include <limits>
#include <memory>

#include "ellix/error.hpp"
#include "parallel/memory.hpp"

namespace ellix::detail {
namespace {

struct Shell {
  const Stencil& stencil;
  SlabWithHalo halo;
};

Shell& shell_of(Mat matrix) {
  Shell* shell = nullptr;
  check(MatShellGetContext(matrix, &shell));
  return *shell;
}

PetscErrorCode multiply(Mat matrix, Vec u, Vec product) {
  return callback([&] {
    Shell& shell = shell_of(matrix);
    residual(shell.stencil, shell.halo, VecView<const double>(u).data(), nullptr,
             VecView<double>(product).data());
  });
}

PetscErrorCode create_vectors(Mat matrix, Vec* right, Vec* left) {
  return callback([&] {
    const OwnedVec model = vector_over(shell_of(matrix).stencil, nullptr);
    if (right != nullptr) check(VecDuplicate(model.get(), right));
    if (left != nullptr) check(VecDuplicate(model.get(), left));
  });
}

/// Makes a PETSc object the owner of `value`.
template <class T>
void attach(PetscObject object, std::unique_ptr<T> value) {
  PetscOwner<PetscContainer, PetscContainerDestroy> container;
  check(PetscContainerCreate(PETSC_COMM_SELF, container.out()));
#if PETSC_VERSION_GE(3, 23, 0)
  check(PetscContainerSetCtxDestroy(
      container.get(), [](void** pointer) { return callback([&] { delete static_cast<T*>(*pointer); }); }));
#else
  check(PetscContainerSetUserDestroy(
      container.get(), [](void* pointer) { return callback([&] { delete static_cast<T*>(pointer); }); }));
#endif
  check(PetscContainerSetPointer(container.get(), value.release()));
  check(PetscObjectCompose(object, "ellix_owned", reinterpret_cast<PetscObject>(container.get())));
}

PetscErrorCode duplicate(Vec model, Vec* copy);

void create_vector(MPI_Comm comm, PetscInt local, PetscInt global, double* values, Vec* vec) {
  int ranks = 1;
  check_mpi(MPI_Comm_size(comm, &ranks));
  check(ranks == 1 ? VecCreateSeqWithArray(comm, 1, local, values, vec)
                   : VecCreateMPIWithArray(comm, 1, local, global, values, vec));
  check(VecSetOperation(*vec, VECOP_DUPLICATE, reinterpret_cast<void (*)()>(duplicate)));
}

PetscErrorCode duplicate(Vec model, Vec* copy) {
  return callback([&] {
    PetscInt local = 0;
    PetscInt global = 0;
    MPI_Comm comm = MPI_COMM_NULL;
    check(VecGetLocalSize(model, &local));
    check(VecGetSize(model, &global));
    check(PetscObjectGetComm(reinterpret_cast<PetscObject>(model), &comm));
    std::unique_ptr<Buffer<double>> buffer;
    int failed = 0;
    try {
      buffer = std::make_unique<Buffer<double>>(local);
    } catch (const std::bad_alloc&) {
      failed = 1;
    }
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, comm));
    if (failed != 0) throw OutOfMemory("out of memory for the linear solver's vectors");
    create_vector(comm, local, global, buffer->data(), copy);
    attach(reinterpret_cast<PetscObject>(*copy), std::move(buffer));
  });
}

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

OwnedMat shell_matrix(const Stencil& stencil) {
  auto shell = std::make_unique<Shell>(Shell{stencil, SlabWithHalo(stencil)});
  const auto local = static_cast<PetscInt>(stencil.local_size());
  const auto global = static_cast<PetscInt>(stencil.size());
  OwnedMat matrix;
  check(MatCreateShell(stencil.comm.get(), local, local, global, global, shell.get(), matrix.out()));
  attach(reinterpret_cast<PetscObject>(matrix.get()), std::move(shell));
  check(MatShellSetOperation(matrix.get(), MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  check(MatShellSetOperation(matrix.get(), MATOP_CREATE_VECS, reinterpret_cast<void (*)()>(create_vectors)));
  return matrix;
}

OwnedMat aij_matrix(const Stencil& stencil) {
  const auto width = static_cast<PetscInt>(stencil.band_count());
  const double entries = static_cast<double>(stencil.local_size()) * static_cast<double>(width);
  if (stencil.comm.max(entries) > static_cast<double>(std::numeric_limits<PetscInt>::max())) {
    throw InputError(
        fmt::format("the assembled matrix of {} unknowns has more entries on one rank than PETSc's "
                    "indices hold. Use more ranks, or the default method",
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

OwnedVec vector_over(const Stencil& stencil, double* values) {
  OwnedVec vec;
  create_vector(stencil.comm.get(), static_cast<PetscInt>(stencil.local_size()),
                static_cast<PetscInt>(stencil.size()), values, vec.out());
  return vec;
}

OwnedVec new_vector(const Stencil& stencil) {
  OwnedVec vec;
  check(VecDuplicate(vector_over(stencil, nullptr).get(), vec.out()));
  return vec;
}

}  // namespace ellix::detail
