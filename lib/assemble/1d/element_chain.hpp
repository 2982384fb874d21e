/// The system that joins collocation elements: u and the flux are continuous, and meet the conditions.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "assemble/1d/element.hpp"
#include "assemble/1d/system.hpp"

namespace ellix::detail {

/// The unknowns are u and a scaled flux at each breakpoint. The rows are the left condition, the two
/// relations of each element, and the right condition.
class ElementChain {
public:
  /// The elements cover the line from left to right. `op` must outlive the chain.
  ElementChain(const Operator1D& op, std::span<const Element* const> elements);

  /// Rows are scaled. One node is pinned if constants are in the null space. `elements` are those of the
  /// constructor.
  [[nodiscard]] System1D system(std::span<const Element* const> elements) const;

  /// A right side with the conditions' values, and zero for every relation.
  [[nodiscard]] std::vector<double> right_side(const std::array<double, 2>& g) const;
  void set_load(std::span<double> b, std::size_t element, const Element::ReducedLoad& load) const;

  [[nodiscard]] std::size_t first_row(std::size_t element) const noexcept {
    return 2 * element + (op_->periodic() ? 0 : 1);
  }
  /// The column of u at a breakpoint; the flux is in the next one.
  [[nodiscard]] std::size_t column(std::size_t breakpoint) const noexcept {
    return breakpoint < flux_scales_.size() ? 2 * breakpoint : 0;
  }
  [[nodiscard]] double flux_scale(std::size_t breakpoint) const noexcept {
    return flux_scales_[column(breakpoint) / 2];
  }
  [[nodiscard]] ElementEnds ends(std::span<const double> x, std::size_t element) const;

  /// -k du/dn at the two ends.
  [[nodiscard]] std::array<std::optional<double>, 2> end_fluxes(std::span<const double> x) const;

private:
  void add_condition(System1D& system, std::size_t side) const;

  const Operator1D* op_;
  std::vector<double> flux_scales_;
};

}  // namespace ellix::detail
