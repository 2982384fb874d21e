#include "solve/line/banded_lu.hpp"

#include <algorithm>
#include <limits>

#include "ellix/error.hpp"

extern "C" {
void dgbtrf_(const int* rows, const int* columns, const int* below, const int* above, double* band,
             const int* height, int* pivots, int* status);
void dgbtrs_(const char* operation, const int* size, const int* below, const int* above, const int* right_sides,
             const double* band, const int* height, const int* pivots, double* x, const int* x_size, int* status,
             std::size_t operation_length);
}

namespace ellix::detail {
namespace {

void check_lapack(int status) {
  if (status < 0) throw Error(1, "LAPACK refused its argument " + std::to_string(-status));
}

}  // namespace

BandedLu::BandedLu(const LineSystem& system)
    : size_(static_cast<int>(system.size())), cyclic_(system.cyclic()), pivots_(static_cast<std::size_t>(size_)) {
  std::vector<LineSystem::Entry> entries;
  for (Index row = 0; row < size_; ++row) {
    system.plain_row(row, entries);
    for (const LineSystem::Entry& entry : entries) {
      below_ = std::max(below_, place(row) - place(entry.column));
      above_ = std::max(above_, place(entry.column) - place(row));
    }
  }
  const int rows = height();
  band_.resize(static_cast<std::size_t>(rows) * pivots_.size());
  const auto at = [&](Index i, Index j) -> double& { return band_.data()[j * rows + below_ + above_ + i - j]; };
  for (Index row = 0; row < size_; ++row) {
    system.plain_row(row, entries);
    for (const LineSystem::Entry& entry : entries) at(place(row), place(entry.column)) = entry.value;
  }

  int status = 0;
  dgbtrf_(&size_, &size_, &below_, &above_, band_.data(), &rows, pivots_.data(), &status);
  check_lapack(status);
  for (Index i = 0; i < size_ && status > 0; ++i) {
    if (at(i, i) == 0) at(i, i) = std::numeric_limits<double>::epsilon();
  }
}

int BandedLu::place(Index unknown) const noexcept {
  const auto i = static_cast<int>(unknown);
  return !cyclic_ ? i : i < size_ - i ? 2 * i : 2 * (size_ - 1 - i) + 1;
}

void BandedLu::apply(char operation, std::span<double> x) const {
  std::vector<double> folded(cyclic_ ? x.size() : 0);
  for (Index i = 0; i < std::ssize(folded); ++i) folded.data()[place(i)] = x.data()[i];
  const int one = 1;
  const int rows = height();
  int status = 0;
  dgbtrs_(&operation, &size_, &below_, &above_, &one, band_.data(), &rows, pivots_.data(),
          cyclic_ ? folded.data() : x.data(), &size_, &status, 1);
  check_lapack(status);
  for (Index i = 0; i < std::ssize(folded); ++i) x.data()[i] = folded.data()[place(i)];
}

}  // namespace ellix::detail
