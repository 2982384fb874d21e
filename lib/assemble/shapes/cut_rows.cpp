#include "assemble/shapes/cut_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "assemble/five_point/terms.hpp"
#include "assemble/shapes/thin_parts.hpp"
#include "ellix/error.hpp"
#include "formula/lockstep.hpp"
#include "problem/coordinates.hpp"

namespace ellix::detail {

namespace {

/// The balance form makes a typical diagonal about one, and so is that of a node with a given value. Behind a
/// wall it is far smaller: multigrid interpolates from such nodes, and they must not tie the domain to zero.
constexpr double absent_diagonal = 1e-6;

}  // namespace

CutRows::CutRows(const Comm& comm, std::shared_ptr<const ShapeSet> shapes, const Problem& problem,
                 const Plane& plane, const BalanceForm& form, IndexRange rows, Convection convection)
    : shapes_(std::move(shapes)),
      plane_(plane),
      form_(form),
      convection_(convection),
      y_length_(y_length(problem)),
      geometry_(comm, shapes_, plane, rows, y_length_) {
  std::vector<double> touched(shapes_->count() + 1U);
  comm.together([&] {
    const auto found = results_in_lockstep(geometry_.nodes().size(),
                                           [&](std::size_t n) { return contacts_of(geometry_.nodes()[n]); });
    for (const std::vector<Contact>& own : found) contacts_.insert(contacts_.end(), own.begin(), own.end());
    for (const Contact& contact : contacts_) touched[contact.shape] = 1;
  });
  comm.max(touched);
  may_resonate_ = comm.any(
      std::ranges::any_of(contacts_, [](const Contact& contact) { return contact.conductance < 0; }));
  warnings_ = comm.made([&] { return thin_part_warnings(*shapes_, {plane.x.axis, plane.y.axis}, touched); });
  if (comm.any(anisotropic_))
    warnings_.emplace_back(
        "the diffusion differs between the axes, so u_n on a shape was taken as the flux through its edge, "
        "over the conductivity along its normal");
}

double CutRows::value(const Field& field, const Point& point) const {
  const auto [x, y] = shapes_->wrapped(point);
  const double result = field(x, y);
  if (!std::isfinite(result)) require_finite(field, {&result, 1}, {&x, 1}, y);
  return result;
}

Dual CutRows::value(const Field& field, const Point& point, const Variation& variation) const {
  return {value(field, point), variation ? value(variation.rate(field), point) : 0};
}

/// The diffusion and the drift of the link's open part, at its full length.
std::array<Dual, 2> CutRows::link_terms(const CutNode& node, std::size_t k,
                                        const Variation& variation) const {
  const Link& link = node.links[k];
  if (link.width == 0) return {1, 0};
  const AxisTerms& terms = k < 2 ? form_.equation.x : form_.equation.y;
  return {value(terms.factor, node.volume.centroid, variation) *
              value(terms.conductivity, link.sample, variation) * link.width / std::abs(link.step),
          value(terms.velocity, link.sample, variation) * std::copysign(link.width, link.step) / 2};
}

double CutRows::weight(const CutNode& node, std::size_t k, const Variation& variation) const {
  if (node.links[k].width == 0 || node.links[k].shape != 0) return 0;
  const auto [diffusion, drift] = link_terms(node, k, variation);
  return variation.part(link_weight(diffusion, drift, convection_));
}

std::vector<Contact> CutRows::contacts_of(const CutNode& node) {
  std::vector<Contact> contacts;
  if (!is_active(node.kind)) return contacts;
  for (std::size_t k = 0; k < node.links.size(); ++k) {
    const Link& link = node.links[k];
    if (link.shape != 0 && link.width > 0)
      contacts.push_back({.node = &node, .shape = link.shape, .at = link.end, .link = k});
  }
  for (const Chord& chord : node.volume.chords) {
    const Point middle = between(chord.from, chord.to, 0.5);
    if (chord.to.x != chord.from.x || (chord.to.y - chord.from.y) * value(y_length_, middle) != 0)
      contacts.push_back({.node = &node, .shape = chord.shape, .at = middle, .chord = &chord});
  }
  for (Contact& contact : contacts) {
    const Law found = contact.link ? link_law(node, *contact.link, {}) : chord_law(node, *contact.chord, {});
    contact.conductance = found.conductance.value;
    contact.gain = found.gain.value;
    contact.in_row = found.in_row.value;
    anisotropic_ = anisotropic_ || found.anisotropic;
  }
  return contacts;
}

CutRows::Law CutRows::law(const Contact& contact, const Variation& variation) const {
  if (!variation) return {contact.conductance, contact.gain, contact.in_row};
  return contact.link ? link_law(*contact.node, *contact.link, variation)
                      : chord_law(*contact.node, *contact.chord, variation);
}

CutRows::Law CutRows::link_law(const CutNode& node, std::size_t k, const Variation& variation) const {
  const Link& link = node.links[k];
  const Condition& condition = (*shapes_)[link.shape].condition;
  const Dual a = value(condition.a, link.end, variation);
  if (a.value == 0)
    throw InputError(
        fmt::format("the condition on the shape '{}' gives no value at ({:g}, {:g}); split the shape in two",
                    (*shapes_)[link.shape].name, link.end.x, link.end.y));
  // A stiff Robin condition is a value at a slip length b/a beyond the edge.
  const Dual slip = value(condition.b, link.end, variation) / a /
                    (link.cosine * std::abs(link.step) * (k < 2 ? 1 : value(y_length_, link.end)));
  const auto [diffusion, drift] = link_terms(node, k, variation);
  const Dual conductance = diffusion / (link.reach + slip);
  return {conductance, conductance / a, link_weight(diffusion, drift, convection_) / diffusion};
}

CutRows::Law CutRows::chord_law(const CutNode& node, const Chord& chord, const Variation& variation) const {
  const Point middle = between(chord.from, chord.to, 0.5);
  const double scale = value(y_length_, middle);
  // The outward normal times the length, in true lengths.
  const Point normal{(chord.to.y - chord.from.y) * scale, chord.from.x - chord.to.x};
  const double length = std::hypot(normal.x, normal.y);
  const Point n{normal.x / length, normal.y / length};
  // Coefficients are taken on the open side of the edge, which a chord may miss.
  const Equation& e = form_.equation;
  const Point inner = between(middle, node.volume.centroid, e.x.conductivity.source().may_jump() ? 0.2 : 0);
  const auto within = [&](const Field& field) { return value(field, inner, variation); };
  const Dual kx = within(e.x.factor) * within(e.x.conductivity) / scale;
  const Dual ky = within(e.y.conductivity) * scale;
  const Dual k = kx * n.x * n.x + ky * n.y * n.y;
  const Dual speed = within(e.x.velocity) * n.x / scale + within(e.y.velocity) * n.y;
  // The edge lies this far from the node, where u differs by that times du/dn.
  const double distance = (middle.x - node.position.x) * n.x + (middle.y - node.position.y) * scale * n.y;
  const Condition& condition = (*shapes_)[chord.shape].condition;
  const Dual a = value(condition.a, middle, variation);
  const Dual gain = k * length / (value(condition.b, middle, variation) + a * distance);
  const Dual carried = speed * distance / k;
  return {gain * a, gain, 1 - (carried.value < 0.5 ? carried : 0.5),
          std::abs(kx.value - ky.value) > 1e-3 * kx.value};
}

bool CutRows::is_repeat(const CutNode& node) const {
  return (plane_.x.periodic() && node.column == plane_.x.axis.cells()) ||
         (plane_.y.periodic() && node.row == plane_.y.axis.cells());
}

Index CutRows::unknown_of(const CutNode& node, IndexRange rows) const {
  if (!plane_.x.unknowns.contains(node.column) || !plane_.y.unknowns.contains(node.row)) return -1;
  return (node.row - plane_.y.unknowns.begin - rows.begin) * plane_.x.count() + node.column -
         plane_.x.unknowns.begin;
}

void CutRows::rewrite_rows(Stencil& stencil, const Variation& variation) const {
  const IndexRange rows = stencil.rows();
  const auto entry = [&](std::size_t name, const CutNode& node) -> double& {
    return stencil.bands[name].values(node.row -
                                      plane_.y.unknowns.begin)[node.column - plane_.x.unknowns.begin];
  };
  for (std::size_t name = 0; name < stencil.band_count(); ++name) stencil.bands[name].make_own_array();
  const Field reaction = variation.part(form_.equation.reaction);
  each_in_lockstep(geometry_.nodes(), [&](const CutNode& node) {
    if (unknown_of(node, rows) < 0 || !is_active(node.kind)) return;
    for (std::size_t k = 0; k < node.links.size(); ++k) {
      if (!node.links[k].whole) entry(k, node) = weight(node, k, variation);
    }
    if (!node.volume.whole)
      entry(band::row_sum, node) = node.volume.area * value(reaction, node.volume.centroid);
  });
  for (const Contact& contact : contacts_) {
    if (unknown_of(*contact.node, rows) < 0) continue;
    const Law found = law(contact, variation);
    entry(band::row_sum, *contact.node) += variation.part(found.in_row * found.conductance);
  }
}

void CutRows::change(Stencil& stencil, const BoundaryNodes& boundary) {
  const IndexRange rows = stencil.rows();
  stencil.comm.together([&] { rewrite_rows(stencil, {}); });
  seal_pockets(stencil, boundary);
  for (Index j = rows.begin; j < rows.end; ++j) {
    const NodeKind* kinds = kinds_of_unknowns(j);
    std::array<double*, 5> bands{};
    for (std::size_t name = 0; name < bands.size(); ++name) bands[name] = stencil.bands[name].values(j);
    for (Index i = 0; i < stencil.columns; ++i) {
      if (is_active(kinds[i])) continue;
      for (double* band : bands) band[i] = 0;
      bands[band::row_sum][i] = kinds[i] == NodeKind::value ? 1 : absent_diagonal;
    }
  }
}

void CutRows::seal_pockets(Stencil& stencil, const BoundaryNodes& boundary) {
  // A part that borders on a value is fixed by it, so only other shapes can seal one off.
  bool any_wall = false;
  for (ShapeNumber shape = 1; shape <= shapes_->count(); ++shape)
    any_wall = any_wall || !geometry_.gives_value(shape);
  if (!any_wall && stencil.comm.any(!contacts_.empty())) return;
  const IndexRange rows = stencil.rows();
  const Buffer<bool> present(stencil.columns);
  // A fixed unknown fixes its part too. Its row is rewritten later, so it can be marked by a row sum.
  pockets_ = find_pockets(stencil, [&](Index j) {
    const NodeKind* kinds = kinds_of_unknowns(j);
    for (Index i = 0; i < stencil.columns; ++i) present[i] = is_active(kinds[i]);
    const Index step = j == 0 || j + 1 == stencil.slabs.rows() ? 1 : std::max<Index>(stencil.columns - 1, 1);
    for (Index i = 0; i < stencil.columns; i += step) {
      if (boundary.known(i + plane_.x.unknowns.begin, j + plane_.y.unknowns.begin) != nullptr)
        stencil.bands[band::row_sum].values(j)[i] += 1;
    }
    return present.data();
  });
  for (const Run& run : pockets_.runs) {
    const NodeKind* kinds = kinds_of_unknowns(run.row);
    if (std::find(kinds + run.columns.begin, kinds + run.columns.end, NodeKind::open) !=
        kinds + run.columns.end)
      sealed_.push_back(run);
    const Index first = plane_.x.unknowns.begin;
    geometry_.remove(run.row + plane_.y.unknowns.begin, {run.columns.begin + first, run.columns.end + first});
  }
  std::erase_if(contacts_, [](const Contact& contact) {
    return contact.node->kind == NodeKind::absent && contact.conductance != 0;
  });
  if (stencil.comm.any(!sealed_.empty() && rows.size() > 0)) {
    warnings_.push_back(fmt::format(
        "the shapes seal off {} pocket{} from every condition that could fix u there, so u is left out (NaN)",
        pockets_.count, pockets_.count == 1 ? "" : "s"));
  }
}

void CutRows::change_source(const Field& source, IndexRange rows, double* b) const {
  each_in_lockstep(geometry_.nodes(), [&](const CutNode& node) {
    const Index unknown = unknown_of(node, rows);
    if (unknown >= 0 && is_active(node.kind) && !node.volume.whole)
      b[unknown] = node.volume.area * value(source, node.volume.centroid);
  });
}

void CutRows::complete(const Problem& problem, IndexRange rows, double* b, const Variation& variation) const {
  const Index columns = plane_.x.count();
  const std::vector<double> loads = results_in_lockstep(contacts_.size(), [&](std::size_t n) {
    const Contact& contact = contacts_[n];
    if (unknown_of(*contact.node, rows) < 0) return 0.0;
    const Law found = law(contact, variation);
    return variation.part(found.in_row * found.gain *
                          value(problem.shapes[contact.shape - 1U].condition.g, contact.at, variation));
  });
  for (std::size_t n = 0; n < loads.size(); ++n) {
    if (loads[n] != 0) b[unknown_of(*contacts_[n].node, rows)] += loads[n];
  }
  if (variation) return;
  for (const Run& run : sealed_) {
    const double* row = b + (run.row - rows.begin) * columns;
    const double* source =
        std::find_if(row + run.columns.begin, row + run.columns.end, [](double load) { return load != 0; });
    if (source == row + run.columns.end) continue;
    throw IllPosed(
        fmt::format("the shapes seal off a pocket near ({:.4g}, {:.4g}) that has a source or an inflow, but "
                    "no condition that could fix u or let it out",
                    at(plane_.x.axis.nodes, source - row + plane_.x.unknowns.begin),
                    at(plane_.y.axis.nodes, run.row + plane_.y.unknowns.begin)));
  }
}

void CutRows::clear_absent(IndexRange rows, double* b) const {
  for (Index j = rows.begin; j < rows.end; ++j) {
    const NodeKind* kinds = kinds_of_unknowns(j);
    const Index count = plane_.x.count();
    for (Index i = 0; i < count; ++i) {
      if (!is_active(kinds[i])) b[i] = 0;
    }
    b += count;
  }
}

double CutRows::loss(const Problem& problem, const CutNode& node, double u) const {
  double sum = 0;
  const auto first = std::ranges::lower_bound(contacts_, &node, {}, &Contact::node);
  for (const Contact& contact :
       std::span(first, std::ranges::upper_bound(contacts_, &node, {}, &Contact::node)))
    sum +=
        contact.in_row * (contact.conductance * u -
                          contact.gain * value(problem.shapes[contact.shape - 1U].condition.g, contact.at));
  return sum;
}

}  // namespace ellix::detail
