/// Expanding rows in the eigenvectors of the second difference.
#pragma once

#include <memory>
#include <vector>

#include "ellix/types.hpp"

namespace ellix::detail {

/// How a row of unknowns continues past an end.
enum class Wall {
  /// Zero at the next node: Dirichlet.
  zero,
  /// Mirrored about the end node, whose control volume is half as long: Neumann.
  mirror_at_node,
  /// Mirrored about the face beyond the end node: Neumann with the first-order closure.
  mirror_at_face,
  periodic
};

struct RowShape {
  Index size = 0;
  Wall low = Wall::zero;
  Wall high = Wall::zero;
};

/// Two rows, which travel through one complex FFT as its real and imaginary parts.
template <class Value>
struct RowPair {
  Value* first;
  Value* second;

  [[nodiscard]] RowPair operator+(Index offset) const noexcept { return {first + offset, second + offset}; }
  operator RowPair<const Value>() const noexcept { return {first, second}; }
};

/// With K the second difference, M the control volumes and P the eigenvectors, K P = M P diag(eigenvalues)
/// and P' M P = diag(norms). The order and the signs of the modes are whatever is fastest.
class RowTransform {
public:
  virtual ~RowTransform() = default;

  /// modes = P' rows. The two may be the same memory.
  virtual void forward(RowPair<const double> rows, RowPair<double> modes) = 0;
  /// rows = P modes. The two may be the same memory.
  virtual void backward(RowPair<const double> modes, RowPair<double> rows) = 0;

  std::vector<double> eigenvalues{};
  std::vector<double> norms{};
};

[[nodiscard]] std::unique_ptr<RowTransform> make_row_transform(const RowShape& shape);

/// Whether the FFT's length has prime factors that make a solve three times slower, or more.
[[nodiscard]] bool is_slow(const RowShape& shape);

}  // namespace ellix::detail
