#include "assemble/five_point/fluxes.hpp"

#include <algorithm>
#include <cmath>

#include "assemble/five_point/sheet_sources.hpp"
#include "problem/coordinates.hpp"
#include "problem/singular_ends.hpp"

namespace ellix::detail {
namespace {

/// The same grid with a control volume round every node. A periodic axis is cut open.
Plane with_half_cells(const Plane& plane) {
  const auto opened = [](const ControlVolumes& volumes) {
    const auto end = [](End given) { return given == End::regular ? given : End::flux; };
    return ControlVolumes(volumes.axis, end(volumes.low), end(volumes.high));
  };
  return {opened(plane.x), opened(plane.y), plane.open_shares};
}

/// u on a side, and on the line of nodes next to it. Collective.
std::array<std::vector<double>, 2> traces(const NodalSolution& solution, Side side) {
  const Index width = solution.grid.x.cells() + 1;
  const Index height = solution.slabs.rows();
  const IndexRange rows = solution.slabs.of(solution.comm.rank());
  std::array<std::vector<double>, 2> lines;
  for (Index depth = 0; depth < 2; ++depth) {
    std::vector<double>& line = at(lines, depth);
    const bool upright = side.normal == Direction::x;
    const Index place = side.high ? (upright ? width : height) - 1 - depth : depth;
    line.resize(static_cast<std::size_t>(upright ? height : width));
    for (Index j = rows.begin; upright && j < rows.end; ++j)
      at(line, j) = at(solution.u, (j - rows.begin) * width + place);
    if (!upright && rows.contains(place))
      std::copy_n(&at(solution.u, (place - rows.begin) * width), width, line.begin());
    solution.comm.sum(line);
  }
  return lines;
}

/// What leaves a half cell through the boundary, by the way that it comes in.
struct Residual {
  double across = 0;
  double along = 0;
  double made = 0;
};

class Balance {
public:
  Balance(const FivePoint& scheme, const Problem& problem, Convection convection)
      : scheme_(scheme),
        problem_(problem),
        convection_(convection),
        plane_(with_half_cells(scheme.plane())),
        boundary_(plane_, problem.boundary, equation()),
        points_(point_loads(plane_, scheme.form(), problem)) {}

  std::array<std::array<std::vector<double>, 2>, 4> u;

  /// The flux through each piece of a side, from its nodes `mine`.
  [[nodiscard]] std::vector<double> fluxes(Side side, IndexRange mine) const {
    std::vector<double> result(pieces_of(problem_.boundary, side.normal, side.high).size());
    if (mine.size() == 0 || end_at(plane_, side) == End::regular) return result;
    const std::vector<double> unit =
        side_means(plane_, side, quotient(volume_weight(problem_), scheme_.form().weight), std::nullopt,
                   Over::volume, mine);
    const std::vector<double> factor = side_means(plane_, side, terms_along(equation(), side.normal).factor,
                                                  Over::volume, Over::volume, mine);
    for (const PieceLaw& law : boundary_.laws(side)) {
      if (mine.contains(law.node))
        result[law.piece] +=
            std::abs(at(unit, law.node - mine.begin)) * at(factor, law.node - mine.begin) * by_law(side, law);
    }
    const std::vector<SideNode>& nodes = boundary_.of(side);
    if (std::ranges::none_of(nodes, &SideNode::given)) return result;
    const std::vector<Residual> residuals = residuals_of(side, mine);
    for (Index n = mine.begin; n < mine.end; ++n) {
      const Residual& r = at(residuals, n - mine.begin);
      const double flux =
          n == 0 || n + 1 == std::ssize(nodes) ? at_corner(side, n > 0, r) : r.across + r.along + r.made;
      if (at(nodes, n).given) result[at(nodes, n).piece] += std::abs(at(unit, n - mine.begin)) * flux;
    }
    return result;
  }

private:
  [[nodiscard]] const Equation& equation() const { return scheme_.form().equation; }

  [[nodiscard]] static double slope(const ControlVolumes& along, const std::vector<double>& line, Index n) {
    return at(along.slope_low, n) * (at(line, n) - at(line, std::max<Index>(n - 1, 0))) +
           at(along.slope_high, n) * (at(line, std::min(n + 1, along.axis.cells())) - at(line, n));
  }

  [[nodiscard]] double by_law(Side side, const PieceLaw& law) const {
    const ControlVolumes& along = plane_.along(other(side.normal));
    const std::vector<double>& line = u[index(side)][0];
    return at(along.volume, law.node) * (law.conductance * at(line, law.node) - law.inflow +
                                         law.tangential * slope(along, line, law.node));
  }

  [[nodiscard]] double volume_at(Direction direction, bool high) const {
    return high ? plane_.along(direction).volume.back() : plane_.along(direction).volume.front();
  }

  /// (k u_t)_t along a side, next to one of its ends.
  [[nodiscard]] double diffusion_along(Side side, bool high) const {
    const ControlVolumes& along = plane_.along(other(side.normal));
    if (along.axis.cells() < 2) return 0;
    const Index n = high ? along.axis.cells() - 1 : 1;
    return residuals_of(side, {n, n + 1})[0].along /
           (at(along.volume, n) * volume_at(side.normal, side.high));
  }

  /// A corner has one residual for two sides. Each takes what comes in across it, unless the other has a law.
  [[nodiscard]] double at_corner(Side side, bool high, const Residual& r) const {
    const Side next{other(side.normal), high};
    const Index node = side.high ? plane_.along(side.normal).axis.cells() : 0;
    const auto wraps = [&](Side which) { return scheme_.plane().along(which.normal).periodic(); };
    if (at(boundary_.of(next), node).given && (wraps(side) || !wraps(next))) {
      // The values along the two sides tell how the source divides between the directions.
      const double area = volume_at(side.normal, side.high) * volume_at(next.normal, high);
      return r.across +
             (r.made + area * (diffusion_along(side, high) - diffusion_along(next, side.high))) / 2;
    }
    double flux = r.across + r.along + r.made;
    const double factor = side_means(plane_, next, terms_along(equation(), next.normal).factor, Over::volume,
                                     Over::volume, {node, node + 1})[0];
    for (const PieceLaw& law : boundary_.laws(next))
      flux -= law.node == node ? factor * by_law(next, law) : 0;
    return flux;
  }

  [[nodiscard]] std::vector<Residual> residuals_of(Side side, IndexRange mine) const {
    const Direction tangent = other(side.normal);
    const ControlVolumes& along = plane_.along(tangent);
    const ControlVolumes& normal = plane_.along(side.normal);
    const double depth = side.high ? normal.volume.back() : normal.volume.front();
    const double inverse_h = at(normal.inverse_edge, side.high ? normal.count() - 1 : 1);
    const double inward = side.high ? -1 : 1;
    const Index edge_node = side.high ? normal.axis.cells() : 0;
    const AxisTerms& own = terms_along(equation(), side.normal);
    const AxisTerms& others = terms_along(equation(), tangent);
    const auto in_volumes = [&](const Field& field) {
      return side_means(plane_, side, field, Over::volume, Over::volume, mine);
    };
    const auto across = [&](const Field& field, std::optional<Over> over) {
      return side_means(plane_, side, field, over, Over::volume, mine);
    };
    const auto between = [&](const Field& field, Over over) {
      return side_means(plane_, side, field, Over::volume, over, {mine.begin, mine.end + 1});
    };
    const Field offset = slope_offset(problem_.equation, side.normal);
    const std::array volumes{in_volumes(own.factor),
                             in_volumes(others.factor),
                             in_volumes(own.velocity),
                             in_volumes(others.velocity),
                             in_volumes(equation().mixed),
                             in_volumes(equation().reaction),
                             in_volumes(scheme_.weighted(problem_.equation.source))};
    const auto& [factor, factor_t, velocity, velocity_t, mixed, reaction, source] = volumes;
    const std::array links{across(own.conductivity, Over::edge), across(offset, Over::link),
                           across(product(own.conductivity, offset), std::nullopt),
                           between(others.conductivity, Over::edge),
                           between(slope_offset(problem_.equation, tangent), Over::link)};
    const auto& [k, drive, drive_at_side, k_t, drive_t] = links;
    const auto& [line, inner] = u[index(side)];

    std::vector<Residual> residuals(static_cast<std::size_t>(mine.size()));
    for (Index n = mine.begin; n < mine.end; ++n) {
      const auto m = static_cast<std::size_t>(n - mine.begin);
      const double length = at(along.volume, n);
      const CutRows* cuts = scheme_.cuts();
      const auto [column, row] =
          side.normal == Direction::x ? std::pair(edge_node, n) : std::pair(n, edge_node);
      if (cuts != nullptr && !is_active(cuts->geometry().kinds(row)[column])) continue;
      const CutNode* cut = cuts != nullptr ? cuts->geometry().find(column, row) : nullptr;
      // What a link carries, unless a shape cuts it.
      const auto through = [&](Side toward, double difference, double plain) {
        const band::Name link = band_toward(toward);
        return cut == nullptr || cut->links[link].whole ? plain : cuts->weight(*cut, link) * difference;
      };
      Residual& r = residuals[m];
      r.across = through({side.normal, !side.high}, at(inner, n) - at(line, n),
                         length * (link_weight(factor[m] * k[m] * inverse_h,
                                               inward * velocity[m] * depth * inverse_h, convection_) *
                                       (at(inner, n) - at(line, n)) +
                                   inward * factor[m] * (k[m] * drive[m] - drive_at_side[m])));
      for (const Index step : {-1, 1}) {
        const std::size_t edge = step < 0 ? m : m + 1;
        const double inverse = at(along.inverse_edge, step < 0 ? n : n + 1);
        const double rise = inverse > 0 ? inverse * (at(line, n + step) - at(line, n)) : 0;
        r.along +=
            through({tangent, step > 0}, inverse > 0 ? rise / inverse : 0,
                    depth * factor_t[m] * k_t[edge] * (rise + static_cast<double>(step) * drive_t[edge]));
      }
      const double u_t = slope(along, line, n);
      const double u_xy = inward * inverse_h * (slope(along, inner, n) - u_t);
      r.made = (cut != nullptr ? cut->volume.area : depth * length) *
               (source[m] - reaction[m] * at(line, n) - velocity_t[m] * u_t - mixed[m] * u_xy);
      if (cut != nullptr) r.made -= cuts->loss(problem_, *cut, at(line, n));
    }
    for (const auto& [column, row, load] : points_) {
      const auto [place, n] = side.normal == Direction::x ? std::pair(column, row) : std::pair(row, column);
      if (place == edge_node && mine.contains(n)) at(residuals, n - mine.begin).made += load;
    }
    return residuals;
  }

  const FivePoint& scheme_;
  const Problem& problem_;
  Convection convection_;
  Plane plane_;
  BoundaryNodes boundary_;
  std::vector<NodeLoad> points_;
};

}  // namespace

void find_side_fluxes(const FivePoint& scheme, const Problem& problem, Convection convection,
                      NodalSolution& solution) {
  const Comm& comm = solution.comm;
  Balance balance = comm.made([&] { return Balance(scheme, problem, convection); });
  for (const Side side : all_sides) balance.u[index(side)] = traces(solution, side);
  const IndexRange rows = solution.slabs.of(comm.rank());
  std::array<double, 4> totals{};
  for (const Side side : all_sides) {
    const bool holds_row = rows.contains(side.high ? solution.slabs.rows() - 1 : 0);
    const IndexRange mine =
        side.normal == Direction::x ? rows : IndexRange{0, holds_row ? solution.grid.x.cells() + 1 : 0};
    std::vector<double> fluxes = comm.made([&] { return balance.fluxes(side, mine); });
    comm.sum(fluxes);
    for (std::size_t piece = 0; piece < fluxes.size(); ++piece) {
      totals[index(side)] += fluxes[piece];
      const std::string& name = pieces_of(problem.boundary, side.normal, side.high)[piece].name;
      if (!name.empty()) solution.report.named_flux[name] += fluxes[piece];
    }
  }
  for (const Side side : all_sides) {
    // What leaves through one periodic side comes in through the other.
    const double opposite = totals[index({side.normal, !side.high})];
    solution.flux[index(side)] = scheme.plane().along(side.normal).periodic()
                                     ? (totals[index(side)] - opposite) / 2
                                     : totals[index(side)];
  }
}

}  // namespace ellix::detail
