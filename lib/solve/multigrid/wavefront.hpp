#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "ellix/types.hpp"

namespace ellix::detail {

/// Runs `stage(s, j)` for every stage s and row j in one pass over memory, each stage a row behind the one
/// before. A stage after the first may read the rows j - 1 and j + 1 as the stage before left them. So stage
/// s cannot reach the s outermost rows of a slab until `exchange(s)` has fetched the neighbours' rows; those
/// follow after.
template <class Stage, class Exchange>
void wavefront(IndexRange rows, int stages, Stage stage, Exchange exchange) {
  for (Index lead = rows.begin; lead < rows.end; ++lead) {
    for (int s = 0; s < stages && lead - s >= rows.begin + s; ++s) stage(s, lead - s);
  }
  for (int s = 1; s < stages; ++s) {
    exchange(s);
    const Index bottom_end = std::min(rows.begin + s, rows.end);
    for (Index j = rows.begin; j < bottom_end; ++j) stage(s, j);
    for (Index j = std::max(rows.end - s, bottom_end); j < rows.end; ++j) stage(s, j);
  }
}

/// A wavefront whose stages are added one by one. The first stage has an exchange too.
class Wavefront {
public:
  explicit Wavefront(IndexRange rows) : rows_(rows) {}

  void add(
      std::function<void(Index)> on_row, std::function<void()> exchange = [] {}) {
    stages_.push_back({std::move(on_row), std::move(exchange)});
  }

  /// Runs the stages that were added, and forgets them. Collective.
  void run() {
    const auto stage = [this](int s) -> const Stage& { return stages_[static_cast<std::size_t>(s)]; };
    if (stages_.empty()) return;
    stage(0).exchange();
    wavefront(
        rows_, static_cast<int>(stages_.size()), [&](int s, Index j) { stage(s).on_row(j); },
        [&](int s) { stage(s).exchange(); });
    stages_.clear();
  }

private:
  struct Stage {
    std::function<void(Index)> on_row;
    std::function<void()> exchange;
  };

  IndexRange rows_;
  std::vector<Stage> stages_;
};

}  // namespace ellix::detail
