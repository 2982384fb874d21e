// How the five-point scheme ends each axis.
#include <algorithm>
#include <cmath>

#include "assemble/five_point/sides.hpp"
#include "problem/singular_ends.hpp"

namespace ellix::detail {
namespace {

/// Whether the operator is infinite or degenerate on the side, as at the axis of a cylinder.
bool singular_on(const Equation& equation, const Problem& problem, Side side) {
  const Point point = beside(problem, side.normal, side.high, 0);
  const auto value = [&](const Field& field) { return field(point.x, point.y); };
  const auto usable = [&](const AxisTerms& terms) {
    return std::isnormal(value(terms.conductivity) * value(terms.factor)) &&
           std::isfinite(value(terms.velocity));
  };
  return !usable(equation.x) || !usable(equation.y) || !std::isfinite(value(equation.reaction));
}

End choose_end(const Problem& problem, const Equation& equation, Side side, NeumannClosure closure) {
  const std::vector<Condition>& pieces = pieces_of(problem.boundary, side.normal, side.high);
  if (pieces.front().kind == Condition::Kind::periodic) return End::periodic;
  if (pieces.front().kind == Condition::Kind::regular) return End::regular;
  const auto all = [&](auto test) { return std::all_of(pieces.begin(), pieces.end(), test); };
  if (all([](const Condition& piece) { return is_zero(piece.b); })) return End::eliminated;
  const bool insulated = all([](const Condition& piece) { return is_zero(piece.a) && is_zero(piece.g); });
  if (insulated && singular_on(equation, problem, side)) return End::regular;
  return closure == NeumannClosure::first_order ? End::eliminated : End::flux;
}

/// The power of the distance by which a term outgrows the diffusion across a side, or NaN if it is zero.
double growth(const Problem& problem, Side side, const Equation& equation, const Field& term) {
  const AxisTerms& own = terms_along(equation, side.normal);
  const auto ratio = [&](double share) {
    const auto [x, y] = beside(problem, side.normal, side.high, share);
    return term(x, y) / (own.factor(x, y) * own.conductivity(x, y));
  };
  return std::log10(ratio(1e-7) / ratio(1e-5)) / 2;
}

Field diffusion_along(Side side, const Equation& equation) {
  const AxisTerms& terms = terms_along(equation, other(side.normal));
  return product(terms.factor, terms.conductivity);
}

/// Where the other terms grow as 1/d, as in  x u_xx + 3 u_x + u_yy,  only a slope of u can balance them.
bool has_slope(const Problem& problem, Side side, const BalanceForm& form) {
  const std::array terms{diffusion_along(side, form.equation), form.equation.reaction,
                         product(form.weight, problem.equation.source)};
  return !is_centre(problem, side, form.equation) && std::ranges::any_of(terms, [&](const Field& term) {
    return std::abs(growth(problem, side, form.equation, term) - 1) < 0.1;
  });
}

/// A ghost node is more accurate than a one-sided difference. It needs one smooth condition along the side,
/// and keeps the sign of a Robin term only while the cell Péclet number is small.
bool suits_ghost(const Problem& problem, Side side, const Equation& equation, const Grid& grid) {
  const std::vector<Condition>& pieces = pieces_of(problem.boundary, side.normal, side.high);
  const Condition& piece = pieces.front();
  const AxisTerms& own = terms_along(equation, side.normal);
  const auto jumps = [](const Field& field) { return field.source().may_jump(); };
  if ((is_zero(own.velocity) && is_zero(equation.mixed)) || pieces.size() > 1 || !problem.shapes.empty() ||
      !is_zero(piece.c) || std::ranges::any_of(std::array{piece.a, piece.b, piece.g}, jumps)) {
    return false;
  }
  const std::vector<double>& across = (side.normal == Direction::x ? grid.x : grid.y.value()).nodes;
  const std::vector<double>& along = (side.normal == Direction::x ? grid.y.value() : grid.x).nodes;
  const double h = side.high ? across.back() - across[across.size() - 2] : across[1] - across[0];
  const auto all_within = [&](const Field& field, double bound) {
    return std::ranges::all_of(
        sample_line(field, other(side.normal), along, side.high ? across.back() : across.front()),
        [&](double value) { return std::abs(value) * h <= bound; });
  };
  return all_within(quotient(own.velocity, product(own.factor, own.conductivity)), 1) &&
         all_within(quotient(piece.a, piece.b), 1) && all_within(quotient(piece.g, piece.b), 1e300);
}

}  // namespace

bool is_centre(const Problem& problem, Side side, const Equation& equation) {
  // With a lower power than 1/r^2, u may vary along the side.
  return growth(problem, side, equation, diffusion_along(side, equation)) > 1.85;
}

End end_at(const Plane& plane, Side side) {
  const ControlVolumes& volumes = plane.along(side.normal);
  return side.high ? volumes.high : volumes.low;
}

Plane make_plane(const Grid& grid, const Problem& problem, const BalanceForm& form, const Options& options) {
  const auto volumes = [&](Direction direction, const Axis& axis) {
    std::array<End, 2> ends{};
    std::array<EndSlope, 2> slopes{};
    for (const std::size_t k : {0U, 1U}) {
      const Side side{direction, k == 1};
      ends[k] = choose_end(problem, form.equation, side, options.neumann);
      if (ends[k] == End::regular && !has_slope(problem, side, form)) slopes[k] = EndSlope::from_zero;
      if (ends[k] == End::flux && options.convection == Convection::central &&
          suits_ghost(problem, side, form.equation, grid))
        slopes[k] = EndSlope::from_condition;
    }
    return ControlVolumes(axis, ends[0], ends[1], slopes);
  };
  return {volumes(Direction::x, grid.x), volumes(Direction::y, grid.y.value())};
}

}  // namespace ellix::detail
