#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ellix/error.hpp"
#include "formula/spelling.hpp"
#include "problem/sections.hpp"

namespace ellix::detail {
namespace {

/// Positions in single precision may fall short of the domain by this share of its size.
constexpr double position_rounding = 1e-6;

/// The nodes or the edges of `count` values that span an interval; none for a single value.
std::vector<double> even_positions(const Interval& interval, Index count, Centring centring) {
  if (count == 1) return {};
  const Index cells = centring == Centring::cells ? count : count - 1;
  std::vector<double> positions;
  for (Index i = 0; i <= cells; ++i)
    positions.push_back(
        std::lerp(interval.low, interval.high, static_cast<double>(i) / static_cast<double>(cells)));
  return positions;
}

/// Turns the positions of values into the edges of their cells, or the other way round, if need be.
std::vector<double> positions_for(Centring centring, std::vector<double> given, Index count) {
  if ((std::ssize(given) > count) == (centring == Centring::cells)) return given;
  std::vector<double> between;
  for (std::size_t i = 1; i < given.size(); ++i) between.push_back(std::midpoint(given[i - 1], given[i]));
  if (centring == Centring::cells) {
    between.push_back(2 * given.back() - between.back());
    between.insert(between.begin(), 2 * given.front() - between.front());
  }
  return between;
}

void require_cover(std::vector<double>& positions, const Interval& domain, const std::string& axis,
                   const Setting& where) {
  if (std::ranges::adjacent_find(positions, [](double a, double b) { return !(a < b); }) != positions.end())
    where.fail(fmt::format("the positions along {} neither rise nor fall throughout", axis));
  const double slack = position_rounding * (domain.high - domain.low);
  if (positions.front() > domain.low + slack || positions.back() < domain.high - slack) {
    const bool half_a_cell = positions.size() > 1 &&
                             1.5 * positions[0] - positions[1] / 2 <= domain.low + slack &&
                             positions[0] > domain.low;
    where.fail(fmt::format(
        "the data cover {} from {:.10g} to {:.10g}, but the domain reaches from {:.10g} to {:.10g}{}", axis,
        positions.front(), positions.back(), domain.low, domain.high,
        half_a_cell ? "; if they are values of cells, add at = \"cells\"" : ""));
  }
  positions.front() = std::min(positions.front(), domain.low);
  positions.back() = std::max(positions.back(), domain.high);
}

}  // namespace

DataFile Reading::data_file(const Setting& table, const Setting& file, DataRequest request) {
  std::string typed = file.text().text;
  std::error_code ignored;
  if (!std::filesystem::exists(folder / typed, ignored)) std::replace(typed.begin(), typed.end(), '\\', '/');
  request.path = folder / typed;
  if (!std::filesystem::is_regular_file(request.path, ignored)) {
    throw FileError(fmt::format("{}: cannot read {}: there is no such file", file.value.place.label(),
                                formula::abridged(request.path.string())));
  }
  inputs.push_back(request.path);
  if (const Setting* dataset = table.find("dataset")) request.dataset = dataset->text().text;
  if (const Setting* column = table.find("column")) request.column = column->text().text;
  if (const Setting* channel = table.find("channel"))
    request.channel = static_cast<int>(channel->choice({"red", "green", "blue"}));
  if (const Setting* header = table.find("header")) request.header = header->truth();
  request.has_fill = table.find("fill") != nullptr;
  DataFile data = read_data_file(request);
  warnings.insert(warnings.end(), data.warnings.begin(), data.warnings.end());
  return data;
}

Field place_array(Reading& reading, DataFile data, const Setting& where, const std::string& description,
                  const Problem& problem) {
  std::shared_ptr<const Array> values = decoded(data.values, data.decoding);
  if (!problem.y && values->rows() > 1) {
    if (values->columns() > 1) {
      where.fail(fmt::format(
          "a 1D problem takes one row or one column of values, or columns with the headings x,value, but "
          "these data have {} rows and {} columns{}",
          values->rows(), values->columns(),
          values->columns() == 2 ? "; if its commas are decimal commas, end each line with ';'" : ""));
    }
    values = owned_array(1, values->rows(), all_values(*values));
    std::swap(data.positions[0], data.positions[1]);
  }
  if (reading.has_shapes) values = owned_array(values->rows(), values->columns(), all_values(*values));
  Report::Array summary{.shape = {values->columns()}, .x = problem.x, .y = problem.y};
  if (problem.y) summary.shape.insert(summary.shape.begin(), values->rows());
  for (const std::size_t axis : {0U, 1U}) {
    std::vector<double>& positions = data.positions[axis];
    const Interval domain = axis == 0 ? problem.x : problem.y.value_or(Interval{});
    const Index count = axis == 0 ? values->columns() : values->rows();
    if (positions.size() < 2 || (axis == 1 && !problem.y)) {
      positions = even_positions(domain, count, data.centring);
      continue;
    }
    positions = positions_for(data.centring, std::move(positions), count);
    require_cover(positions, domain, reading.scope->axes()[axis], where);
    (axis == 0 ? summary.x : summary.y.emplace()) = {positions.front(), positions.back()};
  }
  reading.arrays.push_back({where.key.text, summary, values});
  return array_field(std::move(data.positions[0]), std::move(data.positions[1]), std::move(values),
                     data.centring, description);
}

Field read_data(Reading& reading, const Setting& entry, const Problem& problem) {
  if (const Setting* polygon = entry.find("polygon")) {
    entry.allow_only({"polygon", "header"});
    return Field::polygon(read_points(reading, entry, *polygon));
  }
  if (entry.kind != Setting::Kind::text)
    entry.allow_only(
        {"polygon", "file", "dataset", "at", "header", "column", "channel", "fill", "first_row"});
  const Setting* file = entry.kind == Setting::Kind::text ? &entry : entry.find("file");
  if (file == nullptr) entry.key.fail("this array has no 'file'");
  DataFile data = reading.data_file(entry, *file, {.name = entry.key.text, .axes = reading.scope->axes()});
  if (const Setting* at = entry.find("at"))
    data.centring = static_cast<Centring>(at->choice({"nodes", "cells"}));
  if (const Setting* fill = entry.find("fill")) data.decoding.fill = reading.number(*fill);
  if (const Setting* first = entry.find("first_row")) {
    if (!data.positions[1].empty())
      first->fail("this file gives the position of each row, so their order cannot be changed");
    data.decoding.reverse_rows = first->choice({"bottom", "top"}) == 1;
  }
  return place_array(reading, std::move(data), {.key = entry.key, .value = file->value},
                     fmt::format("the array '{}' from {}", entry.key.text, reading.inputs.back().string()),
                     problem);
}

}  // namespace ellix::detail
