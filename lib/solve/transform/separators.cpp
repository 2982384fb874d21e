#include "solve/transform/separators.hpp"

#include <span>

#include "assemble/stencil/band.hpp"

namespace ellix::detail {
namespace {

/// One mode. It is the slabs' own elimination once more, with the first separator left to the end.
void solve_mode(std::span<const SlabEnds> ends, bool cyclic, std::span<double> values,
                std::span<double> to_first, std::span<double> to_next) {
  const std::size_t count = ends.size();
  SeparatorShare first = ends[0].own;
  // The row just eliminated is u = values + to_first u[0] + to_next u[next]; deficit = 1 - to_first -
  // to_next.
  values[0] = 0;
  to_first[0] = 1;
  double deficit = 0;
  for (std::size_t n = 1; n < count; ++n) {
    const SeparatorShare& below = ends[n - 1].next;
    const SeparatorShare& own = ends[n].own;
    const double row_sum = own.row_sum + below.row_sum + below.weight * deficit;
    const double pivot = below.weight * to_first[n - 1] + own.weight + row_sum;
    values[n] = (own.source + below.source + below.weight * values[n - 1]) / pivot;
    to_first[n] = below.weight * to_first[n - 1] / pivot;
    to_next[n] = own.weight / pivot;
    deficit = row_sum / pivot;
    first = {first.weight * to_next[n], first.row_sum + first.weight * deficit,
             first.source + first.weight * values[n]};
  }
  if (cyclic) {
    const SeparatorShare& wrap = ends[count - 1].next;
    first.row_sum += wrap.row_sum + wrap.weight * deficit;
    first.source += wrap.source + wrap.weight * values[count - 1];
  } else {
    first.row_sum += first.weight;
  }
  values[0] = first.row_sum != 0 ? first.source / first.row_sum : 0;
  values[count] = cyclic ? values[0] : 0;
  for (std::size_t n = count - 1; n >= 1; --n)
    values[n] += to_first[n] * values[0] + to_next[n] * values[n + 1];
}

/// The counts and offsets of one side of an all-to-all, in doubles.
struct Layout {
  std::vector<int> counts{};
  std::vector<int> offsets{};
};

template <class Entry, class Count>
Layout layout_of(int ranks, Count count) {
  Layout layout;
  int offset = 0;
  for (int rank = 0; rank < ranks; ++rank) {
    layout.offsets.push_back(offset);
    layout.counts.push_back(
        static_cast<int>(count(rank) * static_cast<Index>(sizeof(Entry) / sizeof(double))));
    offset += layout.counts.back();
  }
  return layout;
}

template <class Entry, class SendCount, class ReceiveCount>
void all_to_all(const Comm& comm, const std::vector<Entry>& from, SendCount sent, std::vector<Entry>& to,
                ReceiveCount received) {
  const Layout out = layout_of<Entry>(comm.size(), sent);
  const Layout in = layout_of<Entry>(comm.size(), received);
  check_mpi(MPI_Alltoallv(from.data(), out.counts.data(), out.offsets.data(), MPI_DOUBLE, to.data(),
                          in.counts.data(), in.offsets.data(), MPI_DOUBLE, comm.get()));
}

}  // namespace

std::vector<SeparatorValues> solve_separators(const Comm& comm, const Slabs& slabs, Index modes, bool cyclic,
                                              const std::vector<SlabEnds>& ends) {
  const int active = slabs.owner(slabs.rows() - 1) + 1;
  const Slabs shares = Slabs::even(modes, comm.size());
  const Index mine = shares.of(comm.rank()).size();
  const auto share_of = [&](int rank) { return ends.empty() ? 0 : shares.of(rank).size(); };
  const auto my_share = [&](int rank) { return rank < active ? mine : 0; };

  std::vector<SlabEnds> gathered(static_cast<std::size_t>(mine * active));
  all_to_all(comm, ends, share_of, gathered, my_share);

  const auto count = static_cast<std::size_t>(active);
  std::vector<SeparatorValues> solved(gathered.size());
  std::vector<SlabEnds> system(count);
  std::vector<double> values(count + 1);
  std::vector<double> to_first(count);
  std::vector<double> to_next(count);
  for (Index mode = 0; mode < mine; ++mode) {
    for (Index slab = 0; slab < active; ++slab) at(system, slab) = at(gathered, slab * mine + mode);
    solve_mode(system, cyclic, values, to_first, to_next);
    for (Index slab = 0; slab < active; ++slab)
      at(solved, slab * mine + mode) = {at(values, slab), at(values, slab + 1)};
  }

  std::vector<SeparatorValues> result(ends.size());
  all_to_all(comm, solved, my_share, result, share_of);
  return result;
}

}  // namespace ellix::detail
