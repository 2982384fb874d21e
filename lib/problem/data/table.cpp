// What the columns of a CSV file mean.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "formula/spelling.hpp"
#include "problem/data/csv.hpp"
#include "problem/data/data_file.hpp"

namespace ellix::detail {
namespace {

/// A heading without its unit, as "x" for "X (m)".
std::string bare(const std::string& heading) {
  return formula::lower_case(
      formula::trimmed(std::string_view(heading).substr(0, heading.find_first_of("([/"))));
}

std::optional<Index> column_called(const CsvTable& table, std::initializer_list<std::string> names) {
  for (const std::string& name : names) {
    for (Index column = 0; column < std::ssize(table.headings); ++column) {
      const std::string& heading = table.headings.data()[column];
      if (heading == name || bare(heading) == formula::lower_case(name)) return column;
    }
  }
  return std::nullopt;
}

std::vector<double> column_of(const Array& array, Index column) {
  std::vector<double> buffer;
  const std::span<const double> values = array.read({0, array.rows()}, {column, column + 1}, buffer);
  return {values.begin(), values.end()};
}

std::vector<double> distinct(std::vector<double> positions) {
  std::erase_if(positions, [](double position) { return !std::isfinite(position); });
  std::ranges::sort(positions);
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
  return positions;
}

/// The columns of the positions, if the table has any. Without their names, the first columns count if they
/// fill a grid, which no array of values does by chance.
std::vector<Index> position_columns(const CsvTable& table, const DataRequest& request) {
  const Array& values = *table.values;
  const bool plane = !request.axes[1].empty();
  const auto x = column_called(table, {request.axes[0], "x", "lon", "longitude", "easting"});
  const auto y = column_called(table, {request.axes[1], "y", "lat", "latitude", "northing"});
  if (values.rows() < 2 || values.columns() < (plane ? 3 : 2)) return {};
  if (!plane)
    return x || !request.column.empty() || (values.columns() == 2 && !table.may_have_decimal_commas)
               ? std::vector{x.value_or(0)}
               : std::vector<Index>();
  if (x && y) return {*x, *y};
  const Index nx = std::ssize(distinct(column_of(values, 0)));
  const Index ny = std::ssize(distinct(column_of(values, 1)));
  const bool is_grid = nx > 1 && ny > 1 && nx * ny == values.rows() && values.columns() == 3;
  return is_grid || !request.column.empty() ? std::vector<Index>{0, 1} : std::vector<Index>();
}

Index value_column(const CsvTable& table, const DataRequest& request, const std::vector<Index>& positions) {
  std::vector<Index> others;
  for (Index column = 0; column < table.values->columns(); ++column) {
    if (std::ranges::find(positions, column) == positions.end()) others.push_back(column);
  }
  if (request.column.empty() && others.size() == 1) return others[0];
  const auto named =
      request.column.empty() ? column_called(table, {request.name}) : column_called(table, {request.column});
  if (named) return *named;
  refuse(request, fmt::format("{}; set `column` to one of its headings: {:.300}",
                              request.column.empty() ? "it has several columns of values"
                                                     : "it has no column '" + request.column + "'",
                              fmt::to_string(fmt::join(table.headings, ", "))));
}

}  // namespace

DataFile parse_table(std::string text, const DataRequest& request) {
  const CsvTable table = parse_csv(
      std::make_shared<formula::Document>(formula::Document{request.path.string(), std::move(text)}),
      request.header, request.has_fill);
  DataFile file{.values = table.values};
  if (table.has_empty_last_column) {
    file.warnings.push_back(
        fmt::format("the last column of {} is empty throughout, so it was read with {} columns",
                    request.path.string(), table.values->columns()));
  }
  const std::vector<Index> columns =
      request.axes[0].empty() ? std::vector<Index>() : position_columns(table, request);
  if (columns.empty()) return file;

  const std::vector<double> values = column_of(*table.values, value_column(table, request, columns));
  std::vector<std::size_t> places(values.size());
  std::size_t count = 1;
  for (std::size_t axis = 0; axis < columns.size(); ++axis) {
    const std::vector<double> given = column_of(*table.values, columns[axis]);
    const std::vector<double>& positions = file.positions[axis] = distinct(given);
    for (std::size_t row = 0; row < given.size(); ++row) {
      if (!std::isfinite(given[row]))
        refuse(request, fmt::format("row {} of its numbers has no position", row + 1));
      places[row] += count * static_cast<std::size_t>(std::ranges::lower_bound(positions, given[row]) -
                                                      positions.begin());
    }
    count *= positions.size();
  }
  if (count > values.size()) {
    refuse(request, fmt::format("its {} rows do not fill a grid, for they have {} different x and {} "
                                "different y; interpolate scattered points to a grid first",
                                values.size(), file.positions[0].size(), file.positions[1].size()));
  }
  std::vector<double> grid(count);
  std::vector<bool> taken(count);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (taken[places[row]])
      refuse(request, fmt::format("row {} of its numbers repeats the position of an earlier one", row + 1));
    taken[places[row]] = true;
    grid[places[row]] = values[row];
  }
  const Index width = std::ssize(file.positions[0]);
  file.values = owned_array(static_cast<Index>(count) / width, width, std::move(grid));
  return file;
}

}  // namespace ellix::detail
