/// What assemblers know of a field. Formulas, callables and arrays all implement it.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ellix/field.hpp"

namespace ellix::detail {

enum class Direction { x, y };

struct Dependence {
  bool x = false;
  bool y = false;
};

/// A field bound to fixed x positions. What depends on x alone has been computed already.
class RowEvaluator {
public:
  virtual ~RowEvaluator() = default;

  /// The values at (x[i], y), which may be NaN. They stay valid until the next call.
  [[nodiscard]] virtual std::span<const double> row(double y) = 0;
};

class FieldSource {
public:
  virtual ~FieldSource() = default;

  [[nodiscard]] virtual Dependence dependence() const = 0;
  /// The evaluator keeps what it needs of `x`, and must not outlive the field.
  [[nodiscard]] virtual std::unique_ptr<RowEvaluator> along(std::span<const double> x) const = 0;
  /// Values down a column, at (x, y[j]), into `values`. An array reads only what that needs.
  virtual void column(double x, std::span<const double> y, std::span<double> values) const = 0;
  /// False where the field may jump or have a kink: a condition, abs, sign, floor, min, max, an array.
  [[nodiscard]] virtual bool smooth() const = 0;
  /// Whether the field itself may jump, and not only its derivatives. Nodal values then misrepresent it.
  [[nodiscard]] virtual bool may_jump() const = 0;
  /// The jumps and kinks strictly inside `interval`, on the line along `direction` whose other coordinate
  /// is `across`: increasing, and exact to rounding where the field can tell.
  [[nodiscard]] virtual std::vector<double> breaks(Direction direction, const Interval& interval,
                                                   double across) const = 0;
  /// Between the breaks. Symbolic for a formula; otherwise by differences that stay inside `interval`.
  [[nodiscard]] virtual Field derivative(Direction direction, const Interval& interval) const = 0;
  /// For messages: a formula's text and its place in the file, or what else the field is.
  [[nodiscard]] virtual std::string describe() const = 0;

  /// For messages: a sentence on what to do about a value that is NaN, if there is anything to say.
  [[nodiscard]] virtual std::string nan_advice() const { return {}; }
};

/// The field's value, if it depends on neither x nor y.
[[nodiscard]] std::optional<double> constant_value(const Field& field);
[[nodiscard]] bool is_zero(const Field& field);

/// Arithmetic on fields. Constants fold, 0 a is 0, 1 a is a, and two formulas give a formula. A quotient
/// cancels common factors, so (2 k) / k is the constant 2; so does a field of any kind over a copy of itself.
[[nodiscard]] Field sum(const Field& a, const Field& b);
[[nodiscard]] Field product(const Field& a, const Field& b);
[[nodiscard]] Field quotient(const Field& a, const Field& b);

[[nodiscard]] bool all_finite_above(std::span<const double> values, double floor);

/// Throws an InputError that names the field and the point if one of `values`, taken at (x[i], y), is NaN
/// or infinite. `y` is unset in 1D. Vectorised: it is cheap enough for every row.
void require_finite(const Field& field, std::span<const double> values, std::span<const double> x,
                    std::optional<double> y);

/// The values, which may not be finite, at `points` of the line along `direction` whose other coordinate is
/// `across`.
[[nodiscard]] std::vector<double> sample_line(const Field& field, Direction direction,
                                              std::span<const double> points, double across);

/// In 1D, unchecked, and with vector functions that may be off in the last two bits.
[[nodiscard]] std::vector<double> sample_quickly(const Field& field, std::span<const double> x);

/// The values at (x[i], y), checked by `require_finite`.
[[nodiscard]] std::vector<double> sample(const Field& field, std::span<const double> x,
                                         std::optional<double> y = std::nullopt);

}  // namespace ellix::detail
