#include "assemble/five_point/sides.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "problem/singular_ends.hpp"

namespace ellix::detail {
namespace {

const char* name_of(Side side) {
  if (side.normal == Direction::x) return side.high ? "right" : "left";
  return side.high ? "top" : "bottom";
}

/// The conditions of one side at a set of points along it.
class SideSamples {
public:
  struct Values {
    Dual a, b, g, c;
  };

  SideSamples(const std::vector<Condition>& pieces, Side side, double position, std::vector<double> points,
              const Variation& variation)
      : pieces_(pieces), side_(side), position_(position), points_(std::move(points)), variation_(variation) {
    for (const Condition& piece : pieces) {
      samples_.push_back(
          {along(piece.where), along(piece.a), along(piece.b), along(piece.g), along(piece.c)});
    }
  }

  [[nodiscard]] std::vector<Dual> along(const Field& field) const {
    const std::vector<double> values = sample_line(field, other(side_.normal), points_, position_);
    std::vector<Dual> result(values.begin(), values.end());
    if (!variation_) return result;
    const std::vector<double> rates =
        sample_line(variation_.rate(field), other(side_.normal), points_, position_);
    for (std::size_t n = 0; n < rates.size(); ++n) result[n].rate = rates[n];
    return result;
  }

  /// The first piece that holds at point n.
  [[nodiscard]] std::size_t piece_at(Index n) const {
    for (std::size_t piece = 0; piece < samples_.size(); ++piece) {
      if (finite(pieces_[piece].where, samples_[piece].where, n).value != 0) return piece;
    }
    throw InputError(
        fmt::format("the {} side has no boundary condition at {}: none of its pieces holds there",
                    name_of(side_), place(n)));
  }

  [[nodiscard]] bool is_dirichlet(std::size_t piece, Index n) const {
    return at(samples_[piece].b, n).value == 0;
  }

  [[nodiscard]] Values values(std::size_t piece, Index n) const {
    const Condition& condition = pieces_[piece];
    const Piece& sampled = samples_[piece];
    const Values result{finite(condition.a, sampled.a, n), finite(condition.b, sampled.b, n),
                        finite(condition.g, sampled.g, n), finite(condition.c, sampled.c, n)};
    if (result.a.value == 0 && result.b.value == 0) {
      throw InputError(
          fmt::format("the condition on the {} side says nothing at {}: the factors of u and of its "
                      "derivative are both zero there",
                      name_of(side_), place(n)));
    }
    return result;
  }

  [[nodiscard]] Dual finite(const Field& field, const std::vector<Dual>& values, Index n) const {
    if (!std::isfinite(at(values, n).value)) {
      const Point point = point_at(n);
      require_finite(field, std::span(&at(values, n).value, 1), std::span(&point.x, 1), point.y);
    }
    return at(values, n);
  }

private:
  struct Piece {
    std::vector<Dual> where, a, b, g, c;
  };

  [[nodiscard]] Point point_at(Index n) const {
    return side_.normal == Direction::x ? Point{position_, at(points_, n)} : Point{at(points_, n), position_};
  }
  [[nodiscard]] std::string place(Index n) const {
    return fmt::format("x = {:.6g}, y = {:.6g}", point_at(n).x, point_at(n).y);
  }

  const std::vector<Condition>& pieces_;
  Side side_;
  double position_;
  std::vector<double> points_;
  const Variation& variation_;
  std::vector<Piece> samples_;
};

/// Sets `conductance` and `inflow`: the means of k a/b and k g/b over each node's stretch of the side.
void add_fluxes(const Plane& plane, Side side, const std::vector<Condition>& pieces,
                const Field& conductivity, const SideSamples& at_nodes, std::vector<SideNode>& nodes,
                std::vector<PieceLaw>& laws, const Variation& variation) {
  // A field that jumps wherever any of the data do, so that the quadrature follows them all.
  Field all_data = conductivity;
  bool insulated = true;
  for (const Condition& piece : pieces) {
    for (const Field& field : {piece.where, piece.a, piece.b, piece.c, piece.g}) {
      if (field.source().may_jump()) all_data = sum(all_data, field);
    }
    insulated = insulated && (is_zero(piece.b) || (is_zero(piece.a) && is_zero(piece.g) && is_zero(piece.c)));
  }
  if (insulated) return;

  const Axis& across = plane.along(side.normal).axis;
  const double end = side.high ? across.nodes.back() : across.nodes.front();
  // Data that jump on the side itself take their value from within.
  const double inward = all_data.source().may_jump() ? 1e-7 : 0;
  const double position = std::lerp(end, side.high ? across.faces.back() : across.faces.front(), inward);
  const Quadrature rule = quadrature(plane, other(side.normal), Over::volume, all_data);
  const SideSamples samples(pieces, side, position, rule.points, variation);
  const std::vector<Dual> k = samples.along(conductivity);

  const IndexRange unknowns = plane.along(other(side.normal)).unknowns;
  for (Index n = 0; n < unknowns.size(); ++n) {
    SideNode& node = at(nodes, unknowns.begin + n);
    if (node.fixed) continue;
    for (Index p = at(rule.starts, n); p < at(rule.starts, n + 1); ++p) {
      std::size_t piece = samples.piece_at(p);
      if (samples.is_dirichlet(piece, p)) piece = at_nodes.piece_at(unknowns.begin + n);
      const auto [a, b, g, c] = samples.values(piece, p);
      if (b.value == 0) continue;
      const std::vector<double>& open = plane.open_shares[index(side)];
      if (!open.empty() && at(open, unknowns.begin + n) == 0) continue;
      const Dual share = (open.empty() ? 1 : at(open, unknowns.begin + n)) * at(rule.weights, p) *
                         samples.finite(conductivity, k, p) / b;
      const PieceLaw& law = laws.emplace_back(PieceLaw{unknowns.begin + n, piece, variation.part(share * a),
                                                       variation.part(share * g), variation.part(share * c)});
      node.conductance += law.conductance;
      node.inflow += law.inflow;
      node.tangential += law.tangential;
    }
  }
}

/// Where the given values jump within a node's stretch of the side, the node takes their mean. Its own value
/// would move the jump by up to half a cell, which is a first-order error everywhere.
void average_jumps(const Axis& along, Side side, double position, const std::vector<Condition>& pieces,
                   std::vector<SideNode>& nodes, const Variation& variation) {
  const Interval range{along.faces.front(), along.faces.back()};
  std::vector<double> jumps;
  for (const Condition& piece : pieces) {
    for (const Field& field : {piece.where, is_zero(piece.b) ? piece.g : Field()}) {
      if (!field.source().may_jump()) continue;
      const std::vector<double> found = field.source().breaks(other(side.normal), range, position);
      jumps.insert(jumps.end(), found.begin(), found.end());
    }
  }
  std::ranges::sort(jumps);
  jumps.erase(std::unique(jumps.begin(), jumps.end()), jumps.end());
  constexpr double one_sided = 1e-9;  // of a stretch: far above the rounding of a jump's position
  for (auto next = jumps.begin(); next != jumps.end();) {
    const Index n = std::ranges::upper_bound(along.faces, *next) - along.faces.begin();
    std::vector<double> cuts{at(along.faces, n - 1)};
    for (; next != jumps.end() && *next < at(along.faces, n); ++next) cuts.push_back(*next);
    cuts.push_back(at(along.faces, n));
    // Each jump adds its height, times the share of the stretch that lies beyond it as seen from the node.
    const double node = at(along.nodes, n);
    const double width = cuts.back() - cuts.front();
    std::vector<double> beside;
    for (std::size_t k = 1; k + 1 < cuts.size(); ++k)
      beside.insert(beside.end(), {cuts[k] - one_sided * width, cuts[k] + one_sided * width});
    // A node right on a jump counts as lying below it.
    const bool on_jump = std::ranges::any_of(cuts.begin() + 1, cuts.end() - 1, [&](double cut) {
      return std::abs(cut - node) < one_sided * width / 2;
    });
    beside.push_back(on_jump && n > 0 ? node - one_sided * width : node);
    const SideSamples samples(pieces, side, position, beside, variation);
    std::vector<double> values;
    for (Index k = 0; k < std::ssize(beside) && samples.is_dirichlet(samples.piece_at(k), k); ++k) {
      const SideSamples::Values given = samples.values(samples.piece_at(k), k);
      values.push_back(variation.part(given.g / given.a));
    }
    if (!at(nodes, n).fixed || values.size() < beside.size()) continue;
    double mean = values.back();
    for (std::size_t k = 1; k + 1 < cuts.size(); ++k)
      mean += (values[2 * k - 1] - values[2 * k - 2]) *
              ((cuts[k] > beside.back() ? cuts.back() : cuts.front()) - cuts[k]) / width;
    at(nodes, n).value = mean;
  }
}

std::vector<SideNode> evaluate_side(const Plane& plane, Side side, const std::vector<Condition>& pieces,
                                    const Field& conductivity, std::vector<PieceLaw>& laws,
                                    const Variation& variation) {
  const End end = end_at(plane, side);
  const ControlVolumes& along = plane.along(other(side.normal));
  if (end == End::periodic) return {};
  std::vector<SideNode> nodes(along.axis.nodes.size());
  if (end == End::regular) return nodes;

  const std::vector<double>& across = plane.along(side.normal).axis.nodes;
  const double h = side.high ? across.back() - across[across.size() - 2] : across[1] - across[0];
  const SideSamples samples(pieces, side, side.high ? across.back() : across.front(), along.axis.nodes,
                            variation);
  const bool has_ghost = plane.along(side.normal).end_slopes[side.high ? 1 : 0] == EndSlope::from_condition;
  for (Index n = 0; n < std::ssize(nodes); ++n) {
    const std::size_t piece = samples.piece_at(n);
    SideNode& node = at(nodes, n);
    node.piece = piece;
    node.fixed = node.given = samples.is_dirichlet(piece, n);
    if (!node.fixed && end != End::eliminated && !has_ghost) continue;
    // a u + b (u - u_inward) / h = g
    const auto [a, b, g, c] = samples.values(piece, n);
    if (!node.fixed)
      std::tie(node.slope, node.biot) = std::pair(variation.part(g / b), variation.part(a / b));
    if (has_ghost) continue;
    node.value = variation.part(g / (a + b / h));
    node.hold = variation.part(a / (a + b / h));
  }
  average_jumps(along.axis, side, side.high ? across.back() : across.front(), pieces, nodes, variation);
  if (along.periodic()) nodes.back() = nodes.front();
  if (end == End::flux) add_fluxes(plane, side, pieces, conductivity, samples, nodes, laws, variation);
  return nodes;
}

}  // namespace

BoundaryNodes::BoundaryNodes(const Plane& plane, const Boundary& boundary, const Equation& equation,
                             const Variation& variation)
    : last_column_(plane.x.axis.cells()), last_row_(plane.y.axis.cells()) {
  for (const Side side : all_sides) {
    eliminated_[index(side)] = end_at(plane, side) == End::eliminated;
    nodes_[index(side)] =
        evaluate_side(plane, side, pieces_of(boundary, side.normal, side.high),
                      terms_along(equation, side.normal).conductivity, laws_[index(side)], variation);
    for (const SideNode& node : of(side)) {
      if (node.fixed) largest_value_ = std::max(largest_value_, std::abs(node.value));
    }
  }
  if (!plane.x.periodic() && !plane.y.periodic()) settle_corners(plane);
}

void BoundaryNodes::linearise(const BoundaryNodes& nodes, const double* iterate) {
  const auto u = [&](Index i, Index j) { return iterate[j * (last_column_ + 1) + i]; };
  // Next to a corner, the node inward of the bottom or the top may be an eliminated one itself.
  const auto settled = [&](Index i, Index j) {
    const SideNode* node = nodes.known(i, j);
    if (node == nullptr) return u(i, j);
    return node->value + (node->fixed ? 0 : (1 - node->hold) * u(i == 0 ? 1 : i - 1, j));
  };
  for (const Side side : all_sides) {
    const bool upright = side.normal == Direction::x;
    const Index inward = side.high ? (upright ? last_column_ : last_row_) - 1 : 1;
    for (Index n = 0; n < std::ssize(of(side)); ++n) {
      SideNode& node = at(nodes_[index(side)], n);
      if (eliminated_[index(side)] && !node.fixed)
        node.value -= node.hold * (upright ? u(inward, n) : settled(n, inward));
      node.hold = at(nodes.of(side), n).hold;
    }
  }
}

void BoundaryNodes::settle_corners(const Plane& plane) {
  std::string averaged;
  for (const bool right : {false, true}) {
    for (const bool top : {false, true}) {
      SideNode& upright = at(nodes_[index({Direction::x, right})], top ? last_row_ : 0);
      SideNode& level = at(nodes_[index({Direction::y, top})], right ? last_column_ : 0);
      if (upright.fixed && level.fixed) {
        if (std::abs(upright.value - level.value) > 1e-7 * largest_value_) {
          averaged +=
              fmt::format("{}{:.6g} and {:.6g} at ({:.6g}, {:.6g})", averaged.empty() ? "" : "; ",
                          upright.value, level.value, at(plane.x.axis.nodes, right ? last_column_ : 0),
                          at(plane.y.axis.nodes, top ? last_row_ : 0));
        }
        upright.value = level.value = (upright.value + level.value) / 2;
      } else if (upright.fixed || level.fixed) {
        upright.value = level.value = (upright.fixed ? upright : level).value;
        upright.hold = level.hold = 1;
        upright.fixed = level.fixed = true;
      }
    }
  }
  if (!averaged.empty())
    warnings_.push_back("boundary values that differ at a corner are averaged there: " + averaged);
}

const SideNode* BoundaryNodes::known(Index i, Index j) const noexcept {
  // The bottom and the top come first: they are filled in last, and so have the corners.
  for (const Side side : {all_sides[2], all_sides[3], all_sides[0], all_sides[1]}) {
    const bool upright = side.normal == Direction::x;
    const Index last = upright ? last_column_ : last_row_;
    if ((upright ? i : j) != (side.high ? last : 0) || of(side).empty()) continue;
    const SideNode& node = at(of(side), upright ? j : i);
    if (node.fixed || eliminated_[index(side)]) return &node;
  }
  return nullptr;
}

}  // namespace ellix::detail
