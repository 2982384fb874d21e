#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "ellix/output.hpp"
#include "io/pending_file.hpp"
#include "io/result_reader.hpp"
#include "io/study_table.hpp"
#include "solution/axis_rules.hpp"
#include "solution/interpolate.hpp"
#include "solution/view_1d.hpp"

namespace ellix::detail {
namespace {

/// Numbers are written with the fewest digits that read back exactly, and NaN as an empty cell, or as
/// "nan" at the end of a row, where an empty cell would not show.
class CsvWriter {
public:
  explicit CsvWriter(const std::filesystem::path& path) : file_(path) {}

  void header(std::span<const std::string> names) {
    fmt::format_to(std::back_inserter(buffer_), "{}\n", fmt::join(names, ","));
  }

  void row(std::span<const double> values) {
    for (const double& value : values) {
      if (!std::isnan(value) || &value == &values.back()) fmt::format_to(fmt::appender(buffer_), "{}", value);
      buffer_.push_back(&value == &values.back() ? '\n' : ',');
    }
    ++rows_;
    if (buffer_.size() >= (1U << 20U)) flush();
  }

  /// Returns the number of rows.
  Index commit() {
    flush();
    file_.commit();
    return rows_;
  }

private:
  void flush() {
    file_.append({buffer_.data(), buffer_.size()});
    buffer_.clear();
  }

  PendingFile file_;
  fmt::memory_buffer buffer_;
  Index rows_ = 0;
};

void write_columns(CsvWriter& csv, std::span<const StudyColumn> columns) {
  std::vector<std::string> names;
  for (const StudyColumn& column : columns) names.push_back(column.name);
  csv.header(names);
  std::vector<double> row(columns.size());
  for (std::size_t i = 0; i < columns.front().values.size(); ++i) {
    for (std::size_t c = 0; c < columns.size(); ++c) row[c] = columns[c].values[i];
    csv.row(row);
  }
}

void write_plane(CsvWriter& csv, const ResultReader& reader) {
  const std::vector<double>& x = reader.grid().x.nodes;
  const std::vector<double>& y = reader.grid().y->nodes;
  csv.header(std::array<std::string, 3>{"x", "y", "u"});
  for (Index j = 0; j < std::ssize(y); ++j) {
    const std::vector<double> u = reader.block({j, j + 1}, {0, std::ssize(x)});
    for (std::size_t i = 0; i < x.size(); ++i) csv.row(std::array{x[i], y.data()[j], u[i]});
  }
}

/// `from`, the nodes strictly between, and `to`, in that order.
std::vector<double> stops(const Axis& axis, double from, double to) {
  std::vector<double> positions{std::min(from, to)};
  std::copy_if(axis.nodes.begin(), axis.nodes.end(), std::back_inserter(positions),
               [&](double t) { return std::min(from, to) < t && t < std::max(from, to); });
  if (to != from) positions.push_back(std::max(from, to));
  if (to < from) std::reverse(positions.begin(), positions.end());
  return positions;
}

std::vector<Point> points_on(const Line& line, const Grid& grid) {
  const auto extent = [](const Axis& axis) { return Interval{axis.nodes.front(), axis.nodes.back()}; };
  for (const Point& end : {line.from, line.to}) {
    require_inside(end, extent(grid.x), grid.y ? std::optional(extent(*grid.y)) : std::nullopt);
  }
  if (line.points < 0 || line.points == 1) throw InputError("a line needs at least 2 points");
  const auto at = [&](double s) {
    return Point{std::lerp(line.from.x, line.to.x, s), std::lerp(line.from.y, line.to.y, s)};
  };
  std::vector<Point> points;
  for (Index k = 0; k < line.points; ++k) {
    points.push_back(at(static_cast<double>(k) / static_cast<double>(line.points - 1)));
  }
  if (!points.empty()) return points;

  // The axis whose mesh the line crosses more often gives the points.
  const std::vector<double> x = stops(grid.x, line.from.x, line.to.x);
  const std::vector<double> y = grid.y ? stops(*grid.y, line.from.y, line.to.y) : std::vector<double>{};
  if (std::max(x.size(), y.size()) == 1) return {line.from};
  if (x.size() >= y.size()) {
    for (const double t : x) points.push_back({t, at((t - line.from.x) / (line.to.x - line.from.x)).y});
  } else {
    for (const double t : y) points.push_back({at((t - line.from.y) / (line.to.y - line.from.y)).x, t});
  }
  return points;
}

void write_along_plane(CsvWriter& csv, const ResultReader& reader, std::span<const Point> points) {
  csv.header(std::array<std::string, 3>{"x", "y", "u"});
  for (const Point& point : points) {
    const PointRule along_x(reader.grid().x, point.x, reader.order(), Quantity::value);
    const PointRule along_y(*reader.grid().y, point.y, reader.order(), Quantity::value);
    const IndexRange columns = along_x.reach();
    const std::vector<double> block = reader.block(along_y.reach(), columns);
    std::vector<double> column;
    for (Index j = 0; j < along_y.reach().size(); ++j) {
      column.push_back(along_x.apply(block.data() + j * columns.size(), columns.begin));
    }
    csv.row(std::array{point.x, point.y, along_y.apply(column.data(), along_y.reach().begin)});
  }
}

void write_line(CsvWriter& csv, const ResultReader& reader, const std::optional<Line>& line) {
  const Axis& axis = reader.grid().x;
  std::vector<StudyColumn> columns{{"x", axis.nodes}};
  for (Profile& profile : reader.profiles()) columns.push_back({profile.name, std::move(profile.values)});
  const bool is_system = columns.size() > 1;
  for (const std::string name : {"u", "u_x", "u_xx"}) {
    if (!is_system) columns.push_back({name, reader.line("/" + name)});
  }
  if (line) {
    std::vector<StudyColumn> along{{"x"}};
    for (const Point& point : points_on(*line, reader.grid())) along[0].values.push_back(point.x);
    for (std::size_t k = 1; k < (is_system ? columns.size() : 2); ++k) {
      const View1D values =
          is_system ? View1D{axis, columns[k].values, {}, {}, reader.order()}
                    : View1D{axis, columns[1].values, columns[2].values, columns[3].values, reader.order()};
      along.push_back({columns[k].name});
      for (const double x : along[0].values) along[k].values.push_back(on_line(values, x, Quantity::value));
    }
    columns = std::move(along);
  }
  std::erase_if(columns, [](const StudyColumn& column) { return column.values.empty(); });
  write_columns(csv, columns);
}

}  // namespace
}  // namespace ellix::detail

ellix::Index ellix::export_result(const std::filesystem::path& result, const std::filesystem::path& table,
                                  const std::optional<Line>& line) {
  using namespace detail;
  const ResultReader reader(result);
  require_writable(table, std::span(&result, 1));
  CsvWriter csv(table);
  if (!reader.has_solution() || (reader.rows().back().swept && !line)) {
    if (line)
      throw InputError(result.string() + " holds a scaling study, and no solution to take a line from");
    write_columns(csv, study_table(reader.rows()));
  } else if (!reader.grid().y) {
    write_line(csv, reader, line);
  } else if (line) {
    write_along_plane(csv, reader, points_on(*line, reader.grid()));
  } else {
    write_plane(csv, reader);
  }
  return csv.commit();
}
