#include "problem/variation.hpp"

#include "problem/formula_field.hpp"
#include "problem/shape_set.hpp"

namespace ellix::detail {
namespace {

class RateField final : public FieldSource {
public:
  RateField(Field field, Field rate) : field_(std::move(field)), rate_(std::move(rate)) {}

  [[nodiscard]] const Field& field() const { return field_; }

  [[nodiscard]] Dependence dependence() const override { return field_.source().dependence(); }
  [[nodiscard]] bool smooth() const override { return field_.source().smooth(); }
  [[nodiscard]] bool may_jump() const override { return field_.source().may_jump(); }
  [[nodiscard]] std::string describe() const override { return "the rate of " + field_.source().describe(); }
  [[nodiscard]] std::vector<double> breaks(Direction direction, const Interval& interval,
                                           double across) const override {
    return field_.source().breaks(direction, interval, across);
  }

  [[nodiscard]] std::unique_ptr<RowEvaluator> along(std::span<const double> x) const override {
    return rate_.source().along(x);
  }
  void column(double x, std::span<const double> y, std::span<double> values) const override {
    rate_.source().column(x, y, values);
  }
  [[nodiscard]] Field derivative(Direction direction, const Interval& interval) const override {
    return rate_.source().derivative(direction, interval);
  }

private:
  Field field_;
  Field rate_;
};

}  // namespace

Field Variation::rate(const Field& field) const {
  if (!differentiator_) return 0.0;
  if (const auto known = rates_.find(&field.source()); known != rates_.end()) return known->second.second;
  const formula::Expr change = (*differentiator_)(expression_of(inside_shapes_too(field)));
  Field result = is_number(change, 0) ? Field(0.0)
                                      : Field(std::make_shared<const RateField>(
                                            field, formula_field(make(formula::Op::finite_or_zero, change))));
  rates_.emplace(&field.source(), std::pair(field, result));
  return result;
}

Dual Variation::at(const Field& field, const Point& point) const {
  return {field(point.x, point.y), *this ? rate(field)(point.x, point.y) : 0};
}

const Field* varied_field(const Field& rate) {
  const auto* own = dynamic_cast<const RateField*>(&rate.source());
  return own != nullptr ? &own->field() : nullptr;
}

}  // namespace ellix::detail
