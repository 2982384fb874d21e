#include <fmt/format.h>

#include "ellix/error.hpp"
#include "formula/linear_form.hpp"
#include "formula/quasilinear.hpp"
#include "problem/sections.hpp"

namespace ellix::detail {
namespace {

using formula::Term;

Condition read_edge_condition(Reading& reading, const formula::Source& source) {
  // The normal is not known until the mesh is, so u_x stands in for u_n, and must not be typed itself.
  const formula::Expr relation = reading.scope->relation(source, {.refuses_axes = true});
  const formula::Expr residual = substitute(
      relation, {{formula::unknown({.kind = formula::Unknown::Kind::normal}), formula::unknown({.dx = 1})}});
  const formula::Expr normal = formula::unknown({.dx = 1});
  const formula::Expr slope = partial(residual, normal);
  if (order_of(slope) > 0) source.fail("a condition on a shape must be linear in u_n; solve it for u_n");
  // The iterate has no derivative along the normal, so a factor of u_n that depends on u is divided out.
  const formula::LinearForm terms = reading.linear_form(
      slope->traits.on_unknown ? normal + substitute(residual, {{normal, formula::number(0)}}) / slope
                               : residual,
      source);
  if (!terms.has_unknown()) source.fail("this condition says nothing about u");
  return robin(reading.field(terms[Term::u], "the coefficient of u in", source),
               reading.field(terms[Term::u_x], "the coefficient of the derivative in", source),
               reading.field(-terms[Term::one], "the boundary value in", source));
}

}  // namespace

std::vector<Point> read_points(Reading& reading, const Setting& table, const Setting& list) {
  std::vector<Point> points;
  if (list.kind == Setting::Kind::text) {
    const DataFile file = reading.data_file(table, list, {.name = table.key.text, .axes = {}});
    if (file.values->columns() != 2) list.fail("a file of points has two columns, x and y");
    const std::vector<double> values = all_values(*file.values);
    for (std::size_t k = 0; k < values.size(); k += 2) points.push_back({values[k], values[k + 1]});
  }
  for (const Setting& item : list.children) {
    const std::vector<double> pair = reading.numbers(item);
    if (pair.size() != 2) item.fail("a point has two coordinates, as in [0, 1]");
    points.push_back({pair[0], pair[1]});
  }
  if (points.size() < (list.key.text == "line" ? 2U : 3U)) list.key.fail("there are too few points");
  return points;
}

std::vector<Shape> read_shapes(Reading& reading, const Setting& table) {
  table.require_table();
  std::vector<Shape> shapes;
  for (const Setting& entry : table.children) {
    entry.allow_only({"where", "line", "polygon", "condition"});
    const Setting* where = entry.find("where");
    const Setting* line = entry.find("line");
    const Setting* polygon = entry.find("polygon");
    const Setting* condition = entry.find("condition");
    const std::string& name = entry.key.text;
    if (condition == nullptr)
      entry.key.fail(fmt::format(
          R"(the shape '{}' has no condition; give one such as condition = "u = 0" or "u_n = 0")", name));
    if (entry.children.size() != 2)
      entry.key.fail(fmt::format("the shape '{}' needs one of 'where', 'polygon' and 'line'", name));
    Shape& shape = shapes.emplace_back(
        Shape{.name = name, .condition = read_edge_condition(reading, condition->text())});
    if (where != nullptr)
      shape.where = reading.field(reading.scope->function(where->text()), "the shape", where->text());
    if (polygon != nullptr)
      shape.where = Field::polygon(shape.polygon = read_points(reading, entry, *polygon));
    if (line != nullptr) shape.line = read_points(reading, entry, *line);
  }
  return shapes;
}

}  // namespace ellix::detail
