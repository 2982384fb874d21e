#include "assemble/shapes/geometry.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "ellix/error.hpp"
#include "formula/lockstep.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {
namespace {

/// A link is never shorter than 2^-halvings of a cell, which moves an edge by less than the solver's error.
constexpr int halvings_for_links = 22;
/// A smaller share of a volume or a face is the hair by which points are moved.
constexpr double sliver = 2e-5;

/// The cosine between a link and the normal of the edge that it ends on, from the edge's tilt close by.
double cosine_at(const Closer& closer, const Point& end, const Point& step, const Point& aside) {
  constexpr double offset = 0.005;
  constexpr double reach = 0.25;
  const auto point = [&](double along) {
    return Point{end.x + along * step.x + offset * aside.x, end.y + along * step.y + offset * aside.y};
  };
  const bool found = closer(point(-reach)) == 0 && closer(point(reach)) != 0;
  const double shift =
      found ? reach * (2 * edge_between(closer, point(-reach), point(reach), halvings_for_links) - 1) : reach;
  return 1 / std::hypot(1.0, shift * std::hypot(step.x, step.y) / (offset * std::hypot(aside.x, aside.y)));
}

}  // namespace

Index Geometry::Line::wrapped(Index node) const {
  const Index cells = axis.cells();
  return periodic ? (node % cells + cells) % cells : std::clamp<Index>(node, 0, cells);
}

double Geometry::Line::node(Index k) const {
  const Index turns = periodic ? (k - wrapped(k)) / axis.cells() : 0;
  return at(axis.nodes, wrapped(k)) + static_cast<double>(turns) * axis.length();
}

Interval Geometry::Line::volume(Index k) const {
  const auto face = [this](Index cell) {
    if (!periodic && (cell < 0 || cell >= axis.cells())) return node(cell);
    return node(cell) + at(axis.faces, wrapped(cell)) - at(axis.nodes, wrapped(cell));
  };
  return {face(k - 1), face(k)};
}

Geometry::Geometry(const Comm& comm, std::shared_ptr<const ShapeSet> shapes, const Plane& plane,
                   IndexRange rows, const Field& y_length)
    : shapes_(std::move(shapes)),
      x_{plane.x.axis, plane.x.periodic()},
      y_{plane.y.axis, plane.y.periodic()},
      rows_(rows),
      width_(plane.x.axis.cells() + 1) {
  comm.together([&] {
    number_nodes();
    list_cut_nodes();
  });
  choose_treatments(comm, y_length);
  comm.together([&] {
    kinds_.resize(static_cast<std::size_t>(numbers_.size()));
    std::ranges::transform(numbers_.span(), kinds_.begin(), [this](ShapeNumber shape) {
      return shape == 0 ? NodeKind::open : gives_value_[shape] ? NodeKind::value : NodeKind::absent;
    });
    each_in_lockstep(nodes_, [this](CutNode& node) { classify(node); });
    std::erase_if(nodes_, [this](const CutNode& node) { return !rows_.contains(node.row); });
    each_in_lockstep(nodes_, [this](CutNode& node) {
      for (std::size_t k = 0; k < node.links.size() && is_active(node.kind); ++k)
        node.links[k] = link(node, band::neighbours[k]);
    });
  });
  if (!comm.any(std::find(kinds(rows.begin), kinds(rows.end), NodeKind::open) != kinds(rows.end)))
    throw InputError(
        "the shapes cover the whole domain, and leave nothing to solve on; a shape is the part that is cut "
        "out");
}

void Geometry::number_nodes() {
  numbers_ = Buffer<ShapeNumber>((rows_.size() + 2 * margin) * width_);
  ShapeSet::Rows rows(*shapes_, x_.axis.nodes);
  for (Index j = rows_.begin - margin; j < rows_.end + margin; ++j)
    rows.fill(y_.node(j), numbers_.span().subspan(offset(0, j), static_cast<std::size_t>(width_)));
}

void Geometry::list_cut_nodes() {
  std::vector<std::pair<Index, Index>> places;
  const auto mark = [&](IndexRange columns, IndexRange rows) {
    for (Index j = std::max(rows.begin, rows_.begin - 1); j < std::min(rows.end, rows_.end + 1); ++j) {
      for (Index i = columns.begin; i < columns.end && (y_.periodic || y_.wrapped(j) == j); ++i) {
        places.emplace_back(j, x_.wrapped(i));
        if (x_.periodic && x_.wrapped(i) == 0) places.emplace_back(j, width_ - 1);
      }
    }
  };
  for (Index j = rows_.begin - 2; j <= rows_.end; ++j) {
    const ShapeNumber* row = numbers_.data() + offset(0, j);
    for (Index i = 0; i + 1 < width_; ++i) {
      // Most stretches hold no edge, and are passed over eight nodes at a time.
      while (i + 9 < width_ && std::memcmp(row + i, row + i + 1, 8) == 0 &&
             std::memcmp(row + i, row + i + width_, 8) == 0 && row[i + 8] == row[i + 8 + width_])
        i += 8;
      if (row[i] != row[i + 1] || row[i] != row[i + width_] || row[i] != row[i + width_ + 1])
        mark({i, i + 2}, {j, j + 2});
    }
  }
  for (ShapeNumber shape = 1; shape <= shapes_->count(); ++shape) {
    const std::vector<Point>& points = (*shapes_)[shape].line;
    for (std::size_t k = 1; k < points.size(); ++k) {
      // Halving a segment until each part lies in neighbouring cells finds all cells that it passes.
      for (std::vector<std::pair<Point, Point>> parts{{points[k - 1], points[k]}}; !parts.empty();) {
        const auto [from, to] = parts.back();
        parts.pop_back();
        const auto [i0, i1] = std::minmax({cell_at(x_.axis, from.x), cell_at(x_.axis, to.x)});
        const auto [j0, j1] = std::minmax({cell_at(y_.axis, from.y), cell_at(y_.axis, to.y)});
        if (i1 - i0 > 1 || j1 - j0 > 1) {
          parts.insert(parts.end(), {{from, between(from, to, 0.5)}, {between(from, to, 0.5), to}});
          continue;
        }
        for (const Index turn : {Index{-1}, Index{0}, Index{1}}) {
          if (turn == 0 || y_.periodic)
            mark({i0 - 1, i1 + 2}, {j0 - 1 + turn * y_.axis.cells(), j1 + 2 + turn * y_.axis.cells()});
        }
      }
    }
  }
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  nodes_.reserve(places.size());
  for (const auto& [row, column] : places)
    nodes_.push_back({.column = column, .row = row, .position = position(column, row)});
}

void Geometry::choose_treatments(const Comm& comm, const Field& y_length) {
  // Above a cell Biot number of one, a ghost node's extrapolation to the edge could change the term's sign.
  std::vector<double> biot(shapes_->count() + 1U);
  comm.together([&] {
    each_in_lockstep(nodes_, [&](const CutNode& node) {
      const ShapeNumber shape = numbers_.data()[offset(node.column, node.row)];
      if (shape == 0 || is_zero((*shapes_)[shape].condition.b)) return;
      const Condition& condition = (*shapes_)[shape].condition;
      const auto [x, y] = shapes_->wrapped(node.position);
      const Interval wide = x_.volume(node.column);
      const Interval high = y_.volume(node.row);
      const double size = std::max(wide.high - wide.low, (high.high - high.low) * y_length(x, y));
      const double own = size * condition.a(x, y) / condition.b(x, y);
      biot[shape] = std::max(biot[shape], own);
    });
  });
  comm.max(biot);
  for (ShapeNumber shape = 1; shape <= shapes_->count(); ++shape)
    gives_value_[shape] = is_zero((*shapes_)[shape].condition.b) || biot[shape] > 1;
}

Geometry::Shapes Geometry::exposed(Index column, Index row) const {
  Shapes found;
  for (Index j = row - 2; j <= row + 2; ++j) {
    for (Index i = column - 2; i <= column + 2; ++i)
      found.set(numbers_.data()[offset(i >= 0 && i < width_ ? i : x_.wrapped(i), j)]);
  }
  return found.reset(0);
}

Closer Geometry::closer(Index column, Index row, bool of_values) const {
  std::vector<ShapeNumber> near;
  const Shapes found = exposed(column, row);
  for (ShapeNumber shape = 1; shape <= shapes_->count(); ++shape) {
    if (found[shape] && gives_value_[shape] == of_values) near.push_back(shape);
  }
  return [this, near](const Point& point) {
    const auto first =
        std::ranges::find_if(near, [&](ShapeNumber shape) { return shapes_->holds(shape, point); });
    return first == near.end() ? ShapeNumber{0} : *first;
  };
}

void Geometry::classify(CutNode& node) {
  const Interval x = x_.volume(node.column);
  const Interval y = y_.volume(node.row);
  const Shapes near = exposed(node.column, node.row);
  const Closer values = closer(node.column, node.row, true);
  const Closer walls = closer(node.column, node.row, false);
  const double full = (x.high - x.low) * (y.high - y.low);
  node.volume =
      (near & ~gives_value_).any() ? open_part(walls, x, y, node.position) : OpenPart{full, node.position};
  node.outside = {node.volume.area, node.volume.centroid, {}, node.volume.whole};
  if ((near & gives_value_).any()) {
    node.outside = open_part([&](const Point& point) { return std::max(values(point), walls(point)); }, x, y,
                             node.position);
    node.outside.chords = {};
  }
  node.shape = values(node.position);
  const bool inside = numbers_.data()[offset(node.column, node.row)] != 0;
  node.kind = node.shape != 0                                                       ? NodeKind::value
              : node.volume.pinched || (inside && node.volume.area < sliver * full) ? NodeKind::absent
              : inside                                                              ? NodeKind::ghost
                                                                                    : NodeKind::open;
  kinds_[offset(node.column, node.row)] = node.kind;
  for (ShapeNumber shape = 1; shape <= shapes_->count() && node.shape == 0; ++shape)
    node.shape = near[shape] && gives_value_[shape] ? shape : 0;
}

Link Geometry::link(const CutNode& node, const band::Neighbour& toward) const {
  const Index column = node.column + toward.dx;
  const Index row = node.row + toward.dy;
  if ((!x_.periodic && x_.wrapped(column) != column) || (!y_.periodic && y_.wrapped(row) != row)) return {};
  const Point next = position(column, row);
  const Point step{next.x - node.position.x, next.y - node.position.y};
  const NodeKind neighbour = kinds_[offset(x_.wrapped(column), row)];
  if (neighbour == NodeKind::absent) return {.whole = false};

  // Both ends of a link must find the same face, so it is seen from the lower one.
  const Index i = std::min(node.column, column);
  const Index j = std::min(node.row, row);
  const Interval x = x_.volume(i);
  const Interval y = y_.volume(j);
  const bool is_x = toward.dx != 0;
  const double length = is_x ? y.high - y.low : x.high - x.low;
  const Aperture open =
      aperture(closer(i, j, false), is_x ? Point{x.high, y.low} : Point{x.low, y.high},
               is_x ? Point{x.high, node.position.y} : Point{node.position.x, y.high}, {x.high, y.high});
  Link link{
      .width = open.share < sliver ? 0 : open.share * length, .sample = open.centre, .step = step.x + step.y};

  const ShapeSet::Hit hit = shapes_->first_line(node.position, next);
  link.shape = hit.shape;
  link.reach = std::max(hit.share, std::ldexp(1.0, -halvings_for_links));
  if (hit.shape == 0 && neighbour == NodeKind::value) {
    const Closer values = closer(column, row, true);
    link.reach = edge_between(values, node.position, next, halvings_for_links);
    link.shape = values(
        between(node.position, next, std::min(1.0, link.reach + std::ldexp(1.0, -halvings_for_links))));
    if (link.shape == 0) link.shape = values(next);
    if (!is_zero((*shapes_)[link.shape].condition.b))
      link.cosine = cosine_at(values, between(node.position, next, link.reach), step,
                              is_x ? Point{0, length} : Point{length, 0});
  }
  link.whole =
      link.shape == 0 && open.share > 1 - 1e-12 && neighbour == NodeKind::open && node.kind == NodeKind::open;
  link.end = between(node.position, next, link.reach);
  const Point halfway = between(node.position, next, link.reach / 2);
  if (link.shape != 0) (is_x ? link.sample.x : link.sample.y) = is_x ? halfway.x : halfway.y;
  return link;
}

const CutNode* Geometry::find(Index column, Index row) const {
  const auto place = [](const CutNode& node) { return std::pair(node.row, node.column); };
  const auto found = std::ranges::lower_bound(nodes_, std::pair(row, column), {}, place);
  return found != nodes_.end() && place(*found) == std::pair(row, column) ? &*found : nullptr;
}

std::vector<double> Geometry::open_shares(Side side) const {
  const bool upright = side.normal == Direction::x;
  const Line& along = upright ? y_ : x_;
  const Axis& across = (upright ? x_ : y_).axis;
  const double place = side.high ? across.nodes.back() : across.nodes.front();
  const auto point = [&](double t) { return upright ? Point{place, t} : Point{t, place}; };
  const Closer any = [this](const Point& p) { return shapes_->first_at(p); };
  return results_in_lockstep(along.axis.nodes.size(), [&](std::size_t k) {
    const auto n = static_cast<Index>(k);
    const ShapeNumber own = any(point(along.node(n)));
    const Closer walls = [&](const Point& p) { return gives_value_[any(p)] ? ShapeNumber{0} : any(p); };
    return gives_value_[own] ? 0
                             : aperture(walls, point(along.volume(n).low), point(along.node(n)),
                                        point(along.volume(n).high))
                                   .share;
  });
}

void Geometry::remove(Index row, IndexRange columns) {
  std::fill(&kinds_[offset(columns.begin, row)], &kinds_[offset(columns.end, row)], NodeKind::absent);
  const auto place = [](const CutNode& node) { return std::pair(node.row, node.column); };
  for (auto node = std::ranges::lower_bound(nodes_, std::pair(row, columns.begin), {}, place);
       node != nodes_.end() && place(*node) < std::pair(row, columns.end); ++node)
    *node = {.column = node->column,
             .row = row,
             .position = node->position,
             .kind = NodeKind::absent,
             .outside = {.whole = false}};
}

}  // namespace ellix::detail
