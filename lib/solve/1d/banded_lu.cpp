#include "solve/1d/banded_lu.hpp"

#include <cmath>
#include <limits>

namespace ellix::detail {

BandedLu::BandedLu(const System1D& system)
    : BandedLu(system.size(), system.cyclic(),
               [&](Index row, auto& entries) { system.plain_row(row, entries); }) {}

BandedLu::BandedLu(Index size, bool cyclic,
                   const std::function<void(Index, std::vector<System1D::Entry>&)>& row_of)
    : size_(size), cyclic_(cyclic), pivots_(static_cast<std::size_t>(size_)) {
  std::vector<System1D::Entry> entries;
  for (Index row = 0; row < size_; ++row) {
    row_of(row, entries);
    for (const System1D::Entry& entry : entries) {
      below_ = std::max(below_, place(row) - place(entry.column));
      above_ = std::max(above_, place(entry.column) - place(row));
    }
  }
  above_ += below_;
  band_.resize(static_cast<std::size_t>(size_ * (below_ + above_ + 1)));
  for (Index row = 0; row < size_; ++row) {
    row_of(row, entries);
    for (const auto& [column, value] : entries)
      band_.data()[column_start(place(column)) + place(row)] = value;
  }
  factor();
}

void BandedLu::factor() {
  for (Index j = 0; j < size_; ++j) {
    double* column = band_.data() + column_start(j);
    const Index last = last_below(j);
    Index& pivot = pivots_.data()[j] = j;
    for (Index i = j + 1; i <= last; ++i) {
      if (std::abs(column[i]) > std::abs(column[pivot])) pivot = i;
    }
    std::swap(column[j], column[pivot]);
    if (column[j] == 0) column[j] = std::numeric_limits<double>::epsilon();
    for (Index i = j + 1; i <= last; ++i) column[i] /= column[j];
    for (Index k = j + 1; k <= std::min(size_ - 1, j + above_); ++k) {
      double* other = band_.data() + column_start(k);
      std::swap(other[j], other[pivot]);
      if (other[j] == 0) continue;
      for (Index i = j + 1; i <= last; ++i) other[i] -= column[i] * other[j];
    }
  }
}

void BandedLu::solve(std::span<double> x) const {
  std::vector<double> folded = fold(x);
  double* y = cyclic_ ? folded.data() : x.data();
  for (Index j = 0; j < size_; ++j) {
    const double* column = band_.data() + column_start(j);
    std::swap(y[j], y[pivots_.data()[j]]);
    for (Index i = j + 1; i <= last_below(j); ++i) y[i] -= column[i] * y[j];
  }
  for (Index j = size_ - 1; j >= 0; --j) {
    const double* column = band_.data() + column_start(j);
    y[j] /= column[j];
    for (Index i = first_above(j); i < j; ++i) y[i] -= column[i] * y[j];
  }
  unfold(folded, x);
}

void BandedLu::solve_transposed(std::span<double> x) const {
  std::vector<double> folded = fold(x);
  double* y = cyclic_ ? folded.data() : x.data();
  for (Index j = 0; j < size_; ++j) {
    const double* column = band_.data() + column_start(j);
    for (Index i = first_above(j); i < j; ++i) y[j] -= column[i] * y[i];
    y[j] /= column[j];
  }
  for (Index j = size_ - 1; j >= 0; --j) {
    const double* column = band_.data() + column_start(j);
    for (Index i = j + 1; i <= last_below(j); ++i) y[j] -= column[i] * y[i];
    std::swap(y[j], y[pivots_.data()[j]]);
  }
  unfold(folded, x);
}

/// Empty unless the system is cyclic.
std::vector<double> BandedLu::fold(std::span<const double> x) const {
  std::vector<double> folded(cyclic_ ? x.size() : 0);
  for (Index i = 0; i < std::ssize(folded); ++i) folded.data()[place(i)] = x.data()[i];
  return folded;
}

void BandedLu::unfold(const std::vector<double>& folded, std::span<double> x) const {
  for (Index i = 0; i < std::ssize(folded); ++i) x.data()[i] = folded.data()[place(i)];
}

}  // namespace ellix::detail
