#include "problem/polyline.hpp"

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "problem/field_source.hpp"

namespace ellix {

namespace detail {

Polyline::Polyline(std::span<const Point> points, bool closed) : points_(points.begin(), points.end()) {
  if (points.size() < (closed ? 3U : 2U))
    throw InputError(closed ? "a polygon needs three points at least" : "a line needs two points at least");
  if (!std::ranges::all_of(points, [](const Point& p) { return std::isfinite(p.x + p.y); }))
    throw InputError("a point of a polygon or line is not finite");
  if (closed) points_.push_back(points.front());
  const auto [lowest, highest] = std::ranges::minmax(points, {}, &Point::y);
  heights_ = {lowest.y, highest.y};
  constexpr std::size_t most_strips = 4096;
  strips_.resize(std::min(points.size(), most_strips));
  for (std::size_t k = 0; k + 1 < points_.size(); ++k) {
    const auto [low, high] = std::minmax(points_[k].y, points_[k + 1].y);
    for (std::size_t strip = strip_at(low); strip <= strip_at(high); ++strip) strips_[strip].push_back(k);
  }
}

std::size_t Polyline::strip_at(double y) const {
  if (!(y > heights_.low) || heights_.low == heights_.high) return 0;
  const auto count = static_cast<double>(strips_.size());
  return static_cast<std::size_t>(
      std::min(count * (y - heights_.low) / (heights_.high - heights_.low), count - 1));
}

std::vector<double> Polyline::crossings(double y) const {
  std::vector<double> found;
  for (const std::size_t k : strips_[strip_at(y)]) {
    const Point& a = points_[k];
    const Point& b = points_[k + 1];
    if ((a.y > y) != (b.y > y)) found.push_back(std::lerp(a.x, b.x, (y - a.y) / (b.y - a.y)));
  }
  std::ranges::sort(found);
  return found;
}

bool Polyline::encloses(const Point& point) const {
  bool inside = false;
  for (const std::size_t k : strips_[strip_at(point.y)]) {
    const Point& a = points_[k];
    const Point& b = points_[k + 1];
    if ((a.y > point.y) == (b.y > point.y) || point.x < std::min(a.x, b.x)) continue;
    if (point.x >= std::max(a.x, b.x) || point.x >= std::lerp(a.x, b.x, (point.y - a.y) / (b.y - a.y)))
      inside = !inside;
  }
  return inside;
}

std::optional<double> Polyline::first_hit(const Point& from, const Point& to) const {
  // A segment's ends count, though rounding may put them just short of a grid line.
  constexpr double overhang = 1e-8;
  std::optional<double> first;
  for (std::size_t strip = strip_at(std::min(from.y, to.y)); strip <= strip_at(std::max(from.y, to.y));
       ++strip) {
    for (const std::size_t k : strips_[strip]) {
      const Point& a = points_[k];
      const Point way{to.x - from.x, to.y - from.y};
      const Point segment{points_[k + 1].x - a.x, points_[k + 1].y - a.y};
      const double cross = way.x * segment.y - way.y * segment.x;
      const double share = ((a.x - from.x) * segment.y - (a.y - from.y) * segment.x) / cross;
      const double on_segment = ((a.x - from.x) * way.y - (a.y - from.y) * way.x) / cross;
      if (share >= 0 && share <= first.value_or(1) && on_segment >= -overhang && on_segment <= 1 + overhang)
        first = share;
    }
  }
  return first;
}

namespace {

std::vector<Point> mirrored(std::span<const Point> points) {
  std::vector<Point> result;
  for (const Point& point : points) result.push_back({point.y, point.x});
  return result;
}

class PolygonRows final : public RowEvaluator {
public:
  PolygonRows(const Polyline& edges, std::span<const double> x)
      : edges_(edges), x_(x.begin(), x.end()), values_(x.size()) {}

  [[nodiscard]] std::span<const double> row(double y) override {
    const std::vector<double> crossings = edges_.crossings(y);
    // The positions mostly increase, so the count of crossings to their left changes by little.
    std::size_t passed = 0;
    for (std::size_t i = 0; i < x_.size(); ++i) {
      while (passed < crossings.size() && crossings[passed] <= x_[i]) ++passed;
      while (passed > 0 && crossings[passed - 1] > x_[i]) --passed;
      values_[i] = passed % 2 == 1 ? 1 : 0;
    }
    return values_;
  }

private:
  const Polyline& edges_;
  std::vector<double> x_;
  std::vector<double> values_;
};

class PolygonField final : public FieldSource {
public:
  explicit PolygonField(std::span<const Point> corners)
      : edges_(corners, true), mirrored_(mirrored(corners), true) {}

  [[nodiscard]] Dependence dependence() const override { return {true, true}; }
  [[nodiscard]] bool smooth() const override { return false; }
  [[nodiscard]] bool may_jump() const override { return true; }
  [[nodiscard]] std::string describe() const override { return "a polygon"; }
  [[nodiscard]] Field derivative(Direction, const Interval&) const override { return 0.0; }
  [[nodiscard]] std::unique_ptr<RowEvaluator> along(std::span<const double> x) const override {
    return std::make_unique<PolygonRows>(edges_, x);
  }

  void column(double x, std::span<const double> y, std::span<double> values) const override {
    std::ranges::transform(y, values.begin(), [&](double at) {
      return edges_.encloses({x, at}) ? 1.0 : 0.0;
    });
  }

  [[nodiscard]] std::vector<double> breaks(Direction direction, const Interval& interval,
                                           double across) const override {
    std::vector<double> found = (direction == Direction::x ? edges_ : mirrored_).crossings(across);
    std::erase_if(found, [&](double t) { return t <= interval.low || t >= interval.high; });
    return found;
  }

private:
  Polyline edges_;
  Polyline mirrored_;
};

}  // namespace
}  // namespace detail

Field Field::polygon(std::span<const Point> corners) {
  return Field(std::make_shared<const detail::PolygonField>(corners));
}

}  // namespace ellix
