// The piecewise polynomials of mixed-order Gauss collocation, in the Runge-Kutta basis of Bader and Ascher
// (1987).
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "assemble/1d/legendre.hpp"
#include "ellix/types.hpp"

namespace ellix::detail {

/// Gauss points in a cell. The order is twice this at the nodes.
inline constexpr std::size_t stages = 6;

[[nodiscard]] inline const GaussRule& stage_rule() { return GaussRule::of<stages>(); }

/// The state of a system is each unknown with its derivatives below the highest. A parameter is an unknown of
/// the first order.
struct StateLayout {
  std::vector<std::size_t> orders{};
  /// Where each unknown's part of the state begins.
  std::vector<std::size_t> first{};
  std::size_t states = 0;

  void add(std::size_t order) {
    orders.push_back(order);
    first.push_back(states);
    states += order;
  }
  [[nodiscard]] std::size_t unknowns() const { return orders.size(); }
  /// The state, and then the highest derivatives.
  [[nodiscard]] std::size_t quantities() const { return states + unknowns(); }
  [[nodiscard]] std::size_t quantity(std::size_t unknown, std::size_t derivative) const {
    return derivative < orders[unknown] ? first[unknown] + derivative : states + unknown;
  }
  /// A cell holds the state at its left node, then each unknown's highest derivative at the stages.
  [[nodiscard]] std::size_t stride() const { return states + stages * unknowns(); }
};

/// The Lagrange polynomials of the stages at one point t of [0, 1], and their repeated integrals from zero.
struct Basis {
  double t = 0;
  std::array<std::array<double, stages>, 5> integrals{};

  explicit Basis(double position);
  /// At each stage, and last at t = 1.
  [[nodiscard]] static const std::vector<Basis>& of_stages();
};

/// Writes every quantity at a point of a cell of width h, `step` apart.
void evaluate_cell(const StateLayout& layout, const double* cell, double h, const Basis& basis,
                   double* values, std::size_t step = 1);

struct LineMesh {
  std::vector<double> nodes{};
  /// For each cell, whether it is a joint: a hair's breadth across which the state may jump.
  std::vector<bool> joints{};

  [[nodiscard]] std::size_t cells() const { return joints.size(); }
  [[nodiscard]] double width(std::size_t cell) const { return nodes[cell + 1] - nodes[cell]; }
  [[nodiscard]] Interval extent() const { return {nodes.front(), nodes.back()}; }
  [[nodiscard]] std::size_t cell_at(double x) const;
  /// Stage by stage within each cell.
  [[nodiscard]] std::vector<double> stage_points() const;
};

struct Spline {
  StateLayout layout{};
  LineMesh mesh{};
  /// Cell by cell, and the state at the last node.
  std::vector<double> values{};

  /// `quantities(x, values)` gives every quantity at a point.
  template <class Quantities>
  [[nodiscard]] static Spline of(const StateLayout& layout, LineMesh mesh, Quantities quantities) {
    Spline spline{layout, std::move(mesh)};
    spline.values.resize(spline.mesh.cells() * layout.stride() + layout.states);
    std::vector<double> at(layout.quantities());
    for (std::size_t c = 0; c <= spline.mesh.cells(); ++c) {
      double* cell = spline.values.data() + c * layout.stride();
      quantities(spline.mesh.nodes[c], at.data());
      std::copy_n(at.begin(), layout.states, cell);
      for (std::size_t k = 0; k < stages && c < spline.mesh.cells() && !spline.mesh.joints[c]; ++k) {
        quantities(spline.mesh.nodes[c] + spline.mesh.width(c) * stage_rule().points[k], at.data());
        for (std::size_t j = 0; j < layout.unknowns(); ++j)
          cell[layout.states + j * stages + k] = at[layout.states + j];
      }
    }
    return spline;
  }

  [[nodiscard]] const double* cell(std::size_t c) const { return values.data() + c * layout.stride(); }
  /// Every quantity at x.
  void at(double x, double* quantities) const;
  [[nodiscard]] Spline on(LineMesh other) const;
  /// The largest magnitude of each quantity over the cells that reach into `part`. That of a derivative is at
  /// least what the one below it suggests.
  [[nodiscard]] std::vector<double> sizes(const Interval& part) const;
};

}  // namespace ellix::detail
