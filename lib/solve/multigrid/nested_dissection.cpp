#include "solve/multigrid/nested_dissection.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "solve/multigrid/dense_front.hpp"

namespace ellix::detail {
namespace {

/// A box of so few nodes is eliminated whole: smaller fronts cost more in bookkeeping than they save.
constexpr Index leaf_nodes = 16;

double narrow_side(const LevelGrid& grid) {
  return static_cast<double>(std::min(grid.shape.columns, grid.slabs.rows()));
}

/// The rings of a periodic grid are longer.
double wrapping(const LevelGrid& grid) {
  return 1 + (grid.shape.periodic ? 0.7 : 0) + (grid.periodic_y ? 0.7 : 0);
}

}  // namespace

// George's counts for an n x n grid are 10 n^3 multiplications and 7.75 n^2 log2(n) entries. The small fronts
// add a cost for each node.
double NestedDissection::multiplications(const LevelGrid& grid, bool symmetric) {
  return (symmetric ? 1 : 2) * static_cast<double>(grid.size()) *
         (10 * narrow_side(grid) * wrapping(grid) + 2000);
}

double NestedDissection::bytes(const LevelGrid& grid, bool symmetric) {
  const double entries = (symmetric ? 1 : 2) * 7.75 * std::log2(narrow_side(grid) + 1);
  return static_cast<double>(grid.size()) * (4 * entries + 120 * wrapping(grid));
}

NestedDissection::NestedDissection(const SplitStencil& stencil)
    : grid_(stencil.grid), symmetric_(stencil.symmetric) {
  const SplitShape& shape = grid_.shape;
  std::array<Buffer<float>, 9> bands;
  SplitRows band;
  grid_.comm.together([&] {
    for (Buffer<float>& all : bands) all = Buffer<float>(grid_.size());
    band = SplitRows(shape, grid_.rows());
  });
  for (std::size_t k = 0; k < stencil.neighbours(); ++k) {
    for (Index j = grid_.rows().begin; j < grid_.rows().end; ++j) {
      for (const Index parity : {0, 1})
        std::copy_n(stencil.weights(j, parity, k), shape.count(parity), band[j] + shape.run(parity));
    }
    gather(band, bands[k].data());
  }
  gather(stencil.row_sum, bands[8].data());

  grid_.comm.together([&] {
    dissect({{0, shape.columns}, {0, grid_.slabs.rows()}}, shape.periodic, grid_.periodic_y);
    factor(bands);
    values_.resize(static_cast<std::size_t>(grid_.size()));
    gathered_ = bands[8];
    if (!std::ranges::all_of(bands[8].span(), [](float row_sum) { return row_sum == 0; })) return;
    shares_.resize(values_.size());
    for (const Buffer<float>& weights : bands) {
      for (Index n = 0; n < grid_.size(); ++n) at(shares_, n) += weights[n];
    }
    const double total = std::accumulate(shares_.begin(), shares_.end(), 0.0);
    for (double& share : shares_) share /= total;
  });
}

void NestedDissection::gather(const SplitRows& rows, float* all) const {
  const Index columns = grid_.shape.columns;
  for (Index j = grid_.rows().begin; j < grid_.rows().end; ++j) join(grid_.shape, rows[j], all + j * columns);
  if (grid_.comm.size() == 1) return;
  std::vector<int> counts;
  std::vector<int> starts;
  for (int rank = 0; rank < grid_.comm.size(); ++rank) {
    counts.push_back(static_cast<int>(grid_.slabs.of(rank).size() * columns));
    starts.push_back(static_cast<int>(grid_.slabs.of(rank).begin * columns));
  }
  check_mpi(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_FLOAT, all, counts.data(), starts.data(), MPI_FLOAT,
                           grid_.comm.get()));
}

/// -1 beyond a side that is not periodic.
NestedDissection::Node NestedDissection::node_at(Index i, Index j) const noexcept {
  const Index columns = grid_.shape.columns;
  const Index rows = grid_.slabs.rows();
  if (i < 0 || i == columns) {
    if (!grid_.shape.periodic) return -1;
    i = i < 0 ? columns - 1 : 0;
  }
  if (j < 0 || j == rows) {
    if (!grid_.periodic_y) return -1;
    j = j < 0 ? rows - 1 : 0;
  }
  return static_cast<Node>(j * columns + i);
}

/// A box that wraps round an axis is opened by a separator at its start.
void NestedDissection::dissect(const Box& box, bool wraps_x, bool wraps_y) {
  Box separator = box;
  int children = 0;
  if (box.x.size() * box.y.size() > leaf_nodes) {
    const bool cut_x = box.x.size() >= box.y.size();
    const IndexRange whole = cut_x ? box.x : box.y;
    const Index cut = whole.begin + ((cut_x ? wraps_x : wraps_y) ? 0 : whole.size() / 2);
    (cut_x ? separator.x : separator.y) = {cut, cut + 1};
    for (const IndexRange part : {IndexRange{whole.begin, cut}, IndexRange{cut + 1, whole.end}}) {
      if (part.size() == 0) continue;
      dissect(cut_x ? Box{part, box.y} : Box{box.x, part}, wraps_x && !cut_x, wraps_y && cut_x);
      ++children;
    }
  }

  const Index first = std::ssize(nodes_);
  for (Index j = separator.y.begin; j < separator.y.end; ++j) {
    for (Index i = separator.x.begin; i < separator.x.end; ++i) nodes_.push_back(node_at(i, j));
  }
  const Index pivots = std::ssize(nodes_) - first;
  const auto add_to_ring = [&](Index i, Index j) {
    const bool inside = (wraps_x || box.x.contains(i)) && (wraps_y || box.y.contains(j));
    if (!inside && node_at(i, j) >= 0) nodes_.push_back(node_at(i, j));
  };
  for (Index j = box.y.begin - 1; j <= box.y.end; ++j) {
    const Index step = box.y.contains(j) ? box.x.size() + 1 : 1;
    for (Index i = box.x.begin - 1; i <= box.x.end; i += step) add_to_ring(i, j);
  }
  if (grid_.shape.periodic || grid_.periodic_y) {
    const auto ring = nodes_.begin() + first + pivots;
    std::sort(ring, nodes_.end());
    nodes_.erase(std::unique(ring, nodes_.end()), nodes_.end());
  }
  const Index size = std::ssize(nodes_) - first;
  fronts_.push_back({first, pivots, size, factor_count_, children});
  factor_count_ += FrontShape{pivots, size, symmetric_}.factor_count();
  if (size > std::ssize(work_)) work_.resize(static_cast<std::size_t>(size));
}

void NestedDissection::factor(const std::array<Buffer<float>, 9>& bands) {
  factors_ = Buffer<float>(factor_count_);
  const FrontShape largest{0, std::ssize(work_), symmetric_};
  const Buffer<double> dense(largest.size * largest.stride());
  // What eliminated fronts have left on their rings, each row followed by its row sum.
  std::vector<double> updates;
  std::vector<const Front*> waiting;
  std::vector<Node> position(static_cast<std::size_t>(grid_.size()), -1);
  std::vector<Index> places;

  for (const Front& front : fronts_) {
    const FrontShape shape{front.pivots, front.size, symmetric_};
    const Index stride = shape.stride();
    const Node* nodes = nodes_.data() + front.first_node;
    std::fill_n(dense.data(), front.size * stride, 0.0);
    for (Index n = 0; n < front.size; ++n) at(position, nodes[n]) = static_cast<Node>(n);

    for (Index p = 0; p < front.pivots; ++p) {
      const Node node = nodes[p];
      const auto columns = static_cast<Node>(grid_.shape.columns);
      const Index i = node % columns, j = node / columns;
      dense[p * stride + front.size] = bands[8][node];
      for (std::size_t k = 0; k < 8; ++k) {
        const Node next = node_at(i + band::neighbours[k].dx, j + band::neighbours[k].dy);
        const Index q = next < 0 ? -1 : at(position, next);
        if (q >= 0) dense[p * stride + q] += bands[k][node];
        if (q >= front.pivots) dense[q * stride + p] += bands[opposite(k)][next];
      }
    }
    for (int child = 0; child < front.children; ++child) {
      const Front& from = *waiting.back();
      waiting.pop_back();
      const Index ring = from.size - from.pivots;
      places.clear();
      for (Index n = from.pivots; n < from.size; ++n)
        places.push_back(at(position, at(nodes_, from.first_node + n)));
      places.push_back(front.size);
      const Index count = symmetric_ ? ring * (ring + 1) / 2 : ring * (ring + 1);
      const double* update = updates.data() + std::ssize(updates) - count;
      for (Index r = 0; r < ring; ++r) {
        const Index p = at(places, r);
        for (Index c = symmetric_ ? r + 1 : 0; c <= ring; ++c) {
          const Index q = at(places, c);
          dense[symmetric_ && q < p ? q * stride + p : p * stride + q] += *update++;
        }
      }
      updates.resize(updates.size() - static_cast<std::size_t>(count));
    }

    eliminate_front(shape, dense.data(), factors_.data() + front.first_factor);
    for (Index r = front.pivots; r < front.size; ++r) {
      const double* row = dense.data() + r * stride;
      updates.insert(updates.end(), row + (symmetric_ ? r + 1 : front.pivots), row + front.size + 1);
    }
    waiting.push_back(&front);
    for (Index n = 0; n < front.size; ++n) at(position, nodes[n]) = -1;
  }
}

void NestedDissection::solve(const SplitRows& b, const SplitRows& z) {
  gather(b, gathered_.data());
  std::ranges::copy(gathered_.span(), values_.begin());
  if (!shares_.empty()) {
    const double sum = std::accumulate(values_.begin(), values_.end(), 0.0);
    for (std::size_t n = 0; n < values_.size(); ++n) values_[n] -= sum * shares_[n];
  }
  const auto substitute = [this](const Front& front, bool forward) {
    const Node* nodes = nodes_.data() + front.first_node;
    for (Index n = 0; n < front.size; ++n) at(work_, n) = at(values_, nodes[n]);
    (forward ? substitute_forward : substitute_back)({front.pivots, front.size, symmetric_},
                                                     factors_.data() + front.first_factor, work_.data());
    for (Index n = 0; n < (forward ? front.size : front.pivots); ++n) at(values_, nodes[n]) = at(work_, n);
  };
  for (const Front& front : fronts_) substitute(front, true);
  for (auto front = fronts_.rbegin(); front != fronts_.rend(); ++front) substitute(*front, false);
  if (!shares_.empty()) {
    // A large constant would use up the digits of single precision.
    const double mean = std::inner_product(values_.begin(), values_.end(), shares_.begin(), 0.0);
    for (double& value : values_) value -= mean;
  }
  for (Index j = grid_.rows().begin; j < grid_.rows().end; ++j) {
    split(grid_.shape, {values_.data() + j * grid_.shape.columns}, 1, z[j]);
    grid_.shape.wrap(z[j]);
  }
}

}  // namespace ellix::detail
