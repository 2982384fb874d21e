#include "assemble/1d/breakpoints.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "formula/features.hpp"
#include "problem/field_source.hpp"
#include "problem/formula_field.hpp"

namespace ellix::detail {
namespace {

/// A function that is not a formula gives no hint of where to look, so it gets the denser scan.
constexpr int formula_scan = 256;
constexpr int opaque_scan = 16384;
/// More centres than this come from an array or an oscillation, whose features are not narrow beside their
/// gaps.
constexpr std::size_t most_ladders = 256;

void add_ladders(std::vector<double>& points, std::span<const double> centres, double length) {
  if (centres.size() > most_ladders) return;
  for (const double centre : centres) {
    const double closest = std::max(1e-13 * length, 1024 * spacing_at(centre));
    for (double distance = length / formula_scan; distance > closest; distance /= 4) {
      points.insert(points.end(), {centre - distance, centre + distance});
    }
  }
}

}  // namespace

double spacing_at(double x) { return std::numeric_limits<double>::epsilon() * std::abs(x); }

std::vector<double> distinct_inside(std::vector<double> positions, const Interval& interval) {
  const double nothing = 1e-30 * (interval.high - interval.low);
  const auto touch = [&](double a, double b) { return !(b - a > 64 * spacing_at(a) + nothing); };
  std::erase_if(positions, [&](double x) { return touch(interval.low, x) || touch(x, interval.high); });
  std::sort(positions.begin(), positions.end());
  positions.erase(std::unique(positions.begin(), positions.end(), touch), positions.end());
  return positions;
}

std::vector<double> breaks_of(std::span<const Field> fields, const Interval& interval) {
  std::vector<double> all;
  for (const Field& field : fields) {
    if (field.source().smooth()) continue;
    const std::vector<double> found = field.source().breaks(Direction::x, interval, 0);
    all.insert(all.end(), found.begin(), found.end());
  }
  return distinct_inside(std::move(all), interval);
}

std::vector<double> sample_points_of(std::span<const Field> fields, const Interval& interval,
                                     std::span<const double> breaks) {
  const double length = interval.high - interval.low;
  std::vector<double> points;
  int scan = 0;
  for (const Field& field : fields) {
    if (constant_value(field)) continue;
    const formula::SharpPoints sharp = formula::sharp_points(expression_of(field), interval);
    points.insert(points.end(), sharp.positions.begin(), sharp.positions.end());
    scan = std::max(scan, sharp.complete ? formula_scan : opaque_scan);
  }
  if (scan == 0) return {interval.low + length / 2};

  // A field has no one value at a break, so only the ladder comes near it.
  std::erase_if(points, [&](double x) {
    const double margin = 1e-13 * length + 1024 * spacing_at(x);
    const auto next = std::lower_bound(breaks.begin(), breaks.end(), x - margin);
    return next != breaks.end() && *next <= x + margin;
  });
  points = distinct_inside(std::move(points), interval);
  add_ladders(points, std::vector(points), length);
  add_ladders(points, breaks, length);
  add_ladders(points, std::vector{interval.low, interval.high}, length);
  for (std::size_t i = 1; i < breaks.size(); ++i) points.push_back((breaks[i - 1] + breaks[i]) / 2);
  // The golden section keeps the scan off the round numbers at which formulas tend to be singular.
  for (int i = 0; i < scan; ++i) points.push_back(interval.low + length * (i + 0.381966011250105) / scan);
  return distinct_inside(std::move(points), interval);
}

std::vector<double> sample_unchecked(const Field& field, std::span<const double> x) {
  return sample_line(field, Direction::x, x, 0);
}

}  // namespace ellix::detail
