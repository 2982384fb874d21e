#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "ellix/types.hpp"

namespace ellix {

namespace detail {
class FieldSource;
}

/// A function of position: a coefficient, a source or a boundary value. Copies share their content.
class Field {
public:
  /// A constant.
  Field(double value = 0);

  /// A smooth function of (x, y). It is called on every rank, for that rank's rows.
  template <std::invocable<double, double> Function>
  requires(!std::same_as<Function, Field>) Field(Function function) : Field(of_xy(std::move(function))) {}

  /// A smooth function of x alone.
  template <std::invocable<double> Function>
  requires(!std::invocable<Function, double, double>) Field(Function function)
      : Field(of_x(std::move(function))) {}

  /// A function that may jump or have kinks. Schemes average it over cells instead of sampling it at nodes.
  [[nodiscard]] static Field piecewise(std::function<double(double, double)> function);

  /// Writes the values at the points (x[i], y[i]).
  using Batch =
      std::function<void(std::span<const double> x, std::span<const double> y, std::span<double> values)>;
  /// A function that takes many points at once, such as a row of the grid. It is searched for jumps in `x`
  /// and `y`, which is unset in 1D, and is piecewise if it has any.
  [[nodiscard]] static Field batched(Batch function, const Interval& x, const std::optional<Interval>& y,
                                     std::string description);

  /// The caller's own values at the nodes (x[i], y[j]), row by row, interpolated linearly between them.
  /// `y` is empty in 1D. It may be just the rows that this rank owns, if the field is a source on the
  /// solver's own nodes. `values` is borrowed, not copied: it must outlive the field, and each solve
  /// reads it anew.
  [[nodiscard]] static Field at_nodes(std::span<const double> x, std::span<const double> y,
                                      std::span<const double> values);

  /// The caller's own values on cells, row by row, each constant between the edges x[i], x[i+1] and
  /// y[j], y[j+1]. `y` is empty in 1D. `values` is borrowed as in `at_nodes`.
  [[nodiscard]] static Field on_cells(std::span<const double> x, std::span<const double> y,
                                      std::span<const double> values);

  /// One inside a polygon, by the even-odd rule, and zero outside.
  [[nodiscard]] static Field polygon(std::span<const Point> corners);

  [[nodiscard]] double operator()(double x, double y = 0) const;

  /// For the library's own use.
  explicit Field(std::shared_ptr<const detail::FieldSource> source) : source_(std::move(source)) {}
  [[nodiscard]] const detail::FieldSource& source() const noexcept { return *source_; }

private:
  static Field of_x(std::function<double(double)> function);
  static Field of_xy(std::function<double(double, double)> function);

  std::shared_ptr<const detail::FieldSource> source_;
};

}  // namespace ellix
