#pragma once

#include <deque>
#include <optional>

#include "solve/multigrid/level.hpp"
#include "solve/multigrid/nested_dissection.hpp"

namespace ellix::detail {

struct MultigridSettings {
  /// Convection outweighs diffusion over a good part of the domain.
  bool convective = false;
  bool may_be_indefinite = false;
  /// Coarsening stops at so many unknowns. Zero leaves it to the hierarchy.
  Index coarsest_size = 0;
};

/// The levels of the black-box multigrid, and its cycle. A cycle takes the finest level's b to its z: the
/// caller adds `descend` to one pass and `ascend` to the next. Every method but the constant ones is
/// collective.
class Hierarchy {
public:
  /// The stencil must outlive it.
  Hierarchy(const Stencil& stencil, const MultigridSettings& settings);

  /// The levels hold the stencil times this.
  [[nodiscard]] double scale() const noexcept { return scale_; }
  [[nodiscard]] const Level& finest() const noexcept { return levels_.front(); }
  [[nodiscard]] Level& finest() noexcept { return levels_.front(); }
  [[nodiscard]] const std::deque<Level>& levels() const noexcept { return levels_; }

  void descend(Wavefront& pass) { descend(0, pass); }
  /// Solves on the coarse levels first.
  void ascend(Wavefront& pass) { ascend(0, pass, true); }

  /// Solves exactly on a finer level than now: the finest one that fits in memory, and whose factors cost no
  /// more than so many cycles. Returns whether there is one.
  bool hand_over(double cycles);

private:
  void descend(std::size_t depth, Wavefront& pass);
  void ascend(std::size_t depth, Wavefront& pass, bool revisit);
  void solve(std::size_t depth, bool revisit);

  const Stencil& stencil_;

  double scale_ = 1;
  std::deque<Level> levels_;
  /// A level's z from its first visit, while it is visited again.
  std::vector<SplitRows> first_visits_;
  std::optional<NestedDissection> coarsest_;
};

}  // namespace ellix::detail
