#pragma once

namespace ellix::detail {

/// An exact or approximate inverse of a stencil, on slabs of rows.
class Preconditioner {
public:
  Preconditioner() = default;
  Preconditioner(const Preconditioner&) = delete;
  Preconditioner& operator=(const Preconditioner&) = delete;
  virtual ~Preconditioner() = default;

  /// x = about A^-1 b. Collective.
  virtual void apply(const double* b, double* x) = 0;
};

}  // namespace ellix::detail
