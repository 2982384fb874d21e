#include "ellix/field.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "ellix/error.hpp"
#include "formula/lockstep.hpp"
#include "problem/field_source.hpp"
#include "problem/residuals.hpp"

namespace ellix {
namespace detail {
namespace {

using Function = std::function<double(double, double)>;

/// A function on a line along `direction`, whose other coordinate is `across`.
struct OnLine {
  const Field::Batch& function;
  Direction direction;
  double across;

  std::vector<double> operator()(std::span<const double> at) const {
    const std::vector<double> fixed(at.size(), across);
    std::vector<double> values(at.size());
    if (!at.empty()) direction == Direction::x ? function(at, fixed, values) : function(fixed, at, values);
    return values;
  }
};

class FunctionRows final : public RowEvaluator {
public:
  FunctionRows(const Field::Batch& function, std::span<const double> x, bool on_y)
      : function_(function), x_(x.begin(), x.end()), on_y_(on_y) {}

  [[nodiscard]] std::span<const double> row(double y) override {
    if (on_y_ || values_.empty()) values_ = OnLine{function_, Direction::x, y}(x_);
    return values_;
  }

private:
  const Field::Batch& function_;
  std::vector<double> x_;
  bool on_y_;
  std::vector<double> values_;
};

/// Follows the steepest part of each interval down to rounding. It has found a jump where the step has not
/// shrunk. All intervals are divided together, so that the function is called with many points.
std::vector<double> jumps_of(const OnLine& f, const Interval& interval) {
  struct Bracket {
    double low, high, below, above, whole_step;
    [[nodiscard]] double step() const { return std::abs(above - below); }
  };
  constexpr std::size_t samples = 1024;
  constexpr std::size_t most_parts = 16;
  constexpr int most_rounds = 80;
  std::vector<double> at(samples + 1);
  for (std::size_t i = 0; i <= samples; ++i)
    at[i] = std::lerp(interval.low, interval.high, static_cast<double>(i) / samples);
  std::vector<double> values = f(at);
  std::vector<Bracket> open;
  for (std::size_t i = 0; i < samples; ++i) {
    const double step = std::abs(values[i + 1] - values[i]);
    if (step > 1e-12 * std::abs(values[i + 1]))
      open.push_back({at[i], at[i + 1], values[i], values[i + 1], step});
  }
  const auto is_wide = [](const Bracket& b) { return std::nextafter(b.low, b.high) < b.high; };
  for (int round = 0; round < most_rounds && std::ranges::any_of(open, is_wide); ++round) {
    // While the function's own slope keeps many brackets open, halving them is enough.
    const std::size_t parts = open.size() > samples / most_parts ? 2 : most_parts;
    at.clear();
    for (const Bracket& b : open) {
      for (std::size_t part = 1; part < parts; ++part)
        at.push_back(std::lerp(b.low, b.high, static_cast<double>(part) / static_cast<double>(parts)));
    }
    values = f(at);
    for (std::size_t k = 0; k < open.size(); ++k) {
      const Bracket whole = open[k];
      Bracket part{0, whole.low, 0, whole.below, whole.whole_step};
      for (std::size_t n = 0; n < parts; ++n) {
        const std::size_t p = k * (parts - 1) + n;
        const bool last = n + 1 == parts;
        part = {part.high, last ? whole.high : at[p], part.above, last ? whole.above : values[p],
                part.whole_step};
        if (n == 0 || !(part.step() < open[k].step())) open[k] = part;
      }
    }
    std::erase_if(open, [](const Bracket& b) { return !(b.step() > 0.01 * b.whole_step); });
  }
  const double margin = 1e-14 * (interval.high - interval.low);
  std::vector<double> found;
  for (const Bracket& b : open) {
    if (b.high > interval.low + margin && b.high < interval.high - margin) found.push_back(b.high);
  }
  return found;
}

/// The points of the polynomial whose slope stands for a function's.
constexpr std::size_t slope_points = 7;

/// The slope at t of the polynomial through values at 0, 1, 2, ..., by Newton's forward differences.
double slope_through(std::span<double> differences, double t) {
  double basis = 1;
  double basis_slope = 0;
  double sum = 0;
  for (int order = 1; order < std::ssize(differences); ++order) {
    std::adjacent_difference(differences.begin() + order - 1, differences.end(),
                             differences.begin() + order - 1);
    basis_slope = (basis_slope * (t - order + 1) + basis) / order;
    basis *= (t - order + 1) / order;
    sum += differences[static_cast<std::size_t>(order)] * basis_slope;
  }
  return sum;
}

class FunctionField final : public FieldSource {
public:
  FunctionField(Field::Batch function, Dependence dependence, bool smooth, std::string description)
      : function_(std::move(function)),
        dependence_(dependence),
        smooth_(smooth),
        description_(std::move(description)) {}

  [[nodiscard]] Dependence dependence() const override { return dependence_; }
  [[nodiscard]] bool smooth() const override { return smooth_; }
  [[nodiscard]] bool may_jump() const override { return !smooth_; }
  [[nodiscard]] std::string describe() const override { return description_; }

  [[nodiscard]] std::unique_ptr<RowEvaluator> along(std::span<const double> x) const override {
    return std::make_unique<FunctionRows>(function_, x, dependence_.y);
  }

  void column(double x, std::span<const double> y, std::span<double> values) const override {
    if (y.size() == 1) return function_({&x, 1}, y, values);
    std::ranges::copy(OnLine{function_, Direction::y, x}(y), values.begin());
  }

  [[nodiscard]] std::vector<double> breaks(Direction direction, const Interval& interval,
                                           double across) const override {
    return smooth_ ? std::vector<double>() : jumps_of({function_, direction, across}, interval);
  }

  [[nodiscard]] Field derivative(Direction direction, const Interval& interval) const override {
    if (direction == Direction::y && !dependence_.y) return 0.0;
    auto differences = [copy = *this, direction, interval](auto x, auto y, auto slopes) {
      copy.differentiate(direction, interval, x, y, slopes);
    };
    return Field(
        std::make_shared<const FunctionField>(std::move(differences), dependence_, smooth_, description_));
  }

private:
  /// Each point's differences stay within its own piece of the interval.
  void differentiate(Direction direction, const Interval& interval, std::span<const double> x,
                     std::span<const double> y, std::span<double> slopes) const {
    const std::span<const double> along = direction == Direction::x ? x : y;
    const std::span<const double> across = direction == Direction::x ? y : x;
    std::vector<double> moving;
    std::vector<double> fixed;
    const auto starts_line = [&](std::size_t p) { return p == 0 || across[p] != across[p - 1]; };
    auto lines = results_in_lockstep(along.size(), [&](std::size_t p) {
      return starts_line(p) ? breaks(direction, interval, across[p]) : std::vector<double>();
    });
    std::vector<double> jumps;
    for (std::size_t p = 0; p < along.size(); ++p) {
      if (starts_line(p)) jumps = std::move(lines[p]);
      const auto above = std::ranges::upper_bound(jumps, along[p]);
      const Interval piece{above == jumps.begin() ? interval.low : above[-1],
                           above == jumps.end() ? interval.high : std::nextafter(*above, interval.low)};
      const double step = slopes[p] = (piece.high - piece.low) / 2048;
      const double first = std::clamp(along[p] - 3 * step, piece.low, piece.high - 6 * step);
      for (std::size_t k = 0; k < slope_points; ++k)
        moving.push_back(std::min(first + static_cast<double>(k) * step, piece.high));
      fixed.resize(moving.size(), across[p]);
    }
    std::vector<double> values(moving.size());
    direction == Direction::x ? function_(moving, fixed, values) : function_(fixed, moving, values);
    for (std::size_t p = 0; p < along.size(); ++p)
      slopes[p] = slope_through({&values[p * slope_points], slope_points},
                                (along[p] - moving[p * slope_points]) / slopes[p]) /
                  slopes[p];
  }

  Field::Batch function_;
  Dependence dependence_;
  bool smooth_;
  std::string description_;
};

Field function_field(Function function, Dependence dependence, bool smooth) {
  if (!function) throw InputError("a field was given an empty function");
  auto batch = [f = std::move(function)](auto x, auto y, auto values) {
    std::transform(x.begin(), x.end(), y.begin(), values.begin(), std::cref(f));
  };
  return Field(std::make_shared<const FunctionField>(std::move(batch), dependence, smooth, "a C++ function"));
}

}  // namespace
}  // namespace detail

Field Field::of_x(std::function<double(double)> function) {
  if (!function) throw InputError("a field was given an empty function");
  return detail::function_field([f = std::move(function)](double x, double /*y*/) { return f(x); },
                                {.x = true}, true);
}

Field Field::of_xy(std::function<double(double, double)> function) {
  return detail::function_field(std::move(function), {true, true}, true);
}

Field Field::piecewise(std::function<double(double, double)> function) {
  return detail::function_field(std::move(function), {true, true}, false);
}

Field Field::batched(Batch function, const Interval& x, const std::optional<Interval>& y,
                     std::string description) {
  using detail::Direction;
  if (!function) throw InputError("a field was given an empty function");
  // An inclusion that falls between these lines is sampled at the nodes, as a narrow peak would be.
  constexpr std::size_t lines = 12;
  function = detail::gathered(std::move(function));
  bool jumps = !y && !detail::jumps_of({function, Direction::x, 0}, detail::finite_part(x)).empty();
  detail::in_lockstep(y ? 2 * lines : 0, [&](std::size_t k) {
    const double share = (static_cast<double>(k % lines) + 0.4813) / lines;
    const auto [along, across] = k < lines ? std::pair(x, *y) : std::pair(*y, x);
    const Direction direction = k < lines ? Direction::x : Direction::y;
    if (!detail::jumps_of({function, direction, std::lerp(across.low, across.high, share)}, along).empty())
      jumps = true;
  });
  return Field(std::make_shared<const detail::FunctionField>(
      std::move(function), detail::Dependence{true, y.has_value()}, !jumps, std::move(description)));
}

double Field::operator()(double x, double y) const {
  double value = 0;
  source_->column(x, {&y, 1}, {&value, 1});
  return value;
}

}  // namespace ellix
