#include "io/result_reader.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <sstream>

#include "ellix/output.hpp"
#include "io/descriptor.hpp"
#include "io/json.hpp"
#include "io/result_file.hpp"
#include "parallel/memory.hpp"
#include "problem/coordinates.hpp"
#include "solution/cut_domain.hpp"

namespace ellix::detail {
namespace {

std::string cannot_read(const std::filesystem::path& path) { return "cannot read " + path.string(); }

/// The system's reason for a file that will not open is clearer than HDF5's.
const std::filesystem::path& readable(const std::filesystem::path& path) {
  const std::string action = cannot_read(path);
  const Descriptor trial(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK), action);
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored))
    throw FileError(action + ": it is not a regular file");
  return path;
}

}  // namespace

ResultReader::ResultReader(const std::filesystem::path& path)
    : path_(readable(path)), file_(path, Hdf5File::Mode::read, cannot_read(path)) {
  const auto format = file_.integer("/", "format_version");
  const auto writer = file_.text("/", "ellix_version");
  if (!format || !writer) refuse("it is an HDF5 file, but not an ellix result");
  if (*format > result_format_version) {
    refuse(fmt::format("it has format version {}, from the newer ellix {}; ellix {} reads up to version {}",
                       *format, *writer, version(), result_format_version));
  }
  title_ = file_.text("/", "title").value_or("");
  try {
    rows_ = reports_from_json(file_.text("/", "report").value_or(""));
  } catch (const Error& error) {
    refuse(fmt::format("it is damaged: {}", error.what()));
  }
  if (is_study() && !file_.has("/u")) return;

  if (!file_.has("/u") || !file_.has("/x")) refuse("it is damaged: /u or /x is missing");
  grid_.x = read_axis("x");
  std::vector<Index> shape{std::ssize(grid_.x.nodes)};
  if (file_.has("/y")) {
    grid_.y = read_axis("y");
    shape.insert(shape.begin(), std::ssize(grid_.y->nodes));
  }
  if (file_.shape("/u") != shape) refuse("it is damaged: the shape of /u does not match its axes");
  order_ = static_cast<int>(std::clamp<Index>(file_.integer("/u", "order").value_or(2), 1, 10));
}

void ResultReader::refuse(const std::string& reason) const {
  throw FileError(fmt::format("{}: {}", cannot_read(path_), reason));
}

std::vector<double> ResultReader::whole(const std::string& name) const {
  const std::vector<Index> shape = file_.shape(name);
  if (shape.size() != 1 || shape[0] < 0 || shape[0] > (Index{1} << 31)) {
    refuse(fmt::format("it is damaged: {} is not a list of numbers", name));
  }
  return file_.read(name, std::array{IndexRange{0, shape[0]}});
}

Axis ResultReader::read_axis(const std::string& name) const {
  Axis axis{.nodes = whole("/" + name)};
  const std::vector<double>& nodes = axis.nodes;
  const auto out_of_order = [](double a, double b) { return !(a < b); };
  if (nodes.size() < 2 || !std::isfinite(axis.length()) ||
      std::adjacent_find(nodes.begin(), nodes.end(), out_of_order) != nodes.end()) {
    refuse(fmt::format("it is damaged: /{} does not increase", name));
  }
  for (std::size_t i = 1; i < nodes.size(); ++i) axis.faces.push_back(std::midpoint(nodes[i - 1], nodes[i]));
  if (!file_.has("/breaks") || !file_.has("/breaks/" + name)) return axis;
  for (const double position : whole("/breaks/" + name)) {
    const Index node = std::lower_bound(nodes.begin(), nodes.end(), position) - nodes.begin();
    if (node > (axis.breaks.empty() ? 0 : axis.breaks.back()) && node < axis.cells())
      axis.breaks.push_back(node);
  }
  return axis;
}

std::shared_ptr<CutDomain> ResultReader::cuts() const {
  if (!grid_.y || !file_.has("/edges")) return nullptr;
  const std::array columns{whole("/edges/x"), whole("/edges/y"), whole("/edges/u")};
  if (columns[0].size() != columns[1].size() || columns[0].size() != columns[2].size())
    refuse("it is damaged: the lists in /edges differ in length");
  auto domain = std::make_shared<CutDomain>();
  for (std::size_t k = 0; k < columns[0].size(); ++k)
    domain->edges.push_back({{columns[0][k], columns[1][k]}, columns[2][k]});
  return domain;
}

Coordinates ResultReader::coordinates() const {
  const auto found = std::ranges::find(coordinate_names, file_.text("/", "coordinate_system").value_or(""));
  return found == coordinate_names.end() ? Coordinates::cartesian
                                         : static_cast<Coordinates>(found - coordinate_names.begin());
}

std::array<std::string, 2> ResultReader::axes() const {
  return {file_.text("/x", "long_name").value_or("x"),
          grid_.y ? file_.text("/y", "long_name").value_or("y") : "y"};
}

std::vector<double> ResultReader::block(IndexRange rows, IndexRange columns) const {
  return file_.read("/u", std::array{rows, columns});
}

std::vector<double> ResultReader::line(const std::string& name) const {
  if (!file_.has(name)) return {};
  std::vector<double> values = whole(name);
  if (values.size() != grid_.x.nodes.size()) refuse(fmt::format("it is damaged: {} does not match /x", name));
  return values;
}

std::vector<Profile> ResultReader::profiles() const {
  std::vector<Profile> all;
  std::istringstream names(!grid_.y && file_.has("/unknowns") ? file_.text("/unknowns", "names").value_or("")
                                                              : "");
  for (std::string name; names >> name;) {
    const std::string path = "/unknowns/" + name;
    if (!file_.has(path)) refuse(fmt::format("it is damaged: {} is missing", path));
    all.push_back(
        {name, static_cast<int>(file_.integer(path.c_str(), "derivative").value_or(0)), line(path)});
  }
  return all;
}

NodalSolution read_nodal_solution(const Comm& comm, const std::filesystem::path& path) {
  std::optional<ResultReader> reader;
  comm.together([&] {
    if (reader.emplace(path).has_solution()) return;
    throw FileError(cannot_read(path) + ": it holds a scaling study, and no solution");
  });
  NodalSolution solution{
      .comm = comm, .grid = reader->grid(), .order = reader->order(), .report = reader->rows().back()};
  const Grid& grid = solution.grid;
  if (grid.y) solution.slabs = Slabs::even(std::ssize(grid.y->nodes), comm.size());
  const IndexRange rows = grid.y ? solution.slabs.of(comm.rank()) : IndexRange{0, 1};
  const IndexRange columns{0, std::ssize(grid.x.nodes)};
  require_memory(comm, static_cast<double>(rows.size() * columns.size()) * sizeof(double), path.string());
  comm.together([&] {
    const auto values =
        std::make_shared<std::vector<double>>(grid.y ? reader->block(rows, columns) : reader->line("/u"));
    solution.u = *values;
    solution.storage = values;
    solution.cuts = reader->cuts();
    solution.coordinates = reader->coordinates();
    solution.axes = reader->axes();
    if (grid.y) return;
    solution.u_x = reader->line("/u_x");
    solution.u_xx = reader->line("/u_xx");
    solution.error = reader->line("/error");
    solution.profiles = reader->profiles();
  });
  return solution;
}

}  // namespace ellix::detail
