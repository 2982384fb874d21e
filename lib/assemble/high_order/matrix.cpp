#include <limits>

#include "assemble/high_order/high_order.hpp"
#include "ellix/error.hpp"
#include "parallel/memory.hpp"

namespace ellix::detail {

OwnedMat HighOrder::matrix() const {
  const Stencil& stencil = low_order_.stencil();
  const Plane& plane = low_order_.plane();
  const bool mixed = !is_zero(equation_.mixed);
  const auto width = static_cast<double>(mixed ? widest_window * widest_window : 2 * widest_window);
  const double entries = static_cast<double>(stencil.local_size()) * width;
  if (stencil.comm.max(entries) > static_cast<double>(std::numeric_limits<PetscInt>::max())) {
    throw InputError(
        "the assembled matrix has more entries on one rank than PETSc's indices hold. Use more ranks");
  }
  require_memory(stencil.comm, 2 * entries * (sizeof(double) + sizeof(PetscInt)), "the assembled matrix");

  // Each row is gathered twice: first to count its entries, which are more at the ends of pieces.
  const auto for_each_entry = [&](Mat matrix) {
    const Index own_start = stencil.rows().begin * stencil.columns;
    for (const FixedRow& row : fixed_rows_) {
      const auto self = static_cast<PetscInt>(own_start + row.unknown);
      check(MatSetValue(matrix, self, self, row.size, ADD_VALUES));
    }
    std::vector<PetscInt> columns;
    std::vector<double> values;
    for (Index q = 0; q < std::ssize(y_); ++q) {
      for (Index p = 0; p < std::ssize(x_); ++p) {
        const CollocationPoint& x = at(x_, p);
        const CollocationPoint& y = at(y_, q);
        if (boundary_.known(x.unknown + plane.x.unknowns.begin, y.unknown + plane.y.unknowns.begin) !=
            nullptr)
          continue;
        const auto of = [&](Term term) { return term != u_xy || mixed ? coefficients(term, q)[p] : 0; };
        columns.clear();
        values.clear();
        const auto add = [&](Term term, const NodeFormula& along_x, const NodeFormula& along_y) {
          for (Index n = 0; n < along_x.count * along_y.count; ++n) {
            const double value =
                of(term) * at(along_x.weights, n % along_x.count) * at(along_y.weights, n / along_x.count);
            const Index column = wrapped_node(plane.x, along_x.first + n % along_x.count);
            const Index row = wrapped_node(plane.y, along_y.first + n / along_x.count);
            if (value == 0 || boundary_.known(column, row) != nullptr) continue;
            columns.push_back(static_cast<PetscInt>((row - plane.y.unknowns.begin) * stencil.columns +
                                                    column - plane.x.unknowns.begin));
            values.push_back(value);
          }
        };
        add(u, x.value, y.value);
        add(u_x, x.slope_for(of(u_x)), y.value);
        add(u_y, x.value, y.slope_for(of(u_y)));
        add(u_xx, x.curvature, y.value);
        add(u_yy, x.value, y.curvature);
        add(u_xy, x.slope, y.slope);
        const auto self = static_cast<PetscInt>(own_start + row_start(y) + x.unknown);
        check(MatSetValues(matrix, 1, &self, static_cast<PetscInt>(columns.size()), columns.data(),
                           values.data(), ADD_VALUES));
      }
    }
  };
  const auto create = [&](MatType type) {
    OwnedMat matrix;
    const auto local = static_cast<PetscInt>(stencil.local_size());
    check(MatCreate(stencil.comm.get(), matrix.out()));
    check(MatSetSizes(matrix.get(), local, local, PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetType(matrix.get(), type));
    return matrix;
  };
  const auto fill = [&](Mat matrix) {
    stencil.comm.together([&] { for_each_entry(matrix); });
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  };
  const OwnedMat counter = create(MATPREALLOCATOR);
  check(MatSetUp(counter.get()));
  fill(counter.get());
  OwnedMat matrix = create(MATAIJ);
  check(MatPreallocatorPreallocate(counter.get(), PETSC_FALSE, matrix.get()));
  fill(matrix.get());
  return matrix;
}

}  // namespace ellix::detail
