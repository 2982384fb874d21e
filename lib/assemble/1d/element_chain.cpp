#include "assemble/1d/element_chain.hpp"

#include <algorithm>
#include <cmath>

namespace ellix::detail {

ElementChain::ElementChain(const Operator1D& op, std::span<const Element* const> elements)
    : op_(&op), flux_scales_(elements.size() + (op.periodic() ? 0 : 1), HUGE_VAL) {
  // The scale comes from the equation and not from the mesh: pivoting then never divides by a tiny width.
  for (std::size_t e = 0; e < elements.size(); ++e) {
    for (std::size_t side = 0; side < 2; ++side) {
      double& scale = flux_scales_[column(e + side) / 2];
      scale = std::min(scale, elements[e]->flux_scale(side, op.length()));
    }
  }
}

void ElementChain::add_condition(System1D& system, std::size_t side) const {
  const End1D& end = op_->ends()[side];
  const std::size_t breakpoint = side * (flux_scales_.size() - 1);
  const auto u = static_cast<Index>(column(breakpoint));
  system.add(u + 1, end.outward * end.b * flux_scale(breakpoint) / end.k);
  system.close_row(u, end.a);
}

System1D ElementChain::system(std::span<const Element* const> elements) const {
  const Index rows = 2 * std::ssize(flux_scales_);
  System1D system(2, op_->periodic(), rows, 3 * rows);
  if (op_->has_null_space()) {
    const auto before = [place = op_->pin_position()](const Element* e) {
      return e->interval().high <= place;
    };
    const auto pinned = static_cast<std::size_t>(std::count_if(elements.begin(), elements.end() - 1, before));
    // The pin's sink makes the flux jump, in proportion to u.
    const auto sink = [&](std::size_t which) {
      return Pin::Sink{static_cast<Index>(first_row(pinned) + which),
                       elements[pinned]->relation(which).q_left * flux_scale(pinned)};
    };
    system.set_pin({static_cast<Index>(column(pinned)), {sink(0), sink(1)}});
  }

  if (!op_->periodic()) add_condition(system, 0);
  for (std::size_t e = 0; e < elements.size(); ++e) {
    const auto left = static_cast<Index>(column(e));
    const auto right = static_cast<Index>(column(e + 1));
    for (std::size_t which = 0; which < 2; ++which) {
      const ElementEnds relation = elements[e]->relation(which);
      system.add(left + 1, relation.q_left * flux_scale(e));
      system.add(right, relation.rise);
      system.add(right + 1, relation.q_right * flux_scale(e + 1));
      system.close_row(left, relation.u_left);
    }
  }
  if (!op_->periodic()) add_condition(system, 1);
  system.scale_each_row();
  return system;
}

std::vector<double> ElementChain::right_side(const std::array<double, 2>& g) const {
  std::vector<double> b(2 * flux_scales_.size());
  if (!op_->periodic()) {
    b.front() = g[0];
    b.back() = g[1];
  }
  return b;
}

void ElementChain::set_load(std::span<double> b, std::size_t element,
                            const Element::ReducedLoad& load) const {
  std::copy(load.relations.begin(), load.relations.end(), &b[first_row(element)]);
}

std::array<std::optional<double>, 2> ElementChain::end_fluxes(std::span<const double> x) const {
  const std::size_t last = flux_scales_.size() - (op_->periodic() ? 1 : 2);
  return {ends(x, 0).q_left, -ends(x, last).q_right};
}

ElementEnds ElementChain::ends(std::span<const double> x, std::size_t element) const {
  const std::size_t left = column(element);
  const std::size_t right = column(element + 1);
  return {x[left], x[right] - x[left], x[left + 1] * flux_scale(element),
          x[right + 1] * flux_scale(element + 1)};
}

}  // namespace ellix::detail
