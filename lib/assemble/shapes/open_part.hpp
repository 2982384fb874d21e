/// The part of a rectangle that lies outside some shapes, from a yes or no at points.
#pragma once

#include <functional>
#include <vector>

#include "problem/shape_set.hpp"

namespace ellix::detail {

/// The shape that closes a point, or zero.
using Closer = std::function<ShapeNumber(const Point&)>;

/// A straight piece of an edge. The open part lies to its left.
struct Chord {
  ShapeNumber shape;
  Point from;
  Point to;
};

struct OpenPart {
  double area = 0;
  Point centroid{};
  std::vector<Chord> chords{};
  /// Whether nothing closes any of it.
  bool whole = true;
  /// Whether it is two opposite quarters, which touch at the node alone.
  bool pinched = false;
};

[[nodiscard]] inline Point between(const Point& a, const Point& b, double share) {
  return {a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)};
}

/// The share of the way from an open point to a closed one at which the edge lies, to 2^-halvings.
[[nodiscard]] double edge_between(const Closer& closer, const Point& open, const Point& closed, int halvings);

/// Of the control volume round `node`. Each quarter is split until chords follow its edges.
[[nodiscard]] OpenPart open_part(const Closer& closer, const Interval& x, const Interval& y,
                                 const Point& node);

/// The open length of a line through `middle`, as a share of the way between its ends, and the centre of that
/// part.
struct Aperture {
  double share = 0;
  Point centre{};
};
[[nodiscard]] Aperture aperture(const Closer& closer, const Point& from, const Point& middle,
                                const Point& to);

}  // namespace ellix::detail
