#include "assemble/shapes/open_part.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ellix::detail {
namespace {

/// Enough for an error in the area far below that of the chords.
constexpr int halvings_for_areas = 17;
/// A corner is followed to this many halvings of a quarter.
constexpr int deepest_split = 6;
/// A chord stands if the edge passes its middle within this share of its length.
constexpr double most_sag = 0.01;
/// A smaller share of a volume is the hair by which points are moved.
constexpr double nothing = 1e-4;

class Integrator {
public:
  Integrator(const Closer& closer, const Point& origin) : closer_(closer), origin_(origin) {}

  /// The corners go round anticlockwise from the lower left.
  void add(const Interval& x, const Interval& y, const std::array<ShapeNumber, 4>& shapes, int depth) {
    const std::array<Point, 4> corners{{{x.low, y.low}, {x.high, y.low}, {x.high, y.high}, {x.low, y.high}}};
    const Point centre = between(corners[0], corners[2], 0.5);
    const auto open = std::ranges::count(shapes, 0);
    if (open % 4 == 0) {
      const bool agrees = (closer_(centre) == 0) == (open == 4);
      part.whole = part.whole && open == 4;
      if (agrees && open == 4) add_polygon(corners);
      if (agrees || depth == deepest_split) return;
    } else if (add_cut(corners, shapes, depth == deepest_split) || depth == deepest_split) {
      return;
    }
    split(x, y, centre, depth + 1, shapes);
  }

  /// Returns the area of each quarter.
  std::array<double, 4> split(const Interval& x, const Interval& y, const Point& centre, int depth,
                              const std::array<ShapeNumber, 4>& corners) {
    const std::array xs{x.low, centre.x, x.high};
    const std::array ys{y.low, centre.y, y.high};
    const auto at = [&](std::size_t i, std::size_t j) { return closer_({xs[i], ys[j]}); };
    const std::array<std::array<ShapeNumber, 3>, 3> shapes{{{corners[0], at(1, 0), corners[1]},
                                                            {at(0, 1), at(1, 1), at(2, 1)},
                                                            {corners[3], at(1, 2), corners[2]}}};
    std::array<double, 4> areas{};
    for (std::size_t quarter = 0; quarter < 4; ++quarter) {
      const std::size_t i = quarter % 2;
      const std::size_t j = quarter / 2;
      if (xs[i] == xs[i + 1] || ys[j] == ys[j + 1]) continue;
      const double before = part.area;
      add({xs[i], xs[i + 1]}, {ys[j], ys[j + 1]},
          {shapes[j][i], shapes[j][i + 1], shapes[j + 1][i + 1], shapes[j + 1][i]}, depth);
      areas[quarter] = part.area - before;
    }
    return areas;
  }

  /// The centroid holds the first moments about the origin.
  OpenPart part;

private:
  /// False if one chord does not fit, unless it is `forced` to.
  bool add_cut(const std::array<Point, 4>& corners, const std::array<ShapeNumber, 4>& shapes, bool forced) {
    part.whole = false;
    const ShapeNumber shape = std::ranges::max(shapes);
    const bool saddle = (shapes[0] == 0) == (shapes[2] == 0) && (shapes[1] == 0) == (shapes[3] == 0);
    if (saddle ||
        (!forced && std::ranges::any_of(shapes, [&](ShapeNumber s) { return s != 0 && s != shape; })))
      return false;
    std::vector<Point> polygon;
    Chord chord{shape, {}, {}};
    for (std::size_t k = 0; k < 4; ++k) {
      const std::size_t next = (k + 1) % 4;
      if (shapes[k] == 0) polygon.push_back(corners[k]);
      if ((shapes[k] == 0) == (shapes[next] == 0)) continue;
      const Point& open = corners[shapes[k] == 0 ? k : next];
      const Point& closed = corners[shapes[k] == 0 ? next : k];
      polygon.push_back(between(open, closed, edge_between(closer_, open, closed, halvings_for_areas)));
      (shapes[k] == 0 ? chord.from : chord.to) = polygon.back();
    }
    // The sag is measured in units of the box, whose sides may have different units.
    const Point size{corners[2].x - corners[0].x, corners[2].y - corners[0].y};
    const Point along{(chord.to.x - chord.from.x) / size.x, (chord.to.y - chord.from.y) / size.y};
    const Point left{-most_sag * along.y * size.x, most_sag * along.x * size.y};
    const Point middle = between(chord.from, chord.to, 0.5);
    const bool short_chord = std::abs(along.x) + std::abs(along.y) < most_sag;
    if (!forced && !short_chord &&
        (closer_({middle.x + left.x, middle.y + left.y}) != 0 ||
         closer_({middle.x - left.x, middle.y - left.y}) == 0))
      return false;
    add_polygon(polygon);
    part.chords.push_back(chord);
    return true;
  }

  void add_polygon(std::span<const Point> corners) {
    for (std::size_t k = 0; k < corners.size(); ++k) {
      const Point& next = corners[(k + 1) % corners.size()];
      const Point a{corners[k].x - origin_.x, corners[k].y - origin_.y};
      const Point b{next.x - origin_.x, next.y - origin_.y};
      const double area = (a.x * b.y - a.y * b.x) / 2;
      part.area += area;
      part.centroid = {part.centroid.x + area * (a.x + b.x) / 3, part.centroid.y + area * (a.y + b.y) / 3};
    }
  }

  const Closer& closer_;
  Point origin_;
};

}  // namespace

double edge_between(const Closer& closer, const Point& open, const Point& closed, int halvings) {
  // The edges of pixels often lie on the ends.
  const double step = std::ldexp(1.0, -halvings);
  if (closer(between(open, closed, step)) != 0) return step / 2;
  if (closer(between(open, closed, 1 - step)) == 0) return 1 - step / 2;
  Interval shares{0, 1};
  for (int k = 0; k < halvings; ++k) {
    const double middle = (shares.low + shares.high) / 2;
    (closer(between(open, closed, middle)) == 0 ? shares.low : shares.high) = middle;
  }
  return (shares.low + shares.high) / 2;
}

OpenPart open_part(const Closer& closer, const Interval& x, const Interval& y, const Point& node) {
  Integrator integrator(closer, node);
  const std::array<double, 4> areas = integrator.split(
      x, y, node, 0,
      {closer({x.low, y.low}), closer({x.high, y.low}), closer({x.high, y.high}), closer({x.low, y.high})});
  OpenPart part = std::move(integrator.part);
  const auto open = [&](std::size_t quarter) {
    return areas[quarter] > nothing * (x.high - x.low) * (y.high - y.low);
  };
  part.pinched = open(0) == open(3) && open(1) == open(2) && open(0) != open(1);
  part.centroid = part.area > 0 && !part.whole
                      ? Point{node.x + part.centroid.x / part.area, node.y + part.centroid.y / part.area}
                      : node;
  return part;
}

Aperture aperture(const Closer& closer, const Point& from, const Point& middle, const Point& to) {
  const double split = (middle.x - from.x + middle.y - from.y) / (to.x - from.x + to.y - from.y);
  const bool middle_open = closer(middle) == 0;
  double length = 0;
  double moment = 0;
  for (const auto& [end, place] : {std::pair{from, 0.0}, {to, 1.0}}) {
    const bool end_open = closer(end) == 0;
    if (!end_open && !middle_open) continue;
    const double share = end_open && middle_open ? 1
                                                 : edge_between(closer, end_open ? end : middle,
                                                                end_open ? middle : end, halvings_for_areas);
    const double start = end_open ? place : split;
    const double extent = share * (end_open ? split - place : place - split);
    length += std::abs(extent);
    moment += std::abs(extent) * (start + extent / 2);
  }
  return {length, length > 0 ? between(from, to, moment / length) : middle};
}

}  // namespace ellix::detail
