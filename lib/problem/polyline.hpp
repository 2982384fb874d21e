/// Straight segments, sorted into strips so that a query meets only those near it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ellix/types.hpp"

namespace ellix::detail {

class Polyline {
public:
  /// @throws InputError if there are too few points, or one is not finite.
  Polyline(std::span<const Point> points, bool closed);

  /// The x at which the segments cross a horizontal line, in order.
  [[nodiscard]] std::vector<double> crossings(double y) const;
  /// By the even-odd rule.
  [[nodiscard]] bool encloses(const Point& point) const;
  /// The share of the way from one point to the other at which the first segment lies, if any does.
  [[nodiscard]] std::optional<double> first_hit(const Point& from, const Point& to) const;
  [[nodiscard]] const std::vector<Point>& points() const noexcept { return points_; }

private:
  [[nodiscard]] std::size_t strip_at(double y) const;

  std::vector<Point> points_;
  Interval heights_{};
  /// The segments that reach into each strip, by their first points.
  std::vector<std::vector<std::size_t>> strips_;
};

}  // namespace ellix::detail
