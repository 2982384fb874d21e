#include "parallel/comm.hpp"

#include <array>
#include <limits>
#include <new>
#include <string>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

enum class ErrorType : int { input, ill_posed, not_converged, file, memory, other };

struct PackedError {
  ErrorType type = ErrorType::other;
  std::string message{};
};

PackedError pack(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const InputError& e) {
    return {ErrorType::input, e.what()};
  } catch (const IllPosed& e) {
    return {ErrorType::ill_posed, e.what()};
  } catch (const NotConverged& e) {
    return {ErrorType::not_converged, e.what()};
  } catch (const FileError& e) {
    return {ErrorType::file, e.what()};
  } catch (const OutOfMemory& e) {
    return {ErrorType::memory, e.what()};
  } catch (const std::bad_alloc&) {
    return {ErrorType::memory, "out of memory"};
  } catch (const std::exception& e) {
    return {ErrorType::other, e.what()};
  } catch (...) {
    return {ErrorType::other, "an exception of unknown type"};
  }
}

[[noreturn]] void raise(const PackedError& error) {
  switch (error.type) {
  case ErrorType::input:
    throw InputError(error.message);
  case ErrorType::ill_posed:
    throw IllPosed(error.message);
  case ErrorType::not_converged:
    throw NotConverged(error.message);
  case ErrorType::file:
    throw FileError(error.message);
  case ErrorType::memory:
    throw OutOfMemory(error.message);
  case ErrorType::other:
    break;
  }
  throw Error(1, error.message);
}

void free_comm(MPI_Comm* handle) {
  const std::unique_ptr<MPI_Comm> storage(handle);
  int finalized = 0;
  MPI_Finalized(&finalized);
  if (finalized == 0 && *handle != MPI_COMM_NULL) MPI_Comm_free(handle);
}

void reduce(MPI_Comm comm, std::span<double> values, MPI_Op operation) {
  constexpr auto most = static_cast<std::size_t>(std::numeric_limits<int>::max());
  while (!values.empty()) {
    const std::size_t count = std::min(values.size(), most);
    check_mpi(
        MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(count), MPI_DOUBLE, operation, comm));
    values = values.subspan(count);
  }
}

}  // namespace

Comm::Comm(MPI_Comm original) {
  if (original == MPI_COMM_NULL) throw InputError("the communicator is MPI_COMM_NULL");
  ensure_runtime();
  const std::shared_ptr<MPI_Comm> copy(new MPI_Comm(MPI_COMM_NULL), free_comm);
  check_mpi(MPI_Comm_dup(original, copy.get()));
  check_mpi(MPI_Comm_set_errhandler(*copy, MPI_ERRORS_RETURN));
  check_mpi(MPI_Comm_rank(*copy, &rank_));
  check_mpi(MPI_Comm_size(*copy, &size_));
  handle_ = copy;
}

double Comm::sum(double value) const {
  sum(std::span(&value, 1));
  return value;
}

double Comm::max(double value) const {
  max(std::span(&value, 1));
  return value;
}

void Comm::sum(std::span<double> values) const { reduce(get(), values, MPI_SUM); }

void Comm::max(std::span<double> values) const { reduce(get(), values, MPI_MAX); }

std::vector<double> Comm::gather(std::span<const double> values) const {
  std::vector<int> counts(static_cast<std::size_t>(size_));
  const auto own = static_cast<int>(values.size());
  check_mpi(MPI_Allgather(&own, 1, MPI_INT, counts.data(), 1, MPI_INT, get()));
  std::vector<int> starts{0};
  for (const int count : counts) starts.push_back(starts.back() + count);
  std::vector<double> all(static_cast<std::size_t>(starts.back()));
  check_mpi(MPI_Allgatherv(values.data(), own, MPI_DOUBLE, all.data(), counts.data(), starts.data(),
                           MPI_DOUBLE, get()));
  return all;
}

void Comm::agree(const std::exception_ptr& error) const {
  const auto first = static_cast<int>(min(error ? rank_ : size_));
  if (first == size_) return;
  PackedError packed = rank_ == first ? pack(error) : PackedError{};
  std::array<int, 2> head{static_cast<int>(packed.type), static_cast<int>(packed.message.size())};
  check_mpi(MPI_Bcast(head.data(), 2, MPI_INT, first, get()));
  packed.type = static_cast<ErrorType>(head[0]);
  packed.message.resize(static_cast<std::size_t>(head[1]));
  check_mpi(MPI_Bcast(packed.message.data(), head[1], MPI_CHAR, first, get()));
  raise(packed);
}

}  // namespace ellix::detail
