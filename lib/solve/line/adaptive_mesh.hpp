/// The mesh of the adaptive solver: it starts from what the coefficients foretell, and misses no feature of
/// the data.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "assemble/line/element.hpp"

namespace ellix::detail {

[[nodiscard]] inline const GaussRule& adaptive_rule() { return GaussRule::of<most_gauss_points>(); }

/// An element with its data at the Gauss points.
struct Piece {
  Element element;
  GaussValues load{};
  /// The load of a source of one.
  GaussValues unit_load{};
  GaussValues reaction{};
  Element::ReducedLoad reduced{};
  /// The right sides of the two relations for the loads |load| and |b|, which rounding disturbs.
  Element::ReducedLoad load_size{};
  Element::ReducedLoad drift_size{};
};

/// An interval, as one element and as two. The difference between the two solutions shows the error.
struct Segment {
  Piece whole;
  std::array<Piece, 2> halves;
  /// The size of u below which the load has a feature that the Gauss points miss; zero if there is none.
  double hides_load_below = 0;

  [[nodiscard]] const Interval& interval() const noexcept { return whole.element.interval(); }
};

class AdaptiveMesh {
public:
  /// `op` must outlive the mesh. Segments meet at each of `joints`. With more than `most_segments` the mesh stops
  /// growing, and is `full`.
  /// @throws InputError if the data are not finite at a Gauss point.
  AdaptiveMesh(const LineOperator& op, Field source, std::span<const double> joints, std::size_t most_segments);

  [[nodiscard]] const std::vector<std::unique_ptr<Segment>>& segments() const noexcept { return segments_; }
  /// The segments are then incomplete, or as they were before the last refinement.
  [[nodiscard]] bool full() const noexcept { return full_; }
  /// Whether doubles are dense enough there to cut the interval.
  [[nodiscard]] bool divisible(const Interval& interval) const;

  /// Halves the marked segments, and goes on until the load shows in them, for a solution of size `u_size`.
  void refine(const std::vector<bool>& marked, double u_size);

private:
  struct Samples;

  /// Cuts the intervals until nothing more calls for it, and adds them as segments.
  void settle(std::vector<Interval> pending, double u_size, std::vector<std::unique_ptr<Segment>>& settled);
  [[nodiscard]] std::vector<double> cuts_for_layers(const Interval& interval, const Samples& samples) const;
  [[nodiscard]] bool misses_coefficients(const Interval& interval, const Samples& samples) const;
  [[nodiscard]] double hides_load_below(const Interval& interval, const Samples& samples) const;
  [[nodiscard]] bool is_anchor(double x) const;
  [[nodiscard]] bool is_singular(double x) const;

  const LineOperator& op_;
  Field source_;
  std::size_t most_segments_;
  bool constant_coefficients_;
  /// The ends, and the breaks of all the data. A layer may start at each.
  std::vector<double> anchors_;
  std::vector<double> load_witnesses_;
  std::vector<double> witnessed_load_;
  std::vector<std::unique_ptr<Segment>> segments_;
  bool full_ = false;
};

}  // namespace ellix::detail
