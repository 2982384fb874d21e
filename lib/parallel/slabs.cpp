#include "parallel/slabs.hpp"

#include <algorithm>
#include <array>

namespace ellix::detail {
namespace {

IndexRange overlap(IndexRange a, IndexRange b) {
  return {std::max(a.begin, b.begin), std::min(a.end, b.end)};
}

}  // namespace

Slabs Slabs::even(Index rows, int ranks) {
  Slabs slabs;
  for (Index rank = 0; rank <= ranks; ++rank) {
    slabs.starts.push_back(rank * (rows / ranks) + std::min(rank, rows % ranks));
  }
  return slabs;
}

int Slabs::owner(Index row) const noexcept {
  return static_cast<int>(std::upper_bound(starts.begin(), starts.end(), row) - starts.begin()) - 1;
}

std::vector<double> fetch_rows(const Comm& comm, const Slabs& slabs, Index row_length,
                               std::span<const double> local, IndexRange wanted) {
  std::vector<double> rows;
  comm.together([&] { rows.resize(static_cast<std::size_t>(wanted.size() * row_length)); });
  std::vector<IndexRange> wishes(static_cast<std::size_t>(comm.size()));
  const std::array<Index, 2> wish{wanted.begin, wanted.end};
  check_mpi(MPI_Allgather(wish.data(), 2, MPI_INT64_T, wishes.data(), 2, MPI_INT64_T, comm.get()));

  // A message to a row keeps every count far below 2^31.
  const auto count = static_cast<int>(row_length);
  const IndexRange mine = slabs.of(comm.rank());
  std::vector<MPI_Request> requests;
  for (int rank = 0; rank < comm.size(); ++rank) {
    const IndexRange incoming = overlap(wanted, slabs.of(rank));
    for (Index j = incoming.begin; j < incoming.end; ++j) {
      double* to = rows.data() + (j - wanted.begin) * row_length;
      if (rank == comm.rank()) {
        std::copy_n(local.data() + (j - mine.begin) * row_length, row_length, to);
      } else {
        check_mpi(MPI_Irecv(to, count, MPI_DOUBLE, rank, 0, comm.get(), &requests.emplace_back()));
      }
    }
    if (rank == comm.rank()) continue;
    const IndexRange outgoing = overlap(wishes[static_cast<std::size_t>(rank)], mine);
    for (Index j = outgoing.begin; j < outgoing.end; ++j) {
      check_mpi(MPI_Isend(local.data() + (j - mine.begin) * row_length, count, MPI_DOUBLE, rank, 0,
                          comm.get(), &requests.emplace_back()));
    }
  }
  check_mpi(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  return rows;
}

}  // namespace ellix::detail
