#include "meshes/axis.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "ellix/error.hpp"
#include "meshes/huge_pages.hpp"
#include "meshes/node_map.hpp"

namespace ellix::detail {
namespace {

/// A node that is tied to a position, which the map reaches at `t`.
struct Anchor {
  Index node = 0;
  double t = 0;
  double x = 0;
};

double rounding_of(const Interval& interval) {
  return 4 * std::numeric_limits<double>::epsilon() *
         std::max(std::abs(interval.low), std::abs(interval.high));
}

std::vector<double> inner_breaks(const Interval& interval, std::vector<double> breaks,
                                 const std::string& key) {
  const double rounding = rounding_of(interval);
  for (const double x : breaks) {
    if (!(x >= interval.low - rounding && x <= interval.high + rounding)) {
      throw InputError(key + ".breaks has " + shortest_text(x) + ", which is outside the domain");
    }
  }
  const auto same = [](double a, double b) { return std::abs(a - b) <= rounding_of({a, b}); };
  std::erase_if(breaks, [&](double x) {
    return x <= interval.low || x >= interval.high || same(x, interval.low) || same(x, interval.high);
  });
  std::sort(breaks.begin(), breaks.end());
  breaks.erase(std::unique(breaks.begin(), breaks.end(), same), breaks.end());
  return breaks;
}

double inverse(const NodeMap& map, double x) {
  double low = 0;
  auto high = static_cast<double>(map.cells);
  for (int step = 0; step < 100; ++step) {
    const double middle = (low + high) / 2;
    (map.position(middle) < x ? low : high) = middle;
  }
  return high;
}

/// Gives each break the nearest inner node that keeps them apart.
std::vector<Anchor> anchor_breaks(const NodeMap& map, const std::vector<double>& breaks,
                                  const std::string& key) {
  if (static_cast<Index>(breaks.size()) >= map.cells) {
    throw InputError(key + " needs at least " + std::to_string(breaks.size() + 1) + " cells for its breaks");
  }
  std::vector<Anchor> anchors;
  for (const double x : breaks) {
    const double t = inverse(map, x);
    anchors.push_back(
        {std::max<Index>(std::llround(t), anchors.empty() ? 1 : anchors.back().node + 1), t, x});
  }
  Index limit = map.cells;
  for (auto anchor = anchors.rbegin(); anchor != anchors.rend(); ++anchor) {
    limit = anchor->node = std::min(anchor->node, limit - 1);
  }
  return anchors;
}

/// Keeps the end of each fine part on its node, unless a break is in the way.
void anchor_transitions(const NodeMap& map, std::vector<Anchor>& anchors) {
  for (const Index node : map.transitions) {
    const auto t = static_cast<double>(node);
    const auto next = std::find_if(anchors.begin(), anchors.end(), [&](auto& a) { return a.node >= node; });
    if (next->node > node && next->t > t + 0.5 && std::prev(next)->t < t - 0.5) {
      anchors.insert(next, {node, t, map.position(t)});
    }
  }
}

/// Places the nodes and the mapped dual, stretching the map evenly between neighbouring anchors.
Axis stretch(const NodeMap& map, const std::vector<Anchor>& anchors) {
  const auto count = static_cast<std::size_t>(map.cells);
  Axis axis{room_for(count + 1), room_for(count)};
  for (std::size_t k = 0; k + 1 < anchors.size(); ++k) {
    const Anchor& from = anchors[k];
    const Index cells = anchors[k + 1].node - from.node;
    const double step = (anchors[k + 1].t - from.t) / static_cast<double>(cells);
    for (Index i = 0; i < cells; ++i) {
      const double t = from.t + step * static_cast<double>(i);
      axis.nodes.push_back(i == 0 ? from.x : map.position(t));
      axis.faces.push_back(map.position(t + step / 2));
    }
  }
  axis.nodes.push_back(anchors.back().x);
  return axis;
}

/// Equal cells, if they are so wide that rounding cannot bring two points together.
std::optional<Axis> equal_cells(const Interval& interval, Index cells) {
  const double length = interval.high - interval.low;
  const auto count = static_cast<double>(cells);
  if (!(length / count > 4 * rounding_of(interval)) || !std::isnormal(length / count) ||
      cells >= std::numeric_limits<int>::max())
    return std::nullopt;
  const auto points = [&](int size, double shift) {
    std::vector<double> all = room_for(static_cast<std::size_t>(size));
    all.resize(static_cast<std::size_t>(size));
    double* x = all.data();
    const double low = interval.low;
#pragma omp simd
    for (int i = 0; i < size; ++i) x[i] = low + length * ((i + shift) / count);
    return all;
  };
  Axis axis{points(static_cast<int>(cells) + 1, 0), points(static_cast<int>(cells), 0.5), {}, true};
  axis.nodes.back() = interval.high;
  return axis;
}

[[noreturn]] void refuse_cell(const Mesh& mesh, double from, double to, const std::string& key) {
  const std::string place = shortest_text(from) + " is followed by " + shortest_text(to);
  if (mesh.kind == Mesh::Kind::nodes) {
    throw InputError(key + ".nodes must increase, and no two may coincide, but " + place);
  }
  if (!(to >= from)) throw InputError(key + ".map must be finite and increasing, but the node " + place);
  throw InputError(key + " has nodes that coincide in double precision near " + shortest_text(from) +
                   "; use fewer cells or a milder grading, or shift the domain so that this point is 0");
}

void place_faces(Axis& axis, const Mesh& mesh, const std::string& key) {
  const bool midpoints = mesh.dual == Mesh::Dual::midpoint || mesh.kind == Mesh::Kind::nodes;
  for (std::size_t i = 0; i < axis.faces.size(); ++i) {
    const double from = axis.nodes[i];
    const double to = axis.nodes[i + 1];
    const auto inside = [&](double x) { return from < x && x < to; };
    if (midpoints || !inside(axis.faces[i])) axis.faces[i] = from + (to - from) / 2;
    if (!inside(axis.faces[i])) refuse_cell(mesh, from, to, key);
  }
}

bool is_uniform(const Axis& axis) {
  const double rounding = rounding_of({axis.nodes.front(), axis.nodes.back()});
  const double step = axis.length() / static_cast<double>(axis.cells());
  for (std::size_t i = 0; i < axis.faces.size(); ++i) {
    const double node = axis.nodes.front() + step * static_cast<double>(i);
    if (std::abs(axis.nodes[i] - node) > rounding || std::abs(axis.faces[i] - node - step / 2) > rounding) {
      return false;
    }
  }
  return true;
}

}  // namespace

Axis make_axis(const Interval& interval, const Mesh& mesh, std::string_view name) {
  const std::string key = "mesh." + std::string(name);
  const NodeMap map = make_node_map(interval, mesh, key);
  const std::vector<Anchor> breaks = anchor_breaks(map, inner_breaks(interval, mesh.breaks, key), key);
  if (mesh.kind.value_or(Mesh::Kind::uniform) == Mesh::Kind::uniform && breaks.empty()) {
    if (std::optional<Axis> axis = equal_cells(interval, map.cells)) return std::move(*axis);
  }

  std::vector<Anchor> anchors{{0, 0, interval.low}};
  // Listed nodes stay where they are, but for the one that each break takes.
  if (mesh.kind != Mesh::Kind::nodes) anchors.insert(anchors.end(), breaks.begin(), breaks.end());
  anchors.push_back({map.cells, static_cast<double>(map.cells), interval.high});
  anchor_transitions(map, anchors);

  Axis axis = stretch(map, anchors);
  for (const Anchor& anchor : breaks) {
    axis.nodes[static_cast<std::size_t>(anchor.node)] = anchor.x;
    axis.breaks.push_back(anchor.node);
  }
  // A break that was pushed past its nearest node may have overtaken a listed one.
  if (mesh.kind == Mesh::Kind::nodes && std::is_sorted(mesh.nodes.begin(), mesh.nodes.end())) {
    std::sort(axis.nodes.begin(), axis.nodes.end());
    for (std::size_t k = 0; k < breaks.size(); ++k) {
      axis.breaks[k] =
          std::lower_bound(axis.nodes.begin(), axis.nodes.end(), breaks[k].x) - axis.nodes.begin();
    }
  }
  place_faces(axis, mesh, key);
  axis.uniform = is_uniform(axis);
  return axis;
}

}  // namespace ellix::detail
