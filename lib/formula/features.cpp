#include "formula/features.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_set>

namespace ellix::formula {
namespace {

constexpr std::size_t most_parts = 300;
constexpr std::size_t most_minima = 64;

double length(const Interval& interval) { return interval.high - interval.low; }

/// A function whose minima are where a part of the formula is sharpest, sampled on a lattice.
class Landscape {
public:
  Landscape(const Expr& height, const Domain& domain) : program_(height), domain_(domain) {
    const bool on_x = height->traits.on_x && length(domain.x) > 0;
    const bool on_y = height->traits.on_y && length(domain.y) > 0;
    const auto lattice = [count = on_x && on_y ? 48 : 1024](const Interval& interval, bool varies) {
      std::vector<double> positions{interval.low};
      for (int i = 1; varies && i <= count; ++i)
        positions.push_back(std::lerp(interval.low, interval.high, 1.0 * i / count));
      return positions;
    };
    x_ = lattice(domain.x, on_x);
    y_ = lattice(domain.y, on_y);
    LineEvaluator rows(program_, Variable::x, x_);
    for (const double y : y_) {
      for (const double value : rows.line(y)) {
        heights_.push_back(std::isnan(value) ? HUGE_VAL : value);
        if (std::isfinite(value)) range_ = {std::min(range_.low, value), std::max(range_.high, value)};
      }
    }
  }

  [[nodiscard]] const Interval& range() const { return range_; }

  [[nodiscard]] std::vector<Point> minima() const {
    std::vector<std::size_t> lowest;
    const std::size_t nx = x_.size();
    for (std::size_t n = 0; n < heights_.size(); ++n) {
      const double h = heights_[n];
      if ((n % nx == 0 || h < heights_[n - 1]) && (n % nx == nx - 1 || h <= heights_[n + 1]) &&
          (n < nx || h < heights_[n - nx]) && (n + nx >= heights_.size() || h <= heights_[n + nx])) {
        lowest.push_back(n);
      }
    }
    std::stable_sort(lowest.begin(), lowest.end(),
                     [&](std::size_t a, std::size_t b) { return heights_[a] < heights_[b]; });
    lowest.resize(std::min(lowest.size(), most_minima));
    std::vector<Point> points;
    points.reserve(lowest.size());
    for (const std::size_t n : lowest) points.push_back(descend({x_[n % nx], y_[n / nx]}, heights_[n]));
    return points;
  }

private:
  /// A compass search.
  [[nodiscard]] Point descend(Point point, double height) const {
    const Point cell{x_.size() > 1 ? x_[1] - x_[0] : 0, y_.size() > 1 ? y_[1] - y_[0] : 0};
    double scale = 1;
    for (int round = 0; round < 200 && scale > 1e-11; ++round) {
      const double before = height;
      for (const Point step : {Point{cell.x, 0}, Point{-cell.x, 0}, Point{0, cell.y}, Point{0, -cell.y}}) {
        if (step.x == 0 && step.y == 0) continue;
        const Point trial{std::clamp(point.x + scale * step.x, domain_.x.low, domain_.x.high),
                          std::clamp(point.y + scale * step.y, domain_.y.low, domain_.y.high)};
        if (const double value = program_(trial.x, trial.y); value < height) {
          point = trial;
          height = value;
        }
      }
      if (height == before) scale /= 2;
    }
    return point;
  }

  Program program_;
  Domain domain_;
  std::vector<double> x_;
  std::vector<double> y_;
  std::vector<double> heights_;
  Interval range_{HUGE_VAL, -HUGE_VAL};
};

/// The step below which the sixth differences round a point stay small. Zero if they never do, as at a pole
/// or a jump, or if there is nothing to resolve.
double resolving_step(const Program& shape, Variable along, const Interval& interval, const Point& point) {
  constexpr std::size_t scales = 34;
  const double centre = along == Variable::x ? point.x : point.y;
  const auto step_at = [&](std::size_t scale) {
    return std::ldexp(length(interval), -4 - static_cast<int>(scale));
  };
  std::array<double, scales> differences{};
  double size = 0;
  for (std::size_t scale = 0; scale < scales; ++scale) {
    const double step = step_at(scale);
    // Off centre, since the even differences of an odd front vanish.
    const double first = std::clamp(centre - 2 * step, interval.low, interval.high - 6 * step);
    std::array<double, 7> values{};
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double t = first + static_cast<double>(k) * step;
      values[k] = along == Variable::x ? shape(t, point.y) : shape(point.x, t);
      size = std::max(size, std::abs(values[k]));
    }
    differences[scale] = std::abs(sixth_difference(values.data()));
    if (!std::isfinite(differences[scale])) return 0;
  }
  std::size_t resolved = scales;
  while (resolved > 0 && differences[resolved - 1] <= 0.03 * size) --resolved;
  return resolved == 0 || resolved > scales - 3 ? 0 : step_at(resolved);
}

/// Where `shape` may be narrow.
std::vector<Point> suspects(const Expr& shape, const Domain& domain) {
  const auto& [a, b, c] = shape->operands;
  switch (shape->op) {
  case Op::exp:
  case Op::expm1: {
    const Landscape exponent(-a, domain);
    return length(exponent.range()) > 8 && exponent.range().high > 0 ? exponent.minima()
                                                                     : std::vector<Point>{};
  }
  case Op::tanh:
  case Op::sech:
  case Op::cosh:
  case Op::erf:
  case Op::erfc:
  case Op::atan:
  case Op::asinh: {
    const Landscape argument(make(Op::abs, a), domain);
    return argument.range().high > 8 ? argument.minima() : std::vector<Point>{};
  }
  case Op::divide:
  case Op::power: {
    const Landscape base(make(Op::abs, shape->op == Op::divide ? b : a), domain);
    return base.range().low < 0.05 * base.range().high ? base.minima() : std::vector<Point>{};
  }
  default:
    return {};
  }
}

}  // namespace

std::vector<Feature> narrow_features(const Expr& expression, const Domain& domain) {
  std::vector<Feature> features;
  std::unordered_set<Expr> seen;
  for (const Expr& part : operands_first(expression)) {
    const bool is_quotient = part->op == Op::divide;
    const Expr shape = is_quotient ? number(1) / part->operands[1] : part;
    if (shape->traits.may_jump || seen.size() >= most_parts) continue;
    const std::vector<Point> points = seen.contains(shape) ? std::vector<Point>{} : suspects(shape, domain);
    if (points.empty() && !is_quotient) continue;
    seen.insert(shape);
    const Program program(shape->op == Op::cosh ? number(1) / shape : shape);
    for (const Point& point : points) {
      if (shape->op == Op::exp && program(point.x, point.y) < 1e-60) continue;
      for (const Variable along : {Variable::x, Variable::y}) {
        if (!shape->traits.on(along) || length(domain.along(along)) == 0) continue;
        const double step = resolving_step(program, along, domain.along(along), point);
        if (step > 0) features.push_back({along, along == Variable::x ? point.x : point.y, step});
      }
    }
  }
  return features;
}

std::vector<Point> switching_points(const Expr& expression, const Domain& domain) {
  std::vector<Point> points;
  const auto is_plain = [](const Expr& e) { return !e->traits.rough || !e->traits.on_x || !e->traits.on_y; };
  for (const Expr& part : operands_first(expression, is_plain)) {
    const bool compares =
        part->op == Op::less || part->op == Op::less_equal || part->op == Op::min || part->op == Op::max;
    if ((!compares && part->op != Op::sign) || points.size() >= most_parts) continue;
    const Expr level = compares ? part->operands[0] - part->operands[1] : part->operands[0];
    for (const Expr& height : {level, -level}) {
      const std::vector<Point> minima = Landscape(height, domain).minima();
      points.insert(points.end(), minima.begin(), minima.end());
    }
  }
  return points;
}

}  // namespace ellix::formula
