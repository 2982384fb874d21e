/// The mesh of the adaptive solver: it starts from what the coefficients foretell, and misses no feature of
/// the data.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "assemble/1d/element.hpp"
#include "solve/1d/adaptive.hpp"

namespace ellix::detail {

[[nodiscard]] inline const GaussRule& adaptive_rule() { return GaussRule::of<most_gauss_points>(); }

/// An element with its data at the Gauss points.
struct Piece {
  Element element;
  GaussValues load{};
  /// The load of a source of one.
  GaussValues unit_load{};
  GaussValues reaction{};
  /// At its left end.
  double sheet = 0;
  Element::ReducedLoad reduced{};
  /// The right sides of the two relations for the loads |load| and |b|, which rounding disturbs.
  Element::ReducedLoad load_size{};
  Element::ReducedLoad drift_size{};
};

/// What is wrong with the samples of a load, each as the change that it might make in u.
struct LoadFlaws {
  /// A feature lies between the Gauss points.
  double hidden = 0;
  /// They see a step or a pole, which they cannot place.
  double ragged = 0;
};

/// An interval, as one element and as two. The difference between the two solutions shows the error.
struct Segment {
  Piece whole;
  std::array<Piece, 2> halves;
  LoadFlaws flaws{};

  [[nodiscard]] const Interval& interval() const noexcept { return whole.element.interval(); }
};

class AdaptiveMesh {
public:
  /// `op` must outlive the mesh. At the limit on its segments it stops growing, and is `full`.
  /// @throws InputError if the data are not finite at a Gauss point.
  AdaptiveMesh(const Operator1D& op, const Data1D& data, const AdaptiveLimits& limits);

  [[nodiscard]] const std::vector<std::unique_ptr<Segment>>& segments() const noexcept { return segments_; }
  /// The segments are then incomplete, or as they were before the last refinement.
  [[nodiscard]] bool full() const noexcept { return full_; }
  /// Whether doubles are dense enough there to cut the interval.
  [[nodiscard]] bool divisible(const Interval& interval) const;

  /// The flaws that do not matter beside a solution of this size. A hidden feature may be far larger than
  /// what shows of it, so only rounding excuses that.
  [[nodiscard]] LoadFlaws negligible_flaws(double u_size) const {
    return {1e-14 * u_size, negligible_ * u_size};
  }
  /// Whether a flaw in the load is still a reason to cut it.
  [[nodiscard]] bool may_be_flawed(const Interval& interval) const;

  /// Halves the marked segments, and goes on until their flaws are no larger than `allowed`.
  void refine(const std::vector<bool>& marked, const LoadFlaws& allowed);

private:
  struct Samples;

  /// Cuts the intervals until nothing more calls for it, and adds them as segments.
  void settle(std::vector<Interval> pending, const LoadFlaws& allowed,
              std::vector<std::unique_ptr<Segment>>& settled);
  [[nodiscard]] std::vector<double> cuts_for_layers(const Interval& interval, const Samples& samples) const;
  [[nodiscard]] bool misses_coefficients(const Interval& interval, const Samples& samples) const;
  [[nodiscard]] LoadFlaws load_flaws(const Interval& interval, const Samples& samples) const;
  [[nodiscard]] bool is_anchor(double x) const;
  [[nodiscard]] bool is_singular(double x) const;

  const Operator1D& op_;
  Field source_;
  std::vector<Sheet> sheets_;
  std::size_t most_segments_;
  double negligible_;
  bool constant_coefficients_;
  /// The ends, and the breaks of all the data. A layer may start at each.
  std::vector<double> anchors_;
  std::vector<double> load_points_;
  std::vector<double> sampled_load_;
  std::vector<std::unique_ptr<Segment>> segments_;
  bool full_ = false;
};

}  // namespace ellix::detail
