#include "problem/array_field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "ellix/error.hpp"
#include "problem/field_source.hpp"
#include "problem/resampler.hpp"

namespace ellix::detail {
namespace {

/// One axis of an array.
struct Sampling {
  std::shared_ptr<const std::vector<double>> positions{};
  Centring centring = Centring::nodes;
  bool varies = true;
  /// Gives the slope between the nodes instead of the value.
  bool slope = false;

  [[nodiscard]] Blend at(double position) const {
    if (!varies) return {};
    const std::vector<double>& p = *positions;
    constexpr Blend outside{.first = std::numeric_limits<double>::quiet_NaN()};
    if (p.empty()) return outside;
    const double rounding =
        8 * std::numeric_limits<double>::epsilon() * std::max(std::abs(p.front()), std::abs(p.back()));
    const double slack = rounding + 1e-9 * (p.back() - p.front());
    if (!(position >= p.front() - slack && position <= p.back() + slack)) return outside;
    if (p.size() == 1) return {.first = slope ? 0.0 : 1.0};
    const auto above = std::upper_bound(p.begin() + 1, p.end() - 1, position + rounding);
    const Index index = above - p.begin() - 1;
    const double width = above[0] - above[-1];
    if (centring == Centring::cells) return {index};
    if (slope) return {index, -1 / width, 1 / width};
    if (position <= above[-1] + rounding) return {index};
    if (position >= above[0] - rounding) return {index + 1};
    const double share = (position - above[-1]) / width;
    return {index, 1 - share, share};
  }

  [[nodiscard]] std::vector<Blend> at(std::span<const double> points) const {
    std::vector<Blend> blends(points.size());
    std::ranges::transform(points, blends.begin(), [this](double position) { return at(position); });
    return blends;
  }
};

class ArrayRows final : public RowEvaluator {
public:
  ArrayRows(const Array& values, const Sampling& along_x, const Sampling& along_y, std::span<const double> x)
      : values_(values), along_y_(along_y), resampler_(along_x.at(x)), count_(x.size()) {}

  [[nodiscard]] std::span<const double> row(double y) override {
    if (count_ == 0) return {};
    const Blend blend = along_y_.at(y);
    if (blend.first == 1 && blend.second == 0) return resampled(blend.index);
    result_.resize(count_);
    if (std::isnan(blend.first)) {
      std::ranges::fill(result_, blend.first);
    } else {
      blend_rows(blend, resampled(blend.index).data(), resampled(blend.end() - 1).data(), result_);
    }
    return result_;
  }

private:
  struct Kept {
    Index row = -1;
    std::span<const double> values{};
    std::vector<double> raw{};
    std::vector<double> blended{};
  };

  /// One row of the array at the evaluator's x. Two neighbouring rows are kept.
  std::span<const double> resampled(Index row) {
    Kept& kept = kept_[static_cast<std::size_t>(row % 2)];
    if (kept.row == row) return kept.values;
    kept.row = -1;
    kept.values = values_.read({row, row + 1}, resampler_.columns(), kept.raw);
    // The caller may change a borrowed array between solves, so only copies from a file are kept.
    if (!kept.raw.empty()) kept.row = row;
    return kept.values = resampler_(kept.values, kept.blended);
  }

  const Array& values_;
  const Sampling& along_y_;
  Resampler resampler_;
  std::size_t count_;
  std::array<Kept, 2> kept_;
  std::vector<double> result_;
};

class ArrayField final : public FieldSource {
public:
  ArrayField(Sampling x, Sampling y, std::shared_ptr<const Array> values, std::string description)
      : x_(std::move(x)),
        y_(std::move(y)),
        values_(std::move(values)),
        description_(std::move(description)) {}

  [[nodiscard]] Dependence dependence() const override { return {x_.varies, y_.varies}; }
  [[nodiscard]] bool smooth() const override { return false; }
  [[nodiscard]] bool may_jump() const override {
    return x_.centring == Centring::cells || x_.slope || y_.slope;
  }
  [[nodiscard]] std::string describe() const override { return description_; }
  [[nodiscard]] std::string nan_advice() const override {
    return ". A value is missing there; in [data], fill = 0 says what to use for one";
  }

  [[nodiscard]] std::unique_ptr<RowEvaluator> along(std::span<const double> x) const override {
    return std::make_unique<ArrayRows>(*values_, x_, y_, x);
  }

  void column(double x, std::span<const double> y, std::span<double> values) const override {
    const Blend across = x_.at(x);
    const std::vector<Blend> blends = y_.at(y);
    IndexRange rows{values_->rows(), 0};
    for (const Blend& blend : blends) {
      if (!std::isnan(blend.first))
        rows = {std::min(rows.begin, blend.index), std::max(rows.end, blend.end())};
    }
    const Index width = across.end() - across.index;
    std::vector<double> buffer;
    const double* block =
        rows.size() > 0 ? values_->read(rows, {across.index, across.end()}, buffer).data() : nullptr;
    std::transform(blends.begin(), blends.end(), values.begin(), [&](const Blend& blend) {
      if (std::isnan(blend.first)) return blend.first;
      const double* corner = block + (blend.index - rows.begin) * width;
      const std::array pair{blend.of(corner, width), blend.of(corner + width - 1, width)};
      return across.of(pair.data());
    });
  }

  [[nodiscard]] std::vector<double> breaks(Direction direction, const Interval& interval,
                                           double /*across*/) const override {
    const std::vector<double>& positions = *(direction == Direction::x ? x_ : y_).positions;
    const double margin = 1e-14 * (interval.high - interval.low);
    const auto first = std::upper_bound(positions.begin(), positions.end(), interval.low + margin);
    return {first, std::lower_bound(first, positions.end(), interval.high - margin)};
  }

  [[nodiscard]] Field derivative(Direction direction, const Interval& /*interval*/) const override {
    auto slope = std::make_shared<ArrayField>(*this);
    Sampling& axis = direction == Direction::x ? slope->x_ : slope->y_;
    if (!axis.varies || axis.centring == Centring::cells || std::exchange(axis.slope, true)) return 0.0;
    return Field(std::shared_ptr<const FieldSource>(std::move(slope)));
  }

private:
  Sampling x_;
  Sampling y_;
  std::shared_ptr<const Array> values_;
  std::string description_;
};

Sampling sampling(std::vector<double> positions, Centring centring, bool varies) {
  return {std::make_shared<const std::vector<double>>(std::move(positions)), centring, varies};
}

void require_increasing(std::span<const double> positions, std::string_view name) {
  for (std::size_t i = 0; i < positions.size(); ++i) {
    if (!std::isfinite(positions[i]) || (i > 0 && positions[i] <= positions[i - 1])) {
      throw InputError(
          fmt::format("the positions of an array must increase, but {}[{}] is {:g}", name, i, positions[i]));
    }
  }
}

}  // namespace

Field array_field(std::vector<double> x, std::vector<double> y, std::shared_ptr<const Array> values,
                  Centring centring, std::string description) {
  const bool on_x = !x.empty();
  // A rank that owns no rows of the caller's array still agrees with the others that it varies along y.
  const bool on_y = !y.empty() || values->rows() == 0;
  return Field(std::make_shared<const ArrayField>(sampling(std::move(x), centring, on_x),
                                                  sampling(std::move(y), centring, on_y), std::move(values),
                                                  std::move(description)));
}

Field borrowed_array_field(std::span<const double> x, std::span<const double> y,
                           std::span<const double> values, Centring centring) {
  require_increasing(x, "x");
  require_increasing(y, "y");
  const Index extra = centring == Centring::cells ? 1 : 0;
  const Index columns = std::ssize(x) - extra;
  const Index rows = !y.empty() ? std::ssize(y) - extra : values.empty() ? 0 : 1;
  if (x.size() < 2 || (rows == 0 && !y.empty()) || rows * columns != std::ssize(values)) {
    throw InputError(fmt::format("an array of {} values does not fit {} positions along x and {} along y",
                                 values.size(), x.size(), y.size()));
  }
  return array_field({x.begin(), x.end()}, {y.begin(), y.end()}, borrowed_array(rows, columns, values),
                     centring, "the caller's array (which is NaN outside its positions)");
}

}  // namespace ellix::detail

namespace ellix {

Field Field::at_nodes(std::span<const double> x, std::span<const double> y, std::span<const double> values) {
  return detail::borrowed_array_field(x, y, values, detail::Centring::nodes);
}

Field Field::on_cells(std::span<const double> x, std::span<const double> y, std::span<const double> values) {
  return detail::borrowed_array_field(x, y, values, detail::Centring::cells);
}

}  // namespace ellix
