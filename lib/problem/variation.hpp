/// Forward-mode differentiation of whatever is computed from fields.
#pragma once

#include <unordered_map>

#include "formula/derivative.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {

/// A dual number: a value and its rate of change.
struct Dual {
  double value = 0;
  double rate = 0;

  Dual(double number = 0, double change = 0) noexcept : value(number), rate(change) {}

  friend Dual operator+(Dual a, Dual b) noexcept { return {a.value + b.value, a.rate + b.rate}; }
  friend Dual operator-(Dual a, Dual b) noexcept { return {a.value - b.value, a.rate - b.rate}; }
  friend Dual operator*(Dual a, Dual b) noexcept {
    return {a.value * b.value, a.rate * b.value + a.value * b.rate};
  }
  friend Dual operator/(Dual a, Dual b) noexcept {
    const double quotient = a.value / b.value;
    return {quotient, (a.rate - quotient * b.rate) / b.value};
  }
};

/// How fields change when some leaves of their formulas do. A function that takes a variation gives the rates
/// of its results. With the empty one it gives the results themselves.
class Variation {
public:
  Variation() = default;
  /// Other leaves do not change.
  explicit Variation(formula::Replacements leaf_rates) : differentiator_(std::move(leaf_rates)) {}

  explicit operator bool() const noexcept { return differentiator_.has_value(); }

  /// A field's rate, which is zero where it would not be finite. It jumps where the field does, so that both
  /// have the same quadrature.
  [[nodiscard]] Field rate(const Field& field) const;
  [[nodiscard]] Dual at(const Field& field, const Point& point) const;

  [[nodiscard]] double part(Dual number) const noexcept { return *this ? number.rate : number.value; }
  [[nodiscard]] Field part(const Field& field) const { return *this ? rate(field) : field; }

private:
  mutable std::optional<formula::Differentiator> differentiator_;
  /// Each field, which keeps its address in use, and its rate.
  mutable std::unordered_map<const FieldSource*, std::pair<Field, Field>> rates_;
};

/// The field that this one is the rate of, or null.
[[nodiscard]] const Field* varied_field(const Field& rate);

}  // namespace ellix::detail
