#include "inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace ellix::program {
namespace {

/// Takes 1e6 as well as 1000000.
std::optional<Index> parse_count(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  double count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  const bool whole = error == std::errc{} && end == text.data() + text.size() && count == std::floor(count);
  if (!whole || count < 1 || count > 1e18) return std::nullopt;
  return static_cast<Index>(count);
}

}  // namespace

Cells parse_cells(const std::string& text, bool plane) {
  std::optional<Index> x = parse_count(text);
  std::optional<Index> y = x;
  for (const std::string_view times : {"x", "X", "×"}) {
    const std::size_t at = text.find(times);
    if (at == std::string::npos) continue;
    if (!plane) throw InputError(fmt::format("--cells {}: a 1D problem takes one number of cells", text));
    x = parse_count(text.substr(0, at));
    y = parse_count(text.substr(at + times.size()));
  }
  if (!x || !y) {
    throw InputError(
        fmt::format("--cells {}: the cells must be positive whole numbers, as in 64 or 64x32", text));
  }
  return {*x, plane ? *y : 0};
}

std::vector<std::string> overrides_with_cells(const Arguments& arguments) {
  std::vector<std::string> overrides = arguments.overrides;
  if (arguments.cells.size() > 1) {
    throw InputError("solve takes one mesh, as in --cells 64 or --cells 64x32; converge takes a list");
  }
  for (const std::string& text : arguments.cells) {
    const Cells cells = parse_cells(text, true);
    overrides.push_back(cells.x == cells.y ? fmt::format("mesh.cells={}", cells.x)
                                           : fmt::format("mesh.cells=[{},{}]", cells.x, cells.y));
  }
  return overrides;
}

std::vector<Cells> parse_meshes(const Arguments& arguments, const Problem& problem) {
  std::vector<Cells> meshes;
  meshes.reserve(arguments.cells.size());
  for (const std::string& text : arguments.cells) meshes.push_back(parse_cells(text, problem.y.has_value()));
  return meshes;
}

std::vector<double> parse_coordinates(const std::string& text,
                                      const std::function<double(std::string_view)>& constant) {
  std::vector<double> coordinates;
  std::string formula;
  int depth = 0;
  for (const char c : text + ",") {
    depth += c == '(' ? 1 : c == ')' ? -1 : 0;
    if (c != ',' || depth > 0) {
      formula += c;
      continue;
    }
    coordinates.push_back(constant(formula));
    formula.clear();
  }
  if (depth > 0) throw InputError(fmt::format("a parenthesis is not closed in the point {}", text));
  return coordinates;
}

std::vector<Point> parse_probes(const Arguments& arguments, const ProblemFile& file) {
  const bool plane = file.problem.y.has_value();
  std::vector<Point> probes;
  for (const std::string& text : arguments.probes) {
    const std::vector<double> at = parse_coordinates(text, file.constant);
    if (at.size() != (plane ? 2U : 1U)) {
      throw InputError(fmt::format("--probe {}: {}", text,
                                   plane ? "a 2D problem needs two coordinates, as in 0.5,0.25"
                                         : "a 1D problem needs one coordinate, with a point for decimals"));
    }
    probes.push_back({at.front(), plane ? at.back() : 0});
  }
  return probes;
}

std::filesystem::path output_path(const Arguments& arguments, const char* extension) {
  if (arguments.output) return *arguments.output;
  return std::filesystem::path(arguments.file).filename().replace_extension(extension);
}

std::optional<std::filesystem::path> checked_output(const Arguments& arguments, const Origin& origin) {
  if (arguments.picture) check_picture_path(MPI_COMM_WORLD, *arguments.picture, origin);
  if (arguments.no_output) return std::nullopt;
  std::filesystem::path path = output_path(arguments, ".h5");
  if (arguments.picture &&
      path.lexically_normal() == std::filesystem::path(*arguments.picture).lexically_normal()) {
    throw InputError("-o and --plot name the same file");
  }
  check_result_path(MPI_COMM_WORLD, path, origin);
  return path;
}

void warn_of_unused_options(const Runtime& runtime, Report& report) {
  for (const std::string& option : runtime.unused_options()) {
    report.warnings.push_back(
        fmt::format("the PETSc option {} was not used; ellix's own options take two dashes", option));
  }
}

}  // namespace ellix::program
