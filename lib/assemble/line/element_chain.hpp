/// The system that joins collocation elements: u and the flux are continuous, and meet the conditions.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "assemble/line/element.hpp"
#include "assemble/line/line_system.hpp"

namespace ellix::detail {

/// The unknowns are u and a scaled flux at each joint. The rows are the left condition, the two relations of
/// each element, and the right condition.
class ElementChain {
public:
  /// The elements cover the line from left to right. `op` must outlive the chain.
  ElementChain(const LineOperator& op, std::span<const Element* const> elements);

  /// Scaled, and moored if the operator floats. `elements` are those of the constructor.
  [[nodiscard]] LineSystem system(std::span<const Element* const> elements) const;

  /// A right side with the conditions' values, and zero for every relation.
  [[nodiscard]] std::vector<double> right_side(const std::array<double, 2>& g) const;
  void set_load(std::span<double> b, std::size_t element, const Element::ReducedLoad& load) const;

  [[nodiscard]] std::size_t first_row(std::size_t element) const noexcept {
    return 2 * element + (op_->periodic() ? 0 : 1);
  }
  /// The column of u at a joint; the flux is in the next one.
  [[nodiscard]] std::size_t column(std::size_t joint) const noexcept {
    return joint < flux_scales_.size() ? 2 * joint : 0;
  }
  [[nodiscard]] double flux_scale(std::size_t joint) const noexcept {
    return flux_scales_[column(joint) / 2];
  }
  [[nodiscard]] ElementEnds ends(std::span<const double> x, std::size_t element) const;

private:
  void add_condition(LineSystem& system, std::size_t side) const;

  const LineOperator* op_;
  std::vector<double> flux_scales_;
};

}  // namespace ellix::detail
