/// A 1D problem in the one form that its schemes work from.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "ellix/problem.hpp"

namespace ellix::detail {

/// One end, with its condition  a u + b du/dn = g.
struct End1D {
  double x = 0;
  /// -1 at the left and 1 at the right.
  double outward = 0;
  double a = 0;
  double b = 0;
  /// A coefficient is infinite here, or the leading one vanishes.
  bool singular = false;
  /// The conductivity is zero or infinite here, so that a derivative cannot be prescribed.
  bool degenerate = false;
  /// The power of the distance by which the equation is multiplied: 1 for u'' + u'/x.
  double power = 0;
  /// Set where the second derivative drops out for the smooth solution, as with  x^2 u'' + u'  and  u'' -
  /// u'/x. What is left of the equation, over this, is then the condition.
  std::optional<Field> limit_divisor{};
  /// The conductivity, which turns du/dn into a flux.
  double k = 1;

  [[nodiscard]] bool dirichlet() const noexcept { return b == 0; }
};

/// Values at some points, for  -(k u')' + b u' + c u = w f,  where k > 0 and f is the source as typed.
struct Coefficients1D {
  std::vector<double> k{};
  std::vector<double> b{};
  std::vector<double> c{};
  std::vector<double> w{};
};

/// Values at some points, for  alpha u'' + p u' + s u = f.
struct ExpandedCoefficients {
  std::vector<double> alpha{};
  std::vector<double> p{};
  std::vector<double> s{};
};

/// A point source, as the amount by which the flux k u' falls there.
struct Sheet {
  double x = 0;
  double load = 0;
};

/// The load of the sheets at a breakpoint.
[[nodiscard]] double sheet_at(std::span<const Sheet> sheets, double x);

/// What may change from one solve to the next.
struct Data1D {
  Field source = 0.0;
  std::array<double, 2> g{};
  /// None lies on the right end: there it is part of g.
  std::vector<Sheet> sheets{};
  /// `source` and `sheets` hold the derivative of the drive. These are the same data without it, for a scheme
  /// that takes the drive in flux form. Null if there is no drive, or the equation has an integrating factor.
  std::shared_ptr<const Data1D> without_drive{};
};

/// The left side of the equation and of the conditions.
class Operator1D {
public:
  /// @throws InputError if the equation is not elliptic, or a condition does not suit its end.
  explicit Operator1D(const Problem& problem);

  [[nodiscard]] const Interval& interval() const noexcept { return interval_; }
  [[nodiscard]] double length() const noexcept { return interval_.high - interval_.low; }
  [[nodiscard]] bool periodic() const noexcept { return periodic_; }
  /// Without conditions if the line is periodic.
  [[nodiscard]] const std::array<End1D, 2>& ends() const noexcept { return ends_; }
  /// Conductivity, factor, velocity and reaction, as typed.
  [[nodiscard]] std::array<Field, 4> fields() const;
  /// The jumps and kinks of the coefficients, and the sheets.
  [[nodiscard]] const std::vector<double>& breaks() const noexcept { return breaks_; }
  /// The same, together with those of a source.
  [[nodiscard]] std::vector<double> breaks_with(const Field& source) const;
  /// Those of the conductivity, and the sheets, where u itself may have a kink.
  [[nodiscard]] const std::vector<double>& interfaces() const noexcept { return interfaces_; }
  /// Whether there is a point source or a drive.
  [[nodiscard]] bool has_sheets() const noexcept { return has_sheets_; }
  /// The drive over the conductivity.
  [[nodiscard]] Field slope_offset() const;
  /// Where a quadrature rule should be cut: the breaks, and ladders round the steep parts of a drive.
  [[nodiscard]] std::vector<double> cuts_with(const Field& source) const;

  /// Points at which every feature of the coefficients shows, and their values there, which may not be
  /// finite.
  [[nodiscard]] const std::vector<double>& sample_points() const noexcept { return sample_points_; }
  [[nodiscard]] const Coefficients1D& sampled() const noexcept { return sampled_; }

  /// Whether u is fixed only up to a constant.
  [[nodiscard]] bool has_null_space() const noexcept { return has_null_space_; }
  /// Where a singular problem is best pinned: the place whose source weighs most in the balance.
  [[nodiscard]] double pin_position() const;
  /// Whether a reaction term or a Robin condition feeds u, without which there is no resonance.
  [[nodiscard]] bool may_resonate() const noexcept { return may_resonate_; }

  /// @throws InputError if a coefficient is not finite at a point, or the equation is not elliptic there.
  [[nodiscard]] Coefficients1D at(std::span<const double> x) const;
  /// The same by `sample_quickly`.
  [[nodiscard]] Coefficients1D quickly_at(std::span<const double> x) const;
  [[nodiscard]] ExpandedCoefficients expanded_at(std::span<const double> x) const;
  /// The values may not be finite.
  [[nodiscard]] Coefficients1D unchecked_at(std::span<const double> x) const;
  /// `at(x).w` alone.
  [[nodiscard]] std::vector<double> source_weights(std::span<const double> x) const;
  /// f *= w
  void weigh_source(std::span<const double> x, std::span<double> f) const;
  /// Whether b may be anything but zero.
  [[nodiscard]] bool has_drift() const;

  /// The source and the boundary values of a problem that has this operator.
  [[nodiscard]] Data1D data(const Problem& problem) const;

private:
  void add_sheet_positions(const Equation& equation);
  void add_sheet(Data1D& data, Sheet sheet) const;
  void find_signs();
  void survey();
  void examine(End1D& end) const;
  void take_limit(End1D& end, double p) const;
  [[nodiscard]] double limit_at(const End1D& end, const Field& term) const;
  void check_condition(const End1D& end) const;
  void require_elliptic(std::span<const double> x, std::span<const double> factor,
                        std::span<const double> conductivity) const;
  void require_no_zero(const Field& field) const;
  [[nodiscard]] bool has_power() const noexcept { return ends_[0].power != 0 || ends_[1].power != 0; }
  [[nodiscard]] double integrating_factor(double x) const;
  [[nodiscard]] Coefficients1D normalise(std::span<const double> x, Coefficients1D typed) const;

  Interval interval_;
  AxisTerms terms_;
  Field reaction_;
  bool periodic_;
  std::array<End1D, 2> ends_;
  std::vector<double> breaks_;
  std::vector<double> interfaces_;
  std::vector<double> sample_points_;
  Coefficients1D sampled_;
  double factor_sign_ = 1;
  double conductivity_sign_ = 1;
  bool has_sheets_ = false;
  std::vector<double> ladders_;
  bool has_null_space_ = false;
  bool may_resonate_ = false;
};

/// The two roots r of  -k r² + b r + c = 0  make the local solutions exp(r x).
/// This is how fast one of them decays toward larger x (`direction` 1) or smaller x (-1); negative if none
/// does.
[[nodiscard]] double decay_rate(double k, double b, double c, double direction);
/// The imaginary part of those roots.
[[nodiscard]] double wavenumber(double k, double b, double c);

}  // namespace ellix::detail
