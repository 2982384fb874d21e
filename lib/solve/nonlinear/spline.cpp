#include "solve/nonlinear/spline.hpp"

#include <cmath>

#include "formula/simd.hpp"
#include "solve/unrolled.hpp"

namespace ellix::detail {

namespace {

/// In powers of s = 2t - 1, which are well conditioned at this degree.
using Polynomial = std::array<double, stages + 4>;
using Table = std::array<std::array<Polynomial, stages>, 5>;

double value_of(const Polynomial& p, std::size_t terms, double s) {
  double sum = 0;
  for (std::size_t n = terms; n-- > 0;) sum = sum * s + p[n];
  return sum;
}

Table make_table() {
  Table table{};
  const auto node = [](std::size_t k) { return 2 * stage_rule().points[k] - 1; };
  for (std::size_t k = 0; k < stages; ++k) {
    Polynomial p{1};
    for (std::size_t other = 0; other < stages; ++other) {
      for (std::size_t n = stages; other != k && n-- > 0;)
        p[n] = ((n > 0 ? p[n - 1] : 0) - node(other) * p[n]) / (node(k) - node(other));
    }
    table[0][k] = p;
    for (std::size_t r = 1; r < table.size(); ++r) {
      Polynomial& integral = table[r][k];
      for (std::size_t n = 1; n < integral.size(); ++n)
        integral[n] = table[r - 1][k][n - 1] / static_cast<double>(2 * n);
      integral[0] = -value_of(integral, integral.size(), -1);
    }
  }
  return table;
}

/// All of the table's polynomials side by side, and some zeros to fill a vector.
using Lanes = std::array<double, 32>;
using Coefficients = std::array<Lanes, std::tuple_size_v<Polynomial>>;

Coefficients side_by_side(const Table& table) {
  Coefficients coefficients{};
  for (std::size_t lane = 0; lane < table.size() * stages; ++lane) {
    for (std::size_t n = 0; n < coefficients.size(); ++n)
      coefficients[n][lane] = table[lane / stages][lane % stages][n];
  }
  return coefficients;
}

ELLIX_VECTORISED void horner(const Coefficients& coefficients, double s, Lanes& values) {
  const auto value = [&](std::size_t lane) {
    double sum = 0;
    unrolled<std::tuple_size_v<Polynomial>>(
        [&](auto n) { sum = sum * s + coefficients[coefficients.size() - 1 - n][lane]; });
    return sum;
  };
#pragma omp simd
  for (std::size_t lane = 0; lane < values.size(); ++lane) values[lane] = value(lane);
}

}  // namespace

Basis::Basis(double position) : t(position) {
  static const Coefficients coefficients = side_by_side(make_table());
  Lanes values;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  horner(coefficients, 2 * t - 1, values);
  // The integrals are exactly zero at the start.
  for (std::size_t r = 0; r < (t == 0 ? 1 : integrals.size()); ++r)
    std::copy_n(&values[r * stages], stages, integrals[r].begin());
}

const std::vector<Basis>& Basis::of_stages() {
  static const std::vector<Basis> all = [] {
    std::vector<Basis> bases;
    for (std::size_t k = 0; k <= stages; ++k) bases.emplace_back(k < stages ? stage_rule().points[k] : 1);
    return bases;
  }();
  return all;
}

void evaluate_cell(const StateLayout& layout, const double* cell, double h, const Basis& basis,
                   double* values, std::size_t step) {
  for (std::size_t j = 0; j < layout.unknowns(); ++j) {
    const std::size_t order = layout.orders[j];
    const double* state = cell + layout.first[j];
    const double* highest = cell + layout.states + j * stages;
    double power = 1;
    for (std::size_t r = 0; r <= order; ++r, power *= h) {
      double sum = 0;
      for (std::size_t k = 0; k < stages; ++k) sum += basis.integrals[r][k] * highest[k];
      double taylor = r > 0 ? state[order - 1] : 0;
      for (std::size_t e = std::max<std::size_t>(r, 1) - 1; e-- > 0;)
        taylor = state[order - r + e] + taylor * h * basis.t / static_cast<double>(e + 1);
      values[layout.quantity(j, order - r) * step] = taylor + power * sum;
    }
  }
}

std::size_t LineMesh::cell_at(double x) const {
  return static_cast<std::size_t>(std::upper_bound(nodes.begin() + 1, nodes.end() - 1, x) - nodes.begin()) -
         1;
}

std::vector<double> LineMesh::stage_points() const {
  std::vector<double> points(cells() * stages);
  for (std::size_t p = 0; p < points.size(); ++p)
    points[p] = nodes[p / stages] + width(p / stages) * stage_rule().points[p % stages];
  return points;
}

void Spline::at(double x, double* quantities) const {
  const std::size_t c = mesh.cell_at(x);
  evaluate_cell(layout, cell(c), mesh.width(c),
                Basis(std::clamp((x - mesh.nodes[c]) / mesh.width(c), 0.0, 1.0)), quantities);
  if (x >= mesh.nodes.back()) std::copy_n(cell(c + 1), layout.states, quantities);
}

Spline Spline::on(LineMesh other) const {
  return of(layout, std::move(other), [this](double x, double* quantities) { at(x, quantities); });
}

std::vector<double> Spline::sizes(const Interval& part) const {
  std::vector<double> largest(layout.quantities());
  std::vector<double> inside(layout.quantities());
  const std::size_t first = mesh.cell_at(part.low);
  const std::size_t last = mesh.cell_at(part.high);
  for (std::size_t c = first; c <= last; ++c) {
    evaluate_cell(layout, cell(c), mesh.width(c), Basis::of_stages()[stages / 2], inside.data());
    for (std::size_t q = 0; q < largest.size(); ++q) {
      largest[q] = std::max(largest[q], std::abs(inside[q]));
      if (q < layout.states)
        largest[q] = std::max({largest[q], std::abs(cell(c)[q]), std::abs(cell(c + 1)[q])});
    }
  }
  for (std::size_t j = 0; j < layout.unknowns(); ++j) {
    for (std::size_t d = 1; d <= layout.orders[j]; ++d) {
      double& size = largest[layout.quantity(j, d)];
      size = std::max(size, largest[layout.quantity(j, d - 1)] / (mesh.nodes[last + 1] - mesh.nodes[first]));
    }
  }
  return largest;
}

}  // namespace ellix::detail
