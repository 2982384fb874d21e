#include "parallel/halo.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace ellix::detail {

Halo::Halo(Comm comm, const Slabs& slabs, bool periodic) : comm_(std::move(comm)) {
  const IndexRange rows = slabs.of(comm_.rank());
  if (rows.size() == 0) return;
  const Index total = slabs.rows();
  if (periodic || rows.begin > 0) rank_below_ = slabs.owner((rows.begin + total - 1) % total);
  if (periodic || rows.end < total) rank_above_ = slabs.owner(rows.end % total);
}

void Halo::exchange_bytes(const void* first, const void* last, void* below, void* above,
                          std::size_t bytes) const {
  if (rank_below_ == MPI_PROC_NULL && rank_above_ == MPI_PROC_NULL) return;
  constexpr int upward = 1;
  constexpr int downward = 2;
  constexpr std::size_t piece = std::size_t{1} << 30U;  // MPI counts are ints.
  for (std::size_t done = 0; done < bytes; done += piece) {
    const auto count = static_cast<int>(std::min(piece, bytes - done));
    const auto to = [done](void* row) { return static_cast<char*>(row) + done; };
    const auto from = [done](const void* row) { return static_cast<const char*>(row) + done; };
    std::array<MPI_Request, 4> requests{};
    check_mpi(MPI_Irecv(to(below), count, MPI_BYTE, rank_below_, upward, comm_.get(), requests.data()));
    check_mpi(MPI_Irecv(to(above), count, MPI_BYTE, rank_above_, downward, comm_.get(), &requests[1]));
    check_mpi(MPI_Isend(from(last), count, MPI_BYTE, rank_above_, upward, comm_.get(), &requests[2]));
    check_mpi(MPI_Isend(from(first), count, MPI_BYTE, rank_below_, downward, comm_.get(), &requests[3]));
    check_mpi(MPI_Waitall(4, requests.data(), MPI_STATUSES_IGNORE));
  }
}

}  // namespace ellix::detail
