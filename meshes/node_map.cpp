#include "meshes/node_map.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

/// How far the ends of a typed list or a map may be from where they belong, relative to the length.
constexpr double end_slack = 1e-6;

void require_positive(double value, const std::string& what) {
  if (!(value > 0) || !std::isfinite(value)) {
    throw InputError(what + " must be a positive number, but it is " + shortest_text(value));
  }
}

NodeMap uniform_map(const Interval& interval, Index cells) {
  const double count = static_cast<double>(cells);
  return {cells, [=](double t) { return interval.low + (interval.high - interval.low) * (t / count); }};
}

double fine_width(const Mesh& mesh, const std::string& key) {
  if (!mesh.transition || mesh.kind == Mesh::Kind::bakhvalov) {
    if (mesh.eps == 0) throw InputError(key + ".eps is missing: a layer mesh needs the width of the layer");
    require_positive(mesh.eps, key + ".eps");
    require_positive(mesh.lambda, key + ".lambda");
  }
  if (!mesh.transition) return mesh.lambda * mesh.eps * std::log(static_cast<double>(mesh.cells));
  const double width = mesh.transition(mesh.cells);
  require_positive(width, key + ".transition");
  return width;
}

/// The distance from the wall, as s runs from 0 to 1 over a fine part of width tau.
std::function<double(double)> fine_part(const Mesh& mesh, double tau, const std::string& key) {
  if (mesh.kind == Mesh::Kind::shishkin) return [tau](double s) { return tau * s; };
  if (mesh.kind == Mesh::Kind::graded) {
    require_positive(mesh.mu, key + ".mu");
    return [tau, mu = mesh.mu](double s) { return tau * std::pow(s, mu); };
  }
  // Equal steps in the layer function exp(-distance / decay).
  const double decay = mesh.lambda * mesh.eps;
  return [tau, decay, drop = std::expm1(-tau / decay)](double s) {
    return s >= 1 ? tau : -decay * std::log1p(s * drop);
  };
}

NodeMap layer_map(const Interval& interval, const Mesh& mesh, const std::string& key) {
  const bool at_low = mesh.layer != Mesh::Layer::high;
  const bool at_high = mesh.layer != Mesh::Layer::low;
  const Index parts = at_low && at_high ? 4 : 2;
  if (mesh.cells < parts) {
    throw InputError(key + " needs at least " + std::to_string(parts) + " cells for its layers");
  }
  const double tau =
      std::min((interval.high - interval.low) / static_cast<double>(parts), fine_width(mesh, key));
  const Index fine_cells = mesh.cells / parts;

  NodeMap map{.cells = mesh.cells};
  if (at_low) map.transitions.push_back(fine_cells);
  if (at_high) map.transitions.push_back(mesh.cells - fine_cells);

  const auto count = static_cast<double>(mesh.cells);
  const auto fine = static_cast<double>(fine_cells);
  const double first = at_low ? fine : 0;
  const double last = at_high ? count - fine : count;
  const Interval coarse{interval.low + (at_low ? tau : 0), interval.high - (at_high ? tau : 0)};
  // Each fine part is measured from its own wall, so a position there is rounded only once.
  map.position = [=, distance = fine_part(mesh, tau, key)](double t) {
    if (at_low && t <= first) return interval.low + distance(t / fine);
    if (at_high && t >= last) return interval.high - distance((count - t) / fine);
    return coarse.low + (coarse.high - coarse.low) * ((t - first) / (last - first));
  };
  return map;
}

NodeMap formula_map(const Interval& interval, const Mesh& mesh, const std::string& key) {
  if (!mesh.map) throw InputError(key + ".map is missing: kind = \"map\" needs a formula in s");
  const double start = mesh.map(0);
  const double end = mesh.map(1);
  if (!(std::abs(start) <= end_slack && std::abs(end - 1) <= end_slack)) {
    throw InputError(key + ".map must run from 0 at s = 0 to 1 at s = 1, but it runs from " +
                     shortest_text(start) + " to " + shortest_text(end));
  }
  const double scale = (interval.high - interval.low) / (end - start);
  const auto count = static_cast<double>(mesh.cells);
  return {mesh.cells, [=, &mesh](double t) { return interval.low + scale * (mesh.map(t / count) - start); }};
}

NodeMap listed_map(const Interval& interval, const std::vector<double>& nodes, const std::string& key) {
  if (nodes.size() < 2) throw InputError(key + ".nodes needs at least two positions");
  const double slack = end_slack * (interval.high - interval.low);
  if (!(std::abs(nodes.front() - interval.low) <= slack && std::abs(nodes.back() - interval.high) <= slack)) {
    throw InputError(key + ".nodes run from " + shortest_text(nodes.front()) + " to " +
                     shortest_text(nodes.back()) + ", but the domain runs from " +
                     shortest_text(interval.low) + " to " + shortest_text(interval.high));
  }
  return {static_cast<Index>(nodes.size()) - 1, [&nodes](double t) {
            const auto i = static_cast<std::size_t>(t);
            const double part = t - static_cast<double>(i);
            return part == 0 ? nodes[i] : nodes[i] + part * (nodes[i + 1] - nodes[i]);
          }};
}

}  // namespace

std::string shortest_text(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

NodeMap make_node_map(const Interval& interval, const Mesh& mesh, const std::string& key) {
  const Mesh::Kind kind = mesh.kind.value_or(Mesh::Kind::uniform);
  if (kind == Mesh::Kind::nodes) return listed_map(interval, mesh.nodes, key);
  if (mesh.cells < 1) {
    throw InputError(key + " needs a positive number of cells, but has " + std::to_string(mesh.cells));
  }
  if (kind == Mesh::Kind::uniform) return uniform_map(interval, mesh.cells);
  if (kind == Mesh::Kind::map) return formula_map(interval, mesh, key);
  return layer_map(interval, mesh, key);
}

}  // namespace ellix::detail
