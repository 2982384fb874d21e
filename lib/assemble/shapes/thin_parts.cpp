#include "assemble/shapes/thin_parts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "assemble/stencil/band.hpp"
#include "formula/features.hpp"
#include "formula/lockstep.hpp"
#include "problem/formula_field.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {
namespace {

constexpr int search_lines = 24;

struct ThinPart {
  Point at;
  bool is_gap;
};

class Search {
public:
  Search(const ShapeSet& shapes, ShapeNumber shape, const Grid& grid, Direction direction)
      : shapes_(shapes),
        shape_(shape),
        grid_(grid),
        direction_(direction),
        along_(direction == Direction::x ? grid.x : grid.y.value()),
        across_(direction == Direction::x ? grid.y.value() : grid.x) {}

  /// A line that only grazes an edge also has a short stretch inside. So a part counts as thin if it is as
  /// thin on lines to both sides, or holds no node.
  [[nodiscard]] std::optional<ThinPart> on_line(double line) const {
    const double step = 2 * width_at(across_, line);
    for (const auto& [t, is_gap] : short_stretches(line)) {
      const auto goes_on = [&, t = t, is_gap = is_gap](double other) {
        return std::ranges::any_of(short_stretches(other), [&](const auto& stretch) {
          return stretch.second == is_gap && std::abs(stretch.first - t) < 3 * width_at(along_, t);
        });
      };
      if (!has_node_near(point(t, line), is_gap) || (goes_on(line - step) && goes_on(line + step)))
        return ThinPart{point(t, line), is_gap};
    }
    return std::nullopt;
  }

private:
  [[nodiscard]] Point point(double t, double line) const {
    return direction_ == Direction::x ? Point{t, line} : Point{line, t};
  }

  [[nodiscard]] static double width_at(const Axis& axis, double t) {
    const Index cell = cell_at(axis, t);
    return at(axis.nodes, cell + 1) - at(axis.nodes, cell);
  }

  [[nodiscard]] bool is(bool gap, const Point& p) const { return shapes_.first_at(p) == (gap ? 0 : shape_); }

  /// The middle of each, and whether it is a gap.
  [[nodiscard]] std::vector<std::pair<double, bool>> short_stretches(double line) const {
    std::vector<std::pair<double, bool>> found;
    if (line < across_.nodes.front() || line > across_.nodes.back()) return found;
    std::vector<double> cuts =
        shapes_[shape_].where.source().breaks(direction_, {along_.nodes.front(), along_.nodes.back()}, line);
    cuts.push_back(along_.nodes.back());
    std::optional<double> start;
    bool inside = shapes_.holds(shape_, point((along_.nodes.front() + cuts[0]) / 2, line));
    for (std::size_t k = 1; k < cuts.size(); ++k) {
      const double edge = cuts[k - 1];
      if (shapes_.holds(shape_, point((edge + cuts[k]) / 2, line)) == inside) continue;
      const double middle = (start.value_or(edge) + edge) / 2;
      const double length = (edge - start.value_or(edge)) / width_at(along_, middle);
      if (length > 1e-6 && length < 1 - 1e-6 && is(!inside, point(middle, line)))
        found.emplace_back(middle, !inside);
      start = edge;
      inside = !inside;
    }
    return found;
  }

  [[nodiscard]] bool has_node_near(const Point& p, bool gap) const {
    const Axis& y = grid_.y.value();
    for (Index j = std::max<Index>(cell_at(y, p.y) - 2, 0); j <= std::min(cell_at(y, p.y) + 3, y.cells());
         ++j) {
      for (Index i = std::max<Index>(cell_at(grid_.x, p.x) - 2, 0);
           i <= std::min(cell_at(grid_.x, p.x) + 3, grid_.x.cells()); ++i) {
        if (is(gap, {at(grid_.x.nodes, i), at(y.nodes, j)})) return true;
      }
    }
    return false;
  }

  const ShapeSet& shapes_;
  ShapeNumber shape_;
  const Grid& grid_;
  Direction direction_;
  const Axis& along_;
  const Axis& across_;
};

std::optional<ThinPart> thin_part(const ShapeSet& shapes, ShapeNumber shape, const Grid& grid) {
  const formula::Domain domain{{grid.x.nodes.front(), grid.x.nodes.back()},
                               {grid.y->nodes.front(), grid.y->nodes.back()}};
  const std::vector<Point> suspects = switching_points(expression_of(shapes[shape].where), domain);
  for (const Direction direction : {Direction::x, Direction::y}) {
    const Search search(shapes, shape, grid, direction);
    const Interval& range = direction == Direction::x ? domain.y : domain.x;
    std::vector<double> lines;
    lines.reserve(suspects.size() + search_lines);
    for (const Point& point : suspects) lines.push_back(direction == Direction::x ? point.y : point.x);
    for (int k = 0; k < search_lines; ++k)
      lines.push_back(std::lerp(range.low, range.high, (k + 0.4813) / search_lines));
    for (const auto& found :
         results_in_lockstep(lines.size(), [&](std::size_t n) { return search.on_line(lines[n]); })) {
      if (found) return found;
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> thin_part_warnings(const ShapeSet& shapes, const Grid& grid,
                                            const std::vector<double>& touched) {
  std::vector<std::string> warnings;
  for (ShapeNumber shape = 1; shape <= shapes.count(); ++shape) {
    const std::string& name = shapes[shape].name;
    if (const auto thin = shapes.line(shape) == nullptr ? thin_part(shapes, shape, grid) : std::nullopt) {
      warnings.push_back(
          fmt::format("{} '{}' is thinner than a cell near ({:.4g}, {:.4g}), so the mesh misses it there. "
                      "Use more cells, or grade the mesh{}",
                      thin->is_gap ? "a gap in the shape" : "the shape", name, thin->at.x, thin->at.y,
                      thin->is_gap ? "" : "; a plate can be given as a line"));
    } else if (touched[shape] == 0) {
      warnings.push_back(
          fmt::format("the shape '{}' has no effect on this mesh: it covers nothing, lies under another "
                      "shape, or is smaller than a cell",
                      name));
    }
  }
  return warnings;
}

}  // namespace ellix::detail
