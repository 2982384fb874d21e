#include "formula/breaks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace ellix::formula {
namespace {

constexpr int samples = 256;
constexpr std::size_t most_breaks = 100'000;

struct Sample {
  double position = 0;
  double level = 0;
};

double value_on_line(const Program& program, Variable along, double position, double across) {
  return along == Variable::x ? program(position, across) : program(across, position);
}

double rounding_of(const Interval& interval) {
  return 4 * std::numeric_limits<double>::epsilon() *
         std::max(std::abs(interval.low), std::abs(interval.high));
}

/// The search for the changes of one switch on one line.
struct Search {
  const Program& level;
  bool at_integers;
  Variable along;
  double across;
  std::vector<double>& found;

  [[nodiscard]] Sample at(double position) const {
    return {position, value_on_line(level, along, position, across)};
  }
  [[nodiscard]] double branch(const Sample& s) const {
    return at_integers ? std::floor(s.level) : s.level > 0 ? 1 : s.level < 0 ? -1 : 0;
  }
  [[nodiscard]] double miss(const Sample& s) const {
    return std::abs(at_integers ? s.level - std::round(s.level) : s.level);
  }

  void bisect(const Sample& low, const Sample& high, int depth = 0) const {
    if (std::isnan(low.level) || std::isnan(high.level) || branch(low) == branch(high)) return;
    if (found.size() >= most_breaks) return;
    const bool spans_zero = low.position < 0 && high.position > 0;
    const double middle = spans_zero ? 0 : low.position + (high.position - low.position) / 2;
    if (middle <= low.position || middle >= high.position || depth > 90) {
      found.push_back(miss(low) < miss(high) ? low.position : high.position);
      return;
    }
    const Sample between = at(middle);
    bisect(low, between, depth + 1);
    bisect(between, high, depth + 1);
  }

  /// A level that turns back between samples may cross zero twice, as (x - 0.3)^2 - 1e-12 does.
  void follow_dip(Sample low, Sample lowest, Sample high) const {
    if (at_integers || branch(low) != branch(lowest) || branch(high) != branch(lowest)) return;
    if (!(miss(lowest) < miss(low) && miss(lowest) <= miss(high))) return;
    if (3 * miss(lowest) > miss(low) + miss(high)) return;
    for (int step = 0; step < 80; ++step) {
      const bool left = lowest.position - low.position > high.position - lowest.position;
      const Sample trial = at(std::lerp(lowest.position, (left ? low : high).position, 0.382));
      if (branch(trial) != branch(lowest)) {
        bisect(low, trial);
        bisect(trial, high);
        return;
      }
      if (miss(trial) < miss(lowest)) {
        (left ? high : low) = lowest;
        lowest = trial;
      } else {
        (left ? low : high) = trial;
      }
    }
  }
};

void tidy(std::vector<double>& breaks, const Interval& interval) {
  const double rounding = rounding_of(interval);
  std::erase_if(breaks,
                [&](double b) { return !(b > interval.low + rounding && b < interval.high - rounding); });
  std::sort(breaks.begin(), breaks.end());
  breaks.erase(
      std::unique(breaks.begin(), breaks.end(), [&](double a, double b) { return b - a <= rounding; }),
      breaks.end());
}

/// The interval's ends with `breaks` between them.
std::vector<double> with_ends(std::vector<double> breaks, const Interval& interval) {
  breaks.insert(breaks.begin(), interval.low);
  breaks.push_back(interval.high);
  return breaks;
}

}  // namespace

BreakFinder::BreakFinder(const Expr& expression, Variable along) : along_(along) {
  const auto is_smooth = [along](const Expr& e) { return !e->traits.rough || !e->traits.on(along); };
  for (const Expr& e : operands_first(expression, is_smooth)) {
    const auto& [a, b, c] = e->operands;
    switch (e->op) {
    case Op::leaf:
      leaves_.push_back(e);
      break;
    case Op::abs:
    case Op::sign:
    case Op::floor:
      switches_.push_back({Program(a), e->op == Op::floor});
      break;
    case Op::min:
    case Op::max:
    case Op::less:
    case Op::less_equal:
    case Op::equal:
      switches_.push_back({Program(a - b), false});
      break;
    default:
      break;
    }
  }
}

std::vector<double> BreakFinder::operator()(const Interval& interval, double across) const {
  std::vector<double> found;
  for (const Expr& e : leaves_) {
    const std::vector<double> more = e->leaf->breaks(along_, interval, across);
    found.insert(found.end(), more.begin(), more.end());
  }
  for (const Switch& each : switches_) {
    // Inner switches come first, and their breaks are sampled too: abs(x - 0.3) < 1e-9 is seen at 0.3.
    std::vector<double> positions = found;
    for (int i = 0; i <= samples; ++i) {
      positions.push_back(std::lerp(interval.low, interval.high, static_cast<double>(i) / samples));
    }
    if (!found.empty()) std::sort(positions.begin(), positions.end());
    LineEvaluator evaluator(each.level, along_, positions);
    const std::span<const double> levels = evaluator.line(across);
    const auto sample = [&](std::size_t i) { return Sample{positions[i], levels[i]}; };
    const Search search{each.level, each.at_integers, along_, across, found};
    for (std::size_t i = 1; i < positions.size(); ++i) {
      search.bisect(sample(i - 1), sample(i));
      if (i > 1) search.follow_dip(sample(i - 2), sample(i - 1), sample(i));
    }
    tidy(found, interval);
  }
  tidy(found, interval);
  return found;
}

bool jumps_along(const Expr& expression, Variable along, const Domain& domain) {
  const auto is_continuous = [along](const Expr& e) { return !e->traits.may_jump || !e->traits.on(along); };
  const std::vector<Expr> suspects = operands_first(expression, is_continuous);
  if (suspects.empty()) return false;
  if (std::any_of(suspects.begin(), suspects.end(), [](const Expr& e) { return e->op == Op::leaf; }))
    return true;

  const Variable other = along == Variable::x ? Variable::y : Variable::x;
  const Interval& interval = domain.along(along);
  const Interval& range = domain.along(other);
  std::vector<double> lines{std::midpoint(range.low, range.high)};
  if (expression->traits.on(other)) {
    for (int j = 0; j < 32; ++j) lines.push_back(std::lerp(range.low, range.high, (j + 0.5) / 32));
    const double middle = std::midpoint(interval.low, interval.high);
    const std::vector<double> strips = with_ends(BreakFinder(expression, other)(range, middle), range);
    for (std::size_t j = 1; j < std::min<std::size_t>(strips.size(), 64); ++j) {
      lines.push_back(std::midpoint(strips[j - 1], strips[j]));
    }
  }

  const Program program(expression);
  const BreakFinder find(expression, along);
  const double step = 4 * rounding_of(interval);
  for (const double across : lines) {
    const std::vector<double> points = with_ends(find(interval, across), interval);
    const auto value = [&](double position) { return value_on_line(program, along, position, across); };
    for (std::size_t k = 1; k + 1 < points.size(); ++k) {
      // A continuous function changes far less across a gap that is a thousand times narrower.
      const double before = value(points[k] - step);
      const double after = value(points[k] + step);
      const double drift = std::abs(value(points[k] - 1000 * step) - before) +
                           std::abs(value(points[k] + 1000 * step) - after);
      const double size = std::abs(value(std::midpoint(points[k - 1], points[k]))) + std::abs(after);
      if (std::abs(after - before) > drift + 1e-9 * size) return true;
    }
  }
  return false;
}

}  // namespace ellix::formula
