#include <fmt/format.h>

#include <array>
#include <cmath>
#include <map>

#include "formula/program.hpp"
#include "formula/spelling.hpp"
#include "problem/sections.hpp"

namespace ellix {
namespace {

// In the order of their enumerations.
constexpr std::array<std::string_view, 8> scheme_names{"central",    "compact4", "bcd6",   "fve",
                                                       "five-point", "order4",   "order6", "collocation"};
constexpr std::array<std::string_view, 5> method_names{"auto", "transform", "multigrid", "direct", "sweeps"};

}  // namespace

std::string_view name(Scheme scheme) { return scheme_names.at(static_cast<std::size_t>(scheme)); }
std::string_view name(Method method) { return method_names.at(static_cast<std::size_t>(method)); }

namespace detail {
namespace {

template <class Target>
void read_choice(const Setting& table, std::string_view key, const std::vector<std::string>& names,
                 Target& target) {
  if (const Setting* setting = table.find(key)) target = static_cast<Target>(setting->choice(names));
}

Index cell_count(const Reading& reading, const Setting& setting) {
  const double cells = reading.number(setting);
  if (cells < 1 || cells != std::floor(cells) || cells > 1e15) {
    setting.fail(cells > 1e15 ? "so many cells would fit neither the indices nor the memory"
                              : "the number of cells must be a whole number, at least 1");
  }
  return static_cast<Index>(cells);
}

/// One count for every axis, or one for each: [64, 32] or "64x32".
std::vector<Index> cell_counts(const Reading& reading, const Setting& setting) {
  std::vector<Setting> items = setting.kind == Setting::Kind::list ? setting.children : std::vector{setting};
  const std::string& text = setting.value.text;
  if (const std::size_t by = text.find_first_not_of("0123456789 ");
      by > 0 && by < text.size() && (text[by] == 'x' || text[by] == 'X')) {
    items.push_back(setting);
    items[0].value.text = text.substr(0, by);
    items[1].value.text = std::string(by + 1, ' ') + text.substr(by + 1);
  }
  if (items.empty() || items.size() > (reading.scope->plane() ? 2 : 1)) {
    setting.key.fail(reading.scope->plane() ? "'cells' takes one number, or one for x and one for y"
                                            : "a 1D problem takes one number of cells");
  }
  std::vector<Index> counts;
  counts.reserve(items.size());
  for (const Setting& item : items) counts.push_back(cell_count(reading, item));
  return counts;
}

/// A formula in one variable of its own.
std::function<double(double)> function_of(const Reading& reading, const Setting& setting,
                                          const std::string& variable,
                                          std::map<std::string, formula::Expr> locals) {
  locals.emplace(variable, formula::coordinate(formula::Variable::x));
  const formula::Program program(
      reading.scope->function(setting.text(), {.locals = std::move(locals), .constant = true}));
  return [program](double value) { return program(value, 0); };
}

std::vector<double> nodes_from_file(Reading& reading, const Setting& table, const Setting& file) {
  const std::shared_ptr<const Array> array =
      reading.data_file(table, file, {.name = formula::lower_case(table.key.text), .axes = {}}).values;
  if (array->rows() > 1 && array->columns() > 1) {
    file.fail(fmt::format("the positions must be one row or one column, not {} rows of {}", array->rows(),
                          array->columns()));
  }
  return all_values(*array);
}

void read_layer(const Reading& reading, const Setting& table, bool is_x, Mesh& mesh) {
  read_choice(table, "layer", {is_x ? "left" : "bottom", is_x ? "right" : "top", "both"}, mesh.layer);
  std::map<std::string, formula::Expr> own{{"lambda", formula::number(mesh.lambda)},
                                           {"mu", formula::number(mesh.mu)}};
  for (const auto& [key, member] :
       {std::pair{"eps", &Mesh::eps}, {"lambda", &Mesh::lambda}, {"mu", &Mesh::mu}}) {
    if (const Setting* setting = table.find(key)) {
      mesh.*member = reading.number(*setting);
      own[key] = formula::number(mesh.*member);
    }
  }
  if (const Setting* transition = table.find("transition")) {
    mesh.transition = [width = function_of(reading, *transition, "N", own)](Index cells) {
      return width(static_cast<double>(cells));
    };
  }
}

void read_axis(Reading& reading, const Setting& table, bool is_x, Mesh& mesh) {
  table.allow_only({"cells", "kind", "layer", "eps", "lambda", "mu", "transition", "dual", "map", "nodes",
                    "file", "dataset", "header", "breaks"});
  const Setting* cells = table.find("cells");
  const Setting* map = table.find("map");
  const Setting* nodes = table.find("nodes");
  const Setting* file = table.find("file");
  if (cells != nullptr) mesh.cells = cell_count(reading, *cells);
  if (const Setting* kind = table.find("kind")) {
    mesh.kind =
        static_cast<Mesh::Kind>(kind->choice({"uniform", "graded", "shishkin", "bakhvalov", "map", "nodes"}));
    if (mesh.kind == Mesh::Kind::map && map == nullptr) kind->fail("this kind of mesh needs the key 'map'");
    if (mesh.kind == Mesh::Kind::nodes && nodes == nullptr && file == nullptr)
      kind->fail("this kind of mesh needs 'nodes' or 'file'");
  } else if (map != nullptr || nodes != nullptr || file != nullptr) {
    mesh.kind = map != nullptr ? Mesh::Kind::map : Mesh::Kind::nodes;
  }
  read_layer(reading, table, is_x, mesh);
  read_choice(table, "dual", {"mapped", "midpoint"}, mesh.dual);
  if (map != nullptr) mesh.map = function_of(reading, *map, "s", {});
  if (const Setting* breaks = table.find("breaks")) mesh.breaks = reading.numbers(*breaks);
  if (mesh.kind != Mesh::Kind::nodes) return;

  if (nodes != nullptr && file != nullptr)
    file->key.fail("give the positions as 'nodes' or as 'file', not both");
  mesh.nodes = nodes != nullptr ? reading.numbers(*nodes) : nodes_from_file(reading, table, *file);
  mesh.cells = std::ssize(mesh.nodes) - 1;
  if (cells != nullptr && cell_count(reading, *cells) != mesh.cells)
    cells->fail(fmt::format("the given nodes make {} cells", mesh.cells));
}

}  // namespace

void read_mesh(Reading& reading, const Setting& table, Options& options) {
  const std::array<std::string, 2>& axes = reading.scope->axes();
  table.allow_only({"cells", axes[0], axes[1], "x", "y"});
  // x and y stand for the first and the second axis, whatever their names.
  const auto find_axis = [&](std::size_t k) {
    const std::string plain = k == 0 ? "x" : "y";
    return table.find(table.find(axes[k]) != nullptr || axes[1 - k] == plain ? axes[k] : plain);
  };
  const Setting* cells = table.find("cells");
  const std::vector<Index> counts =
      cells != nullptr ? cell_counts(reading, *cells) : std::vector{options.x.cells};
  options.x.cells = counts.front();
  options.y.cells = counts.back();
  if (const Setting* x = find_axis(0)) read_axis(reading, *x, true, options.x);
  if (const Setting* y = find_axis(1)) {
    if (!reading.scope->plane()) y->key.fail("there is no y axis to divide, since [domain] has no y");
    read_axis(reading, *y, false, options.y);
  }
  const bool all_given =
      options.x.kind == Mesh::Kind::nodes && (!reading.scope->plane() || options.y.kind == Mesh::Kind::nodes);
  if (cells != nullptr && all_given &&
      (options.x.cells != counts.front() || options.y.cells != counts.back())) {
    cells->key.fail("the given nodes fix the number of cells, so 'cells' cannot change it");
  }
}

void read_solver(const Reading& reading, const Setting& table, Options& options) {
  table.allow_only({"scheme", "method", "neumann", "convection", "balance", "tol", "estimate"});
  if (const Setting* estimate = table.find("estimate")) options.estimate = estimate->truth();
  if (const Setting* scheme = table.find("scheme")) {
    options.scheme = static_cast<Scheme>(scheme->choice({scheme_names.begin(), scheme_names.end()}));
  }
  read_choice(table, "method", {method_names.begin(), method_names.end()}, options.method);
  read_choice(table, "neumann", {"second-order", "first-order"}, options.neumann);
  read_choice(table, "convection", {"central", "fitted"}, options.convection);
  if (const Setting* balance = table.find("balance")) options.balance = balance->truth();
  if (const Setting* tol = table.find("tol")) {
    options.tol = reading.number(*tol);
    if (*options.tol <= 0 || *options.tol >= 1)
      tol->fail("the tolerance is relative to max|u|, and must lie between 0 and 1");
  }
}

}  // namespace detail
}  // namespace ellix
