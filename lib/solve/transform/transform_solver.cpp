// Two passes over the field, a block of rows at a time: transform and eliminate going up; substitute and
// transform back going down. The pivots are not stored, but computed again from a checkpoint in each block.
#include "solve/transform/transform_solver.hpp"

#include <algorithm>
#include <utility>

#include "parallel/flush_denormals.hpp"
#include "parallel/transpose.hpp"
#include "solve/transform/separators.hpp"
#include "solve/transform/thomas.hpp"

namespace ellix::detail {
namespace {

/// Transforms along the rows. `b` and `x` may be the same memory.
class RowSolver final : public Preconditioner {
public:
  RowSolver(Comm comm, Slabs slabs, Separation separation, RowsDone rows_done = {})
      : comm_(std::move(comm)),
        slabs_(std::move(slabs)),
        rows_(slabs_.of(comm_.rank())),
        modes_(separation.shape.size),
        blocks_((rows_.size() + block_rows - 2) / block_rows),
        separation_(std::move(separation)),
        transform_(make_row_transform(separation_.shape)),
        stride_((modes_ / 8 + 10) * 8),
        state_(7 * stride_),
        checkpoints_(2 * modes_ * blocks_),
        steady_(chunks() * blocks_),
        rows_done_(std::move(rows_done)) {
    for (const double norm : transform_->norms) inverse_norms_.push_back(1 / norm);
    for (Index j = rows_.begin; j < rows_.end; ++j) {
      weights_.push_back({at(separation_.lower, j), at(separation_.upper, j), at(separation_.stiffness, j),
                          at(separation_.row_sum, j)});
    }
  }

  void apply(const double* b, double* x) override {
    const FlushDenormals flush;
    const std::vector<SlabEnds> ends = rows_.size() > 0 ? go_up(b, x) : std::vector<SlabEnds>{};
    const std::vector<SeparatorValues> values =
        solve_separators(comm_, slabs_, modes_, separation_.cyclic, ends);
    if (rows_.size() > 0) go_down(values, b, x);
  }

private:
  [[nodiscard]] double* state(Index n) const noexcept { return state_.data() + n * stride_; }

  [[nodiscard]] Index chunks() const noexcept { return modes_ / chunk_modes + 1; }
  [[nodiscard]] Checkpoint checkpoint(Index n) const noexcept {
    const double** steady = steady_.data() + n * chunks();
    return {steady, checkpoints_.data() + 2 * n * modes_, n > 0 ? steady - chunks() : nullptr};
  }

  /// Local rows; row 0 is the separator, and in no block.
  [[nodiscard]] IndexRange block_range(Index n) const noexcept {
    return {1 + n * block_rows, std::min(1 + (n + 1) * block_rows, rows_.size())};
  }

  [[nodiscard]] Block block(Index n, double* x) const noexcept {
    const IndexRange range = block_range(n);
    return {x + range.begin * modes_, range.size(), modes_, &at(weights_, range.begin),
            transform_->eigenvalues.data()};
  }

  using Transform = void (RowTransform::*)(RowPair<const double>, RowPair<double>, ReadAhead&);

  /// Meanwhile, the same rows of the `upcoming` arrays are fetched.
  void transform_rows(Transform direction, IndexRange range, const double* from, double* to,
                      ReadAhead upcoming) {
    double* spare = state(6);
    for (Index j = range.begin; j < range.end; ++j) {
      const double* in = from + j * modes_;
      double* out = to + j * modes_;
      ReadAhead ahead{upcoming.first + j * modes_, upcoming.second + j * modes_};
      // The two rows of a pair share their rounding errors, so they must be of like size.
      const double ratio = j + 1 < range.end ? separation_.diagonal(rows_.begin + j + 1) /
                                                   separation_.diagonal(rows_.begin + j)
                                             : 0;
      if (ratio > 1.0 / 32 && ratio < 32) {
        (*transform_.*direction)({in, in + modes_}, {out, out + modes_}, ahead);
        ++j;
      } else {
        (*transform_.*direction)({in, in}, {out, spare}, ahead);
      }
    }
  }

  std::vector<SlabEnds> go_up(const double* b, double* x) {
    const Sweep sweep{state(0), state(1), state(2), state(3), state(4), state(5)};
    const ReadAhead next_pair{b + 2 * modes_, x + 2 * modes_};
    transform_rows(&RowTransform::forward, {0, 1}, b, x, next_pair);
    const RowWeights first = weights_.front();
    const double outward = rows_.begin == 0 && !separation_.cyclic ? first.lower : 0;
    for (Index k = 0; k < modes_; ++k) {
      sweep.s[k] = 1;
      sweep.q[k] = sweep.z[k] = 0;
      sweep.weight[k] = first.upper;
      sweep.row_sum[k] = at(transform_->eigenvalues, k) * first.stiffness + first.row_sum + outward;
      sweep.source[k] = x[k] * at(inverse_norms_, k);
    }
    for (Index n = 0; n < blocks_; ++n) {
      transform_rows(&RowTransform::forward, block_range(n), b, x, next_pair);
      eliminate(block(n, x), inverse_norms_.data(), sweep, checkpoint(n), checkpoints_known_);
    }
    checkpoints_known_ = true;

    const double next_lower = at(separation_.lower, rows_.end % slabs_.rows());
    std::vector<SlabEnds> ends;
    ends.reserve(static_cast<std::size_t>(modes_));
    for (Index k = 0; k < modes_; ++k) {
      ends.push_back({{sweep.weight[k], sweep.row_sum[k], sweep.source[k]},
                      {next_lower * sweep.s[k], next_lower * sweep.q[k], next_lower * sweep.z[k]}});
    }
    return ends;
  }

  void go_down(const std::vector<SeparatorValues>& values, const double* b, double* x) {
    double* above = state(0);
    for (Index k = 0; k < modes_; ++k) {
      x[k] = at(values, k).own;
      above[k] = at(values, k).next;
    }
    // The next block down, and the right side against which this one is checked.
    const ReadAhead upcoming{x - block_rows * modes_, b + modes_};
    for (Index n = blocks_ - 1; n >= 0; --n) {
      substitute(block(n, x), checkpoint(n), x, above);
      transform_rows(&RowTransform::backward, block_range(n), x, x, upcoming);
      if (rows_done_) rows_done_(rows_.begin + block_range(n).begin);
    }
    transform_rows(&RowTransform::backward, {0, 1}, x, x, upcoming);
  }

  Comm comm_;
  Slabs slabs_;
  IndexRange rows_;
  Index modes_;
  Index blocks_;
  Separation separation_;
  std::unique_ptr<RowTransform> transform_;
  std::vector<double> inverse_norms_;
  std::vector<RowWeights> weights_;
  Index stride_;
  Buffer<double> state_;
  Buffer<double> checkpoints_;
  Buffer<const double*> steady_;
  bool checkpoints_known_ = false;
  RowsDone rows_done_;
};

/// Transforms along the columns, by solving on the transposed field.
class ColumnSolver final : public Preconditioner {
public:
  ColumnSolver(const Stencil& stencil, Separation separation)
      : comm_(stencil.comm),
        rows_(stencil.slabs),
        columns_(Slabs::even(stencil.columns, comm_.size())),
        transposed_(columns_.of(comm_.rank()).size() * rows_.rows()),
        solver_(comm_, columns_, std::move(separation)) {}

  void apply(const double* b, double* x) override {
    transpose(comm_, rows_, b, columns_, transposed_.data());
    solver_.apply(transposed_.data(), transposed_.data());
    transpose(comm_, columns_, transposed_.data(), rows_, x);
  }

private:
  Comm comm_;
  Slabs rows_;
  Slabs columns_;
  Buffer<double> transposed_;
  RowSolver solver_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_transform_solver(const Stencil& stencil, Separation separation,
                                                      RowsDone rows_done) {
  if (separation.along == Direction::y) return std::make_unique<ColumnSolver>(stencil, std::move(separation));
  return std::make_unique<RowSolver>(stencil.comm, stencil.slabs, std::move(separation),
                                     std::move(rows_done));
}

}  // namespace ellix::detail
