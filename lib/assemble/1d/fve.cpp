// Finite volume elements (Li and Xiong 2020): u is piecewise linear, and the equation holds in the mean over
// each dual cell. The rows are the paper's equation (7).
#include "assemble/1d/finite_volumes.hpp"

namespace ellix::detail {

Discrete1D assemble_fve(const Setting1D& setting) {
  return assemble_finite_volumes(setting, HalfCellRule::gauss, Reaction::consistent);
}

}  // namespace ellix::detail
