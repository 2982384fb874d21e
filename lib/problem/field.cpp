#include "ellix/field.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "ellix/error.hpp"
#include "problem/field_source.hpp"

namespace ellix {
namespace detail {
namespace {

using Function = std::function<double(double, double)>;

class FunctionRows final : public RowEvaluator {
public:
  FunctionRows(const Function& function, std::span<const double> x, bool on_y)
      : function_(function), x_(x.begin(), x.end()), on_y_(on_y) {}

  [[nodiscard]] std::span<const double> row(double y) override {
    if (on_y_ || values_.empty()) {
      values_.resize(x_.size());
      std::transform(x_.begin(), x_.end(), values_.begin(), [&](double x) { return function_(x, y); });
    }
    return values_;
  }

private:
  const Function& function_;
  std::vector<double> x_;
  bool on_y_;
  std::vector<double> values_;
};

/// The slope at `at` of the polynomial through seven points of the interval.
double slope(const std::function<double(double)>& f, double at, const Interval& interval) {
  constexpr int points = 7;
  const double step = (interval.high - interval.low) / 2048;
  const double first = std::clamp(at - 3 * step, interval.low, interval.high - 6 * step);
  std::array<double, points> differences{};
  for (int k = 0; k < points; ++k)
    differences[static_cast<std::size_t>(k)] = f(std::min(first + k * step, interval.high));
  const double t = (at - first) / step;
  double basis = 1;
  double basis_slope = 0;
  double sum = 0;
  for (int order = 1; order < points; ++order) {
    std::adjacent_difference(differences.begin() + order - 1, differences.end(),
                             differences.begin() + order - 1);
    basis_slope = (basis_slope * (t - order + 1) + basis) / order;
    basis *= (t - order + 1) / order;
    sum += differences[static_cast<std::size_t>(order)] * basis_slope;
  }
  return sum / step;
}

/// Follows the steeper half of [low, high] down to rounding. It has found a jump if the step has not shrunk.
std::optional<double> jump_between(const std::function<double(double)>& f, double low, double high) {
  double below = f(low);
  double above = f(high);
  const double whole_step = std::abs(above - below);
  if (!(whole_step > 1e-12 * std::abs(above))) return std::nullopt;
  for (int halving = 0; halving < 80 && std::nextafter(low, high) < high; ++halving) {
    const double middle = std::midpoint(low, high);
    const double value = f(middle);
    const bool in_lower_half = std::abs(value - below) > std::abs(above - value);
    (in_lower_half ? high : low) = middle;
    (in_lower_half ? above : below) = value;
    if (!(std::abs(above - below) > 0.01 * whole_step)) return std::nullopt;
  }
  return high;
}

class FunctionField final : public FieldSource {
public:
  FunctionField(Function function, Dependence dependence, bool smooth)
      : function_(std::move(function)), dependence_(dependence), smooth_(smooth) {
    if (!function_) throw InputError("a field was given an empty function");
  }

  [[nodiscard]] Dependence dependence() const override { return dependence_; }
  [[nodiscard]] bool smooth() const override { return smooth_; }
  [[nodiscard]] bool may_jump() const override { return !smooth_; }
  [[nodiscard]] std::string describe() const override { return "a C++ function"; }

  [[nodiscard]] std::unique_ptr<RowEvaluator> along(std::span<const double> x) const override {
    return std::make_unique<FunctionRows>(function_, x, dependence_.y);
  }

  void column(double x, std::span<const double> y, std::span<double> values) const override {
    std::transform(y.begin(), y.end(), values.begin(), [&](double at) { return function_(x, at); });
  }

  [[nodiscard]] std::vector<double> breaks(Direction direction, const Interval& interval,
                                           double across) const override {
    constexpr int samples = 1024;
    std::vector<double> found;
    const auto f = [&](double at) {
      return direction == Direction::x ? function_(at, across) : function_(across, at);
    };
    const auto position = [&](int i) {
      return std::lerp(interval.low, interval.high, static_cast<double>(i) / samples);
    };
    const double margin = 1e-14 * (interval.high - interval.low);
    for (int i = 0; i < samples && !smooth_; ++i) {
      const std::optional<double> jump = jump_between(f, position(i), position(i + 1));
      if (jump && *jump > interval.low + margin && *jump < interval.high - margin) found.push_back(*jump);
    }
    return found;
  }

  [[nodiscard]] Field derivative(Direction direction, const Interval& interval) const override {
    if (direction == Direction::y && !dependence_.y) return 0.0;
    auto differences = [copy = *this, direction, interval](double x, double y) {
      const bool along_x = direction == Direction::x;
      const double at = along_x ? x : y;
      const auto f = [&](double t) { return along_x ? copy.function_(t, y) : copy.function_(x, t); };
      return slope(f, at, copy.smooth_ ? interval : piece_around(f, at, interval));
    };
    return Field(std::make_shared<const FunctionField>(std::move(differences), dependence_, smooth_));
  }

private:
  /// The part of the interval on the same side of a nearby jump as `at`.
  static Interval piece_around(const std::function<double(double)>& f, double at, const Interval& interval) {
    const double reach = (interval.high - interval.low) / 256;
    const std::optional<double> below = jump_between(f, std::max(interval.low, at - reach), at);
    const std::optional<double> above = jump_between(f, at, std::min(interval.high, at + reach));
    return {below.value_or(interval.low), above ? std::nextafter(*above, at) : interval.high};
  }

  Function function_;
  Dependence dependence_;
  bool smooth_;
};

Field function_field(Function function, Dependence dependence, bool smooth) {
  return Field(std::make_shared<const FunctionField>(std::move(function), dependence, smooth));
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

double Field::operator()(double x, double y) const {
  double value = 0;
  source_->column(x, {&y, 1}, {&value, 1});
  return value;
}

}  // namespace ellix
