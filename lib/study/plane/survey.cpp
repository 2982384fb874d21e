#include "study/plane/survey.hpp"

#include <algorithm>
#include <cmath>

#include "formula/lockstep.hpp"
#include "problem/formula_field.hpp"

namespace ellix::detail {
namespace {

using formula::Variable;

double length(const Interval& interval) { return interval.high - interval.low; }

/// Points that are evenly spread, but on no simple fraction of the interval.
std::vector<double> lattice(const Interval& interval, std::size_t count) {
  std::vector<double> positions(count);
  for (std::size_t i = 0; i < count; ++i) {
    positions[i] = std::lerp(interval.low, interval.high,
                             (static_cast<double>(i) + 0.4813) / static_cast<double>(count));
  }
  return positions;
}

/// Limits from the sixth differences of a field on a lattice: a wave gets about ten cells.
void add_sampled_limits(const Datum& datum, double tolerance, Survey& result) {
  const Dependence dependence = datum.field.source().dependence();
  const bool on_x = dependence.x && length(datum.domain.x) > 0;
  const bool on_y = dependence.y && length(datum.domain.y) > 0;
  // Only a formula shows its narrow features by its structure; anything else is searched more closely.
  const auto parts = formula::operands_first(expression_of(datum.field));
  const bool opaque = std::any_of(parts.begin(), parts.end(),
                                  [](const formula::Expr& e) { return e->leaf && !e->traits.rough; });
  const std::size_t count = on_x && on_y ? (opaque ? 1021 : 251) : 4093;
  const std::array positions{lattice(datum.domain.x, on_x ? count : 1),
                             lattice(datum.domain.y, on_y ? count : 1)};
  const std::size_t nx = positions[0].size();

  std::vector<double> values;
  values.reserve(nx * positions[1].size());
  const auto rows = datum.field.source().along(positions[0]);
  double size = 0;
  for (const double y : positions[1]) {
    for (const double value : rows->row(y)) {
      values.push_back(value);
      size = std::max(size, std::abs(value));
    }
  }
  if (!std::isnormal(size)) return;

  for (const std::size_t axis : {0U, 1U}) {
    const std::vector<double>& along = positions[axis];
    const std::vector<double>& interfaces = result.interfaces.straight[axis];
    for (std::size_t first = 0; first + 6 < along.size(); ++first) {
      const auto interface = std::lower_bound(interfaces.begin(), interfaces.end(), along[first]);
      if (interface != interfaces.end() && *interface <= along[first + 6]) continue;
      double difference = 0;
      for (std::size_t line = 0; line < positions[1 - axis].size(); ++line) {
        const double* start = values.data() + (axis == 0 ? line * nx + first : first * nx + line);
        difference = std::max(
            difference, std::abs(formula::sixth_difference(start, axis == 0 ? 1 : static_cast<Index>(nx))));
      }
      if (difference <= std::max(1e-12, 1e-2 * tolerance) * size) continue;
      result.limits[axis].push_back(
          {along[first + 3], 0.6 * (along[1] - along[0]) * std::pow(size / difference, 1.0 / 6)});
    }
  }
}

/// Along one axis, and near one point, the equation is like  -u'' + drift u' + decay u = 0.
struct LocalEquation {
  double drift = 0;
  double decay = 0;

  LocalEquation() = default;
  LocalEquation(const Problem& problem, Direction direction, double position, double across) {
    const AxisTerms& terms = direction == Direction::x ? problem.equation.x : problem.equation.y;
    const auto value = [&](const Field& field) {
      return direction == Direction::x ? field(position, across) : field(across, position);
    };
    const double diffusion = value(terms.factor) * value(terms.conductivity);
    drift = value(terms.velocity) / diffusion;
    decay = value(problem.equation.reaction) / diffusion;
  }

  /// One over the width of a layer that would rise toward larger positions, or smaller ones for `outward` =
  /// -1.
  [[nodiscard]] double layer_rate(double outward) const {
    return (outward * drift + std::sqrt(std::max(0.0, drift * drift + 4 * decay))) / 2;
  }
};

void add_layer_limits(const Problem& problem, Direction direction, const std::vector<double>& interfaces,
                      std::vector<Limit>& limits) {
  const bool is_x = direction == Direction::x;
  const Interval& interval = is_x ? problem.x : problem.y.value();
  const auto is_regular = [](const std::vector<Condition>& side) {
    return side[0].kind == Condition::Kind::regular;
  };
  const auto add = [&](double position, double rate) {
    // An infinite rate is a singular coefficient, not a layer.
    if (rate * length(interval) > 1 && rate * length(interval) < 1e13)
      limits.push_back({position, 0.25 / rate});
  };
  const std::vector<double> positions = lattice(interval, 33);
  // The places from which a layer may rise, with the direction.
  std::vector<std::array<double, 2>> ends;
  if (!is_regular(is_x ? problem.boundary.left : problem.boundary.bottom)) ends.push_back({interval.low, -1});
  if (!is_regular(is_x ? problem.boundary.right : problem.boundary.top)) ends.push_back({interval.high, 1});
  for (std::size_t k = 0; k < interfaces.size() && interfaces.size() <= 32; ++k)
    ends.insert(ends.end(), {{interfaces[k], -1}, {interfaces[k], 1}});
  std::vector<double> places = positions;
  for (const auto& [end, outward] : ends) places.push_back(end - outward * 1e-14 * length(interval));

  for (const double across : lattice(is_x ? problem.y.value() : problem.x, 9)) {
    const std::vector<LocalEquation> local = results_in_lockstep(
        places.size(), [&](std::size_t n) { return LocalEquation(problem, direction, places[n], across); });
    for (std::size_t k = 0; k < ends.size(); ++k)
      add(ends[k][0], local[positions.size() + k].layer_rate(ends[k][1]));

    double drift_before = 0;
    for (std::size_t i = 0; i < positions.size(); ++i) {
      const LocalEquation& here = local[i];
      const double squared_wavenumber = -here.decay - here.drift * here.drift / 4;
      for (int k = -2; k <= 2 && squared_wavenumber > 0; ++k) {
        add(positions[i] + k * (positions[1] - positions[0]) / 4, std::sqrt(squared_wavenumber) / 2);
      }
      // Where two streams meet there is an interior layer.
      if (drift_before > 0 && here.drift <= 0) {
        const double rate = std::sqrt((drift_before - here.drift) / (positions[1] - positions[0]));
        Interval around{positions[i - 1], positions[i]};
        for (int halving = 0; halving < 50; ++halving) {
          const double middle = (around.low + around.high) / 2;
          (LocalEquation(problem, direction, middle, across).drift > 0 ? around.low : around.high) = middle;
        }
        add(around.low, rate);
      }
      drift_before = here.drift;
    }
  }
}

}  // namespace

Survey survey(const Problem& problem, double tolerance) {
  const std::vector<Datum> data = varying_data(problem);
  Survey result{.interfaces = find_interfaces(data)};
  for (const PointSource& line : problem.equation.point_sources) {
    std::vector<double>& straight = result.interfaces.straight[line.x ? 0 : 1];
    const double position = line.x.value_or(line.y.value_or(0));
    straight.insert(std::ranges::lower_bound(straight, position), position);
  }
  std::vector<formula::Feature> features = result.interfaces.gaps;
  for (const Datum& datum : data) {
    const std::vector<formula::Feature> found =
        formula::narrow_features(expression_of(datum.field), datum.domain);
    features.insert(features.end(), found.begin(), found.end());
    const std::array<std::size_t, 2> before{result.limits[0].size(), result.limits[1].size()};
    if (datum.field.source().smooth() || !result.interfaces.oblique)
      add_sampled_limits(datum, tolerance, result);

    // A detail of the data on a side reaches about as far into the domain as it is wide.
    for (const std::size_t axis : {0U, 1U}) {
      const Interval& across = axis == 0 ? datum.domain.y : datum.domain.x;
      if (length(across) > 0) continue;
      double step = HUGE_VAL;
      for (const formula::Feature& feature : found) step = std::min(step, feature.step);
      for (const Limit& limit : std::span(result.limits[axis]).subspan(before[axis]))
        step = std::min(step, limit.step);
      result.limits[1 - axis].push_back({across.low, step});
    }
  }
  for (const formula::Feature& feature : features)
    result.limits[feature.along == Variable::x ? 0 : 1].push_back({feature.position, feature.step});
  add_layer_limits(problem, Direction::x, result.interfaces.straight[0], result.limits[0]);
  add_layer_limits(problem, Direction::y, result.interfaces.straight[1], result.limits[1]);
  return result;
}

}  // namespace ellix::detail
