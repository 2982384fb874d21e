#include "assemble/high_order/high_order.hpp"

#include <algorithm>

#include "assemble/high_order/pieces.hpp"
#include "ellix/error.hpp"
#include "formula/simd.hpp"
#include "problem/singular_ends.hpp"

namespace ellix::detail {
namespace {

Equation with_source(const FivePoint& scheme, const Problem& problem) {
  Equation equation = scheme.form().equation;
  equation.source = product(scheme.form().weight, problem.equation.source);
  return equation;
}

std::vector<CollocationPoint> points_along(const FivePoint& scheme, const Problem& problem,
                                           const Equation& equation, Direction direction, int order) {
  std::vector<CollocationPoint> points = collocation_points(
      scheme.plane().along(direction), collocation_rule(problem, equation, scheme.plane(), direction, order));
  if (direction == Direction::y)
    std::erase_if(points,
                  [&](const CollocationPoint& p) { return !scheme.stencil().rows().contains(p.unknown); });
  return points;
}

/// The nodes that the points' formulas read, and room to read a full window from each.
IndexRange reach_of(const std::vector<CollocationPoint>& points, bool padded) {
  if (points.empty()) return {};
  IndexRange reach{points.front().value.first, points.front().value.first};
  for (const CollocationPoint& point : points) {
    for (const NodeFormula& formula : {point.value, point.upwind[0], point.upwind[1]}) {
      reach = {std::min(reach.begin, formula.first),
               std::max(reach.end, formula.first + (padded ? widest_window : formula.count))};
    }
  }
  return reach;
}

/// A field on each row of points, checked to be finite.
class Sampler {
public:
  Sampler(Field field, const std::vector<double>& x)
      : field_(std::move(field)), x_(x), rows_(field_.source().along(x)) {}

  [[nodiscard]] const double* row(double y) {
    const std::span<const double> values = rows_->row(y);
    require_finite(field_, values, x_, y);
    return values.data();
  }

private:
  Field field_;
  const std::vector<double>& x_;
  std::unique_ptr<RowEvaluator> rows_;
};

/// The condition at a point of a side, as  du/dn = inflow - conductance u - tangential du/dt.  All are zero
/// where u is given.
struct FluxLaw {
  double conductance = 0;
  double inflow = 0;
  bool applies = false;
  double tangential = 0;
};

FluxLaw flux_law(const Boundary& boundary, Side side, const Point& point) {
  const std::vector<Condition>& pieces = pieces_of(boundary, side.normal, side.high);
  const auto value = [&](const Field& field) {
    const double result = field(point.x, point.y);
    require_finite(field, {&result, 1}, {&point.x, 1}, point.y);
    return result;
  };
  const auto piece =
      std::find_if(pieces.begin(), pieces.end(), [&](const Condition& c) { return value(c.where) != 0; });
  const double b = piece != pieces.end() ? value(piece->b) : 0;
  return b == 0 ? FluxLaw{} : FluxLaw{value(piece->a) / b, value(piece->g) / b, true, value(piece->c) / b};
}

/// out = weights . (rows - centre), which is zero for a constant however the weights round.
ELLIX_VECTORISED void combine_rows(const NodeFormula& formula, const NodeBlock& block, const double* centre,
                                   double* out) {
  const Index width = block.width();
  std::fill_n(out, width, 0.0);
  for (Index k = 0; k < formula.count; ++k) {
    const double weight = at(formula.weights, k);
    const double* row = block.row(formula.first + k);
#pragma omp simd
    for (Index i = 0; i < width; ++i) out[i] += weight * (row[i] - centre[i]);
  }
}

struct RowTerms {
  std::array<const double*, 6> coefficients;
  /// At the block's columns: u, u_y for each direction of flow, u_yy, and the central u_y.
  std::array<const double*, 5> lines;
  /// The nodes of the block's first column and of the first unknown.
  Index first_column;
  Index first_unknown;
};

ELLIX_VECTORISED void add_along_x(std::span<const CollocationPoint> points, const RowTerms& row,
                                  double* out) {
  static_assert(widest_window == 8);
  const auto [c, c_x, c_y, c_xx, c_yy, c_xy] = row.coefficients;
  const auto [u, u_y_rising, u_y_falling, u_yy, u_y] = row.lines;
  for (std::size_t p = 0; p < points.size(); ++p) {
    const CollocationPoint& point = points[p];
    const Index node = point.unknown + row.first_unknown - row.first_column;
    const auto difference = [&](const NodeFormula& formula, const double* line) {
      const double* values = line + (formula.first - row.first_column);
      const auto term = [&](std::size_t k) { return formula.weights[k] * (values[k] - line[node]); };
      return ((term(0) + term(4)) + (term(2) + term(6))) + ((term(1) + term(5)) + (term(3) + term(7)));
    };
    const double* upwind_u_y = c_y[p] >= 0 ? u_y_rising : u_y_falling;
    double sum = c[p] * u[node] + c_y[p] * upwind_u_y[node] + c_yy[p] * u_yy[node] +
                 c_xx[p] * difference(point.curvature, u);
    if (c_x[p] != 0) sum += c_x[p] * difference(point.slope_for(c_x[p]), u);
    if (c_xy != nullptr) sum += c_xy[p] * difference(point.slope, u_y);
    if (point.off_node) {
      sum += c[p] * difference(point.value, u) + c_y[p] * difference(point.value, upwind_u_y) +
             c_yy[p] * difference(point.value, u_yy);
    }
    out[point.unknown] += sum;
  }
}

}  // namespace

HighOrder::HighOrder(const FivePoint& low_order, const Problem& problem, int order)
    : low_order_(low_order),
      equation_(with_source(low_order, problem)),
      boundary_(low_order.plane(), problem.boundary, equation_),
      x_(points_along(low_order, problem, equation_, Direction::x, order)),
      y_(points_along(low_order, problem, equation_, Direction::y, order)),
      block_(low_order, boundary_, reach_of(x_, true), reach_of(y_, false)) {
  for (std::vector<double>& line : lines_) line.resize(static_cast<std::size_t>(block_.width()));
  for (std::size_t term = 0; term < term_count; ++term) {
    if (term != u_xy || !is_zero(equation_.mixed))
      terms_[term] = Buffer<double>(std::ssize(x_) * std::ssize(y_));
  }
  sample_coefficients(problem);
  find_fixed_rows();
}

Index HighOrder::row_start(const CollocationPoint& y) const noexcept {
  return (y.unknown - low_order_.stencil().rows().begin) * low_order_.stencil().columns;
}

std::vector<double> HighOrder::x_positions() const {
  std::vector<double> positions(x_.size());
  std::transform(x_.begin(), x_.end(), positions.begin(),
                 [](const CollocationPoint& point) { return point.position; });
  return positions;
}

void HighOrder::sample_coefficients(const Problem& problem) {
  const std::vector<double> positions = x_positions();
  const Equation& e = equation_;
  std::array<Sampler, 9> samplers{
      {{e.x.factor, positions},
       {e.x.conductivity, positions},
       {e.x.conductivity.source().derivative(Direction::x, problem.x), positions},
       {e.x.velocity, positions},
       {e.y.conductivity, positions},
       {e.y.conductivity.source().derivative(Direction::y, problem.y.value()), positions},
       {e.y.velocity, positions},
       {e.mixed, positions},
       {e.reaction, positions}}};
  const Index count = std::ssize(x_);
  for (Index q = 0; q < std::ssize(y_); ++q) {
    const CollocationPoint& y = at(y_, q);
    std::array<const double*, 9> rows{};
    std::transform(samplers.begin(), samplers.end(), rows.begin(),
                   [&](Sampler& sampler) { return sampler.row(y.position); });
    const auto [factor, kx, kx_slope, vx, ky, ky_slope, vy, mixed, reaction] = rows;
    for (Index p = 0; p < count; ++p) {
      const CollocationPoint& x = at(x_, p);
      const double volume = x.volume * y.volume;
      coefficients(u, q)[p] = volume * reaction[p];
      coefficients(u_x, q)[p] = volume * (vx[p] - factor[p] * kx_slope[p]);
      coefficients(u_y, q)[p] = volume * (vy[p] - ky_slope[p]);
      coefficients(u_xx, q)[p] = -volume * factor[p] * kx[p];
      coefficients(u_yy, q)[p] = -volume * ky[p];
      if (terms_[u_xy].size() > 0) coefficients(u_xy, q)[p] = volume * mixed[p];
      if (x.outward != 0) {
        // The two fluxes at a face must have the same multiplier, though the factor may jump there.
        const Index twin = p > 0 && at(x_, p - 1).unknown == x.unknown           ? p - 1
                           : p + 1 < count && at(x_, p + 1).unknown == x.unknown ? p + 1
                                                                                 : p;
        add_flux(problem.boundary, Direction::x, p, q, (factor[p] + factor[twin]) / 2 * kx[p] * y.volume);
      }
      if (y.outward != 0) add_flux(problem.boundary, Direction::y, p, q, ky[p] * x.volume);
    }
  }
}

void HighOrder::add_flux(const Boundary& boundary, Direction normal, Index p, Index q, double weight) {
  const CollocationPoint& x = at(x_, p);
  const CollocationPoint& y = at(y_, q);
  const CollocationPoint& end = normal == Direction::x ? x : y;
  if (end.on_boundary) {
    const Plane& plane = low_order_.plane();
    if (boundary_.known(x.unknown + plane.x.unknowns.begin, y.unknown + plane.y.unknowns.begin) != nullptr)
      return;
    const FluxPoint point{
        {normal, end.outward > 0}, {x.position, y.position}, row_start(y) + x.unknown, weight};
    const FluxLaw law = flux_law(boundary, point.side, point.position);
    if (!law.applies) return;
    coefficients(u, q)[p] += weight * law.conductance;
    coefficients(normal == Direction::x ? u_y : u_x, q)[p] += weight * law.tangential;
    flux_points_.push_back(point);
  }
  coefficients(normal == Direction::x ? u_x : u_y, q)[p] += weight * end.outward;
}

void HighOrder::find_fixed_rows() {
  if (!low_order_.has_fixed_unknowns()) return;
  const Stencil& stencil = low_order_.stencil();
  for (Index j = stencil.rows().begin, n = 0; j < stencil.rows().end; ++j) {
    for (Index i = 0; i < stencil.columns; ++i, ++n) {
      const Index column = i + low_order_.plane().x.unknowns.begin;
      const Index row = j + low_order_.plane().y.unknowns.begin;
      if (boundary_.known(column, row) != nullptr)
        fixed_rows_.push_back({n, column, row, stencil.row(j)[band::row_sum][i]});
    }
  }
}

void HighOrder::require_same_kinds(const BoundaryNodes& boundary) const {
  for (const Side side : all_sides) {
    if (!std::equal(boundary.of(side).begin(), boundary.of(side).end(), boundary_.of(side).begin(),
                    [](const SideNode& a, const SideNode& b) { return a.fixed == b.fixed; })) {
      throw InputError("the kind of a boundary condition has changed since the solver was set up");
    }
  }
}

void HighOrder::integrate_source(const Field& source, double* b) const {
  const std::vector<double> positions = x_positions();
  Sampler sampler(product(low_order_.form().weight, source), positions);
  std::fill_n(b, low_order_.stencil().local_size(), 0.0);
  for (const CollocationPoint& y : y_) {
    const double* values = sampler.row(y.position);
    double* row = b + row_start(y);
    for (const CollocationPoint& x : x_) row[x.unknown] += x.volume * y.volume * *values++;
  }
  for (const FixedRow& row : fixed_rows_) b[row.unknown] = 0;
}

void HighOrder::add_inflow(const Boundary& boundary, double* b) const {
  for (const FluxPoint& point : flux_points_)
    b[point.unknown] += point.weight * flux_law(boundary, point.side, point.position).inflow;
}

void HighOrder::apply_row(Index q, double* out) {
  const CollocationPoint& y = at(y_, q);
  const double* centre = block_.row(y.unknown + low_order_.plane().y.unknowns.begin);
  const auto line = [&](std::size_t index, const NodeFormula& formula, bool needed) {
    if (needed) combine_rows(formula, block_, centre, lines_[index].data());
    return lines_[index].data();
  };
  double* values = line(0, y.value, y.off_node);
  for (Index i = 0; y.off_node && i < block_.width(); ++i) values[i] += centre[i];
  const bool mixed = terms_[u_xy].size() > 0;
  add_along_x(x_,
              {{coefficients(u, q), coefficients(u_x, q), coefficients(u_y, q), coefficients(u_xx, q),
                coefficients(u_yy, q), mixed ? coefficients(u_xy, q) : nullptr},
               {y.off_node ? values : centre, line(1, y.upwind[0], true), line(2, y.upwind[1], true),
                line(3, y.curvature, true), line(4, y.slope, mixed)},
               block_.columns().begin,
               low_order_.plane().x.unknowns.begin},
              out + row_start(y));
}

void HighOrder::apply(const double* unknowns, const BoundaryNodes* boundary, double* out) {
  block_.fill(unknowns, boundary);
  std::fill_n(out, low_order_.stencil().local_size(), 0.0);
  for (Index q = 0; q < std::ssize(y_); ++q) apply_row(q, out);
  for (const FixedRow& row : fixed_rows_) {
    out[row.unknown] = row.size * (unknowns[row.unknown] -
                                   (boundary != nullptr ? boundary->known(row.column, row.row)->value : 0));
  }
}

}  // namespace ellix::detail
