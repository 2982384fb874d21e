#include "formula/features.hpp"
#include "formula/lockstep.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_set>

namespace ellix::formula {
namespace {

// These bound the time of the search.
constexpr std::size_t most_parts = 300;
constexpr std::size_t most_minima = 64;
/// exp, tanh and their like are gentle unless their argument ranges over more than this.
constexpr double wide_argument = 8;
/// A denominator or a base is near zero below this share of its greatest size.
constexpr double near_zero = 0.05;

double length(const Interval& interval) { return interval.high - interval.low; }

/// What a search minimises.
enum class Goal { zero, minimum, maximum };

/// A function sampled on a lattice, from which its zeros and extrema are found.
class Landscape {
public:
  Landscape(const Expr& function, const Domain& domain) : program_(function) {
    const bool on_x = function->traits.on_x && length(domain.x) > 0;
    const bool on_y = function->traits.on_y && length(domain.y) > 0;
    x_ = on_x ? lattice(domain.x, on_y) : std::vector{domain.x.low};
    y_ = on_y ? lattice(domain.y, on_x) : std::vector{domain.y.low};
    LineEvaluator rows(program_, Variable::x, x_);
    for (const double y : y_) std::ranges::copy(rows.line(y), std::back_inserter(values_));
  }

  [[nodiscard]] Interval range(Goal goal) const {
    Interval range{HUGE_VAL, -HUGE_VAL};
    for (const double value : values_) {
      if (const double h = height(value, goal); std::isfinite(h))
        range = {std::min(range.low, h), std::max(range.high, h)};
    }
    return range;
  }

  [[nodiscard]] std::vector<Point> find(Goal goal) const {
    const auto h = [&](std::size_t n) { return height(values_[n], goal); };
    std::vector<std::size_t> lowest;
    const std::size_t nx = x_.size();
    for (std::size_t n = 0, i = 0; n < values_.size(); ++n, i = i + 1 < nx ? i + 1 : 0) {
      if ((i == 0 || h(n) < h(n - 1)) && (i + 1 == nx || h(n) <= h(n + 1)) && (n < nx || h(n) < h(n - nx)) &&
          (n + nx >= values_.size() || h(n) <= h(n + nx))) {
        lowest.push_back(n);
      }
    }
    std::ranges::stable_sort(lowest, {}, h);
    return detail::results_in_lockstep(std::min(lowest.size(), most_minima), [&](std::size_t k) {
      return descend(lowest[k] % nx, lowest[k] / nx, goal);
    });
  }

private:
  static double height(double value, Goal goal) {
    return std::isnan(value)       ? HUGE_VAL
           : goal == Goal::zero    ? std::abs(value)
           : goal == Goal::minimum ? value
                                   : -value;
  }

  /// Even. A single line closes in on its ends, beside which an extremum would have no neighbour to show it.
  static std::vector<double> lattice(const Interval& interval, bool in_plane) {
    const int count = in_plane ? 48 : 256;
    std::vector<double> positions;
    for (int i = 0; i <= count; ++i) positions.push_back(1.0 * i / count);
    for (double gap = 0x1p-10; !in_plane && gap >= 0x1p-40; gap /= 8)
      positions.insert(positions.end(), {gap, 1 - gap});
    std::ranges::sort(positions);
    for (double& x : positions) x = std::lerp(interval.low, interval.high, x);
    return positions;
  }

  /// A compass search from a node of the lattice, until the height no longer changes.
  [[nodiscard]] Point descend(std::size_t i, std::size_t j, Goal goal) const {
    const auto cell = [](const std::vector<double>& t, std::size_t k) {
      return t[std::min(k + 1, t.size() - 1)] - t[k > 0 ? k - 1 : 0];
    };
    const Point reach{cell(x_, i), cell(y_, j)};
    Point point{x_[i], y_[j]};
    double least = height(program_(point.x, point.y), goal);
    bool flat = false;
    double scale = 0.5;
    for (int round = 0; round < 300 && scale > 1e-16 && !flat; ++round) {
      const double before = least;
      const std::array<Point, 4> steps{{{reach.x, 0}, {-reach.x, 0}, {0, reach.y}, {0, -reach.y}}};
      std::array<Point, 4> trials{};
      std::array<double, 4> heights{};
      detail::in_lockstep(steps.size(), [&](std::size_t k) {
        trials[k] = {std::clamp(point.x + scale * steps[k].x, x_.front(), x_.back()),
                     std::clamp(point.y + scale * steps[k].y, y_.front(), y_.back())};
        const bool moved = trials[k].x != point.x || trials[k].y != point.y;
        heights[k] = moved ? height(program_(trials[k].x, trials[k].y), goal) : least;
      });
      flat = std::ranges::count(heights, least) == std::ssize(heights);
      for (std::size_t k = 0; k < steps.size(); ++k) {
        if (heights[k] < least) std::tie(point, least) = std::pair(trials[k], heights[k]);
      }
      if (least == before) scale /= 2;
    }
    // Rounding stops the search short of zero, and of an end at which the function levels off.
    for (const double x : {std::clamp(0.0, x_.front(), x_.back()), x_.front(), x_.back()}) {
      const bool near = std::abs(x - point.x) < 1e-6 * (x_.back() - x_.front());
      if (near && height(program_(x, point.y), goal) <= least + 1e-14 * std::abs(least)) point.x = x;
    }
    return point;
  }

  Program program_;
  std::vector<double> x_;
  std::vector<double> y_;
  std::vector<double> values_;
};

/// The operands through which a node can be far steeper than they are, and when it is so.
struct Steepness {
  enum class Where { elsewhere, at_maxima, at_zeros_of_wide, near_zeros };
  std::span<const Expr> operands{};
  Where where = Where::elsewhere;
};

Steepness steepness_of(const Node& node) {
  using enum Op;
  const std::span<const Expr> operands = node.operands;
  const auto is = [&](std::initializer_list<Op> ops) { return std::ranges::count(ops, node.op) > 0; };
  if (is({exp, expm1})) return {operands.first(1), Steepness::Where::at_maxima};
  if (is({tanh, sech, cosh, erf, erfc, atan, asinh}))
    return {operands.first(1), Steepness::Where::at_zeros_of_wide};
  if (is({divide, power}))
    return {node.op == divide ? operands.subspan(1, 1) : operands.first(2), Steepness::Where::near_zeros};
  // A whole power is written as products.
  const bool is_square = node.op == multiply && operands[0] == operands[1];
  return {operands.first(is({atan2, hypot})                                       ? 2
                         : is_square || is({sinh, log, log10, log1p, sqrt, cbrt}) ? 1
                                                                                  : 0)};
}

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
  using enum Steepness::Where;
  const auto [operands, where] = steepness_of(*shape);
  if (where == elsewhere) return {};
  const Goal goal = where == at_maxima ? Goal::maximum : Goal::zero;
  const Landscape argument(operands[0], domain);
  const Interval range = argument.range(goal);
  const bool steep = where == at_maxima    ? length(range) > wide_argument && range.high > 0
                     : where == near_zeros ? range.low < near_zero * range.high
                                           : range.high > wide_argument;
  return steep ? argument.find(goal) : std::vector<Point>{};
}

}  // namespace

SharpPoints sharp_points(const Expr& expression, const Interval& interval) {
  SharpPoints sharp;
  std::unordered_set<Expr> seen;
  for (const Expr& part : operands_first(expression, [](const Expr& e) { return !e->traits.on_x; })) {
    const bool exhausted = seen.size() >= most_parts || sharp.positions.size() >= most_minima;
    if (part->op == Op::leaf || exhausted) sharp.complete = false;
    for (const Expr& operand : steepness_of(*part).operands) {
      if (exhausted || !operand->traits.on_x || !seen.insert(operand).second) continue;
      const Landscape argument(operand, {interval, {0, 0}});
      for (const Goal goal : {Goal::zero, Goal::minimum, Goal::maximum}) {
        for (const Point& point : argument.find(goal)) {
          const auto same = [&](double x) { return std::abs(x - point.x) < 1e-14 * length(interval); };
          if (!same(interval.low) && !same(interval.high) && std::ranges::none_of(sharp.positions, same))
            sharp.positions.push_back(point.x);
        }
      }
    }
  }
  if (sharp.positions.size() >= most_minima) sharp.complete = false;
  return sharp;
}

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

bool is_abrupt(const Expr& expression, Variable along, const Domain& domain) {
  constexpr double usual_cells = 1024;
  if (!expression->traits.on(along)) return false;
  const double step = (domain.along(along).high - domain.along(along).low) / usual_cells;
  return jumps_along(expression, along, domain) ||
         std::ranges::any_of(narrow_features(expression, domain),
                             [&](const Feature& f) { return f.along == along && f.step < step; });
}

std::vector<Point> switching_points(const Expr& expression, const Domain& domain) {
  std::vector<Point> points;
  const auto is_plain = [](const Expr& e) { return !e->traits.rough || !e->traits.on_x || !e->traits.on_y; };
  for (const Expr& part : operands_first(expression, is_plain)) {
    const bool compares =
        part->op == Op::less || part->op == Op::less_equal || part->op == Op::min || part->op == Op::max;
    if ((!compares && part->op != Op::sign) || points.size() >= most_parts) continue;
    const Expr level = compares ? part->operands[0] - part->operands[1] : part->operands[0];
    const Landscape landscape(level, domain);
    for (const Goal goal : {Goal::minimum, Goal::maximum})
      std::ranges::copy(landscape.find(goal), std::back_inserter(points));
  }
  return points;
}

}  // namespace ellix::formula
