/// What a problem's shapes say about a point. Nothing here is collective.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "ellix/problem.hpp"
#include "problem/field_source.hpp"
#include "problem/polyline.hpp"

namespace ellix::detail {

/// Zero for no shape, and otherwise one more than its place in the list.
using ShapeNumber = std::uint8_t;

/// Every point is first moved by a hair, so that an edge on a grid line falls clearly to one side of it.
class ShapeSet {
public:
  explicit ShapeSet(const Problem& problem);

  [[nodiscard]] ShapeNumber count() const noexcept { return static_cast<ShapeNumber>(shapes_.size()); }
  [[nodiscard]] const Shape& operator[](ShapeNumber number) const { return shapes_[number - 1U]; }
  /// Null unless the shape is a line.
  [[nodiscard]] const Polyline* line(ShapeNumber number) const { return lines_[number - 1U].get(); }

  [[nodiscard]] bool holds(ShapeNumber number, const Point& point) const;
  [[nodiscard]] ShapeNumber first_at(const Point& point) const;
  /// Whether a point is in a shape, or on its edge to rounding.
  [[nodiscard]] bool touches(const Point& point) const;
  /// The shape that holds a point and all round it.
  [[nodiscard]] ShapeNumber deep_inside(const Point& point) const;

  struct Hit {
    ShapeNumber shape = 0;
    double share = 1;
  };
  /// The first line on the way between two points.
  [[nodiscard]] Hit first_line(const Point& from, const Point& to) const;

  /// `first_at` for whole rows.
  class Rows {
  public:
    Rows(const ShapeSet& shapes, std::span<const double> x);
    void fill(double y, std::span<ShapeNumber> numbers);

  private:
    const ShapeSet& shapes_;
    std::vector<std::unique_ptr<RowEvaluator>> evaluators_;
  };

  /// The same point of the domain, across a periodic side if need be.
  [[nodiscard]] Point wrapped(const Point& point) const { return {wrapped(point.x, 0), wrapped(point.y, 1)}; }

private:
  [[nodiscard]] double wrapped(double t, std::size_t axis) const;
  [[nodiscard]] double hair(std::size_t axis) const;
  [[nodiscard]] double moved(double t, std::size_t axis) const { return wrapped(t + hair(axis), axis); }

  std::vector<Shape> shapes_;
  std::vector<std::shared_ptr<const Polyline>> lines_;
  std::array<Interval, 2> domain_;
  std::array<bool, 2> periodic_{};
};

/// The field, with a harmless value wherever it lies inside a shape and is not finite, or not positive as
/// wanted.
[[nodiscard]] Field outside_shapes(const Field& field, const std::shared_ptr<const ShapeSet>& shapes,
                                   bool positive = false);
/// Undoes `outside_shapes`.
[[nodiscard]] const Field& inside_shapes_too(const Field& field);

/// Gives the sides of a validated problem a condition inside its shapes too, where it does not matter.
[[nodiscard]] Problem with_sides_completed(Problem problem);

}  // namespace ellix::detail
