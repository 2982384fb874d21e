/// A communicator, its reductions, and errors agreed among its ranks.
#pragma once

#include <mpi.h>

#include <exception>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "ellix/types.hpp"
#include "parallel/runtime.hpp"

namespace ellix::detail {

/// A duplicate of the caller's communicator. Copies share it, and the last one frees it.
/// Every method but the first three is collective.
class Comm {
public:
  /// Starts MPI and PETSc if need be.
  explicit Comm(MPI_Comm original);

  [[nodiscard]] MPI_Comm get() const noexcept { return *handle_; }
  [[nodiscard]] int rank() const noexcept { return rank_; }
  [[nodiscard]] int size() const noexcept { return size_; }

  [[nodiscard]] double sum(double value) const;
  [[nodiscard]] double max(double value) const;
  [[nodiscard]] double min(double value) const { return -max(-value); }
  [[nodiscard]] bool any(bool value) const { return max(value ? 1 : 0) > 0; }
  /// Element by element, in place.
  void sum(std::span<double> values) const;
  void max(std::span<double> values) const;

  /// The values of every rank, one rank after another.
  [[nodiscard]] std::vector<double> gather(std::span<const double> values) const;

  /// Runs work that makes no collective call. If it throws on any rank, the error of the lowest such rank
  /// is thrown on all of them.
  template <class Work>
  void together(Work&& work) const {
    std::exception_ptr error;
    try {
      std::forward<Work>(work)();
    } catch (...) {
      error = std::current_exception();
    }
    agree(error);
  }

  /// The same for work that makes something.
  template <class Make>
  [[nodiscard]] auto made(Make&& make) const {
    std::optional<decltype(make())> result;
    together([&] { result.emplace(std::forward<Make>(make)()); });
    return std::move(result).value();
  }

private:
  void agree(const std::exception_ptr& error) const;

  std::shared_ptr<const MPI_Comm> handle_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace ellix::detail
