#include "solution/view_1d.hpp"

#include <algorithm>
#include <array>

namespace ellix::detail {
namespace {

/// The polynomial that matches u and its stored derivatives at the nodes around a cell, in Newton's form.
class Hermite {
public:
  Hermite(const View1D& line, Index cell)
      : line_(line), x_(line.axis.nodes.data()), origin_(x_[cell]), scale_(x_[cell + 1] - x_[cell]) {
    const IndexRange piece = smooth_piece(line.axis, cell);
    IndexRange used{cell, cell + 2};
    add(cell);
    add(cell + 1);
    const auto wanted = static_cast<std::size_t>(std::clamp(line.order, 4, 10));
    while (count_ < wanted) {
      // The wider neighbour magnifies errors less, and a much narrower one is better left out.
      const double below = used.begin > piece.begin ? x_[used.begin] - x_[used.begin - 1] : 0;
      const double above = used.end < piece.end ? x_[used.end] - x_[used.end - 1] : 0;
      if (std::max(below, above) < scale_ / 4) break;
      add(below > above ? --used.begin : used.end++);
    }
    divide();
  }

  [[nodiscard]] double at(double t, Quantity quantity) const {
    const double s = (t - origin_) / scale_;
    double value = 0;
    double slope = 0;
    for (std::size_t k = count_; k-- > 0;) {
      slope = slope * (s - position(k)) + value;
      value = value * (s - position(k)) + coefficients_[k];
    }
    return quantity == Quantity::value ? value : slope / scale_;
  }

private:
  [[nodiscard]] double position(std::size_t k) const { return (x_[nodes_[k]] - origin_) / scale_; }

  void add(Index node) {
    // At a break the derivatives have two values, so only u is used.
    const std::vector<Index>& breaks = line_.axis.breaks;
    const bool at_break = std::binary_search(breaks.begin(), breaks.end(), node);
    const int conditions = at_break ? 1 : line_.u_xx.empty() ? 2 : 3;
    for (int k = 0; k < conditions; ++k) nodes_[count_++] = static_cast<std::size_t>(node);
  }

  void divide() {
    for (std::size_t k = 0; k < count_; ++k) coefficients_[k] = line_.u[nodes_[k]];
    for (std::size_t level = 1; level < count_; ++level) {
      for (std::size_t k = count_ - 1; k >= level; --k) {
        const std::size_t node = nodes_[k];
        if (node != nodes_[k - level]) {
          coefficients_[k] = (coefficients_[k] - coefficients_[k - 1]) / (position(k) - position(k - level));
        } else {
          coefficients_[k] = level == 1 ? line_.u_x[node] * scale_ : line_.u_xx[node] * scale_ * scale_ / 2;
        }
      }
    }
  }

  const View1D& line_;
  const double* x_;
  double origin_;
  double scale_;
  std::size_t count_ = 0;
  std::array<std::size_t, 12> nodes_{};
  std::array<double, 12> coefficients_{};
};

}  // namespace

double on_line(const View1D& line, double t, Quantity quantity) {
  const Axis& axis = line.axis;
  t = std::clamp(t, axis.nodes.front(), axis.nodes.back());
  const Index cell = cell_at(axis, t);
  const bool at_node = t == axis.nodes.data()[cell] || t == axis.nodes.back();
  if (line.u_x.empty() || (at_node && quantity == Quantity::value)) {
    return PointRule(axis, t, line.order, quantity).apply(line.u.data());
  }
  return Hermite(line, cell).at(t, quantity);
}

}  // namespace ellix::detail
