#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "ellix/error.hpp"
#include "io/plots.hpp"

namespace ellix::detail {
namespace {

struct Series {
  std::string name{};
  std::vector<Point> points{};
  std::string style = "linespoints";
};

std::string plot_command(std::span<const Series> all) {
  std::string blocks;
  std::vector<std::string> parts;
  for (const Series& series : all) {
    if (series.points.empty()) continue;
    blocks += fmt::format("$series{} << END\n", parts.size());
    for (const Point& point : series.points) blocks += fmt::format("{} {}\n", point.x, point.y);
    blocks += "END\n";
    parts.push_back(
        fmt::format("$series{} with {} title {}", parts.size(), series.style, literal(series.name)));
  }
  return fmt::format("{}plot {}\n", blocks, fmt::join(parts, ", "));
}

/// A logarithmic x axis with a tic at each of `values`.
std::string axis_through(const std::set<Index>& values, std::string_view label) {
  return fmt::format("set logscale x\nset xtics ({})\nset xrange [{:e}:{:e}]\nset xlabel '{}'\n",
                     fmt::join(values, ", "), static_cast<double>(*values.begin()) / 1.2,
                     static_cast<double>(*values.rbegin()) * 1.2, label);
}

Figure convergence_figure(std::span<const Report> rows, std::string_view title) {
  std::vector<Series> series{{"max error"}, {"L2 error"}, {"estimated max error"}};
  std::set<Index> cells;
  std::vector<double> orders;
  const bool x_grows = rows.front().cells.front() != rows.back().cells.front() || rows.size() == 1;
  for (const Report& row : rows) {
    const Index count = x_grows ? row.cells.front() : row.cells.back();
    cells.insert(count);
    const Report::Norms error = row.error.value_or(Report::Norms{});
    const std::array values{error.max, error.l2, row.error_estimate.value_or(0)};
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (values[k] > 0) series[k].points.push_back({static_cast<double>(count), values[k]});
    }
    if (row.order && std::isfinite(*row.order)) orders.push_back(*row.order);
  }
  const std::vector<Point> leading = series[series[0].points.empty() ? 2 : 0].points;
  if (leading.empty()) {
    throw InputError("the study has no error to draw: it needs `exact`, or more meshes for an estimate");
  }

  // The median order passes over coarse meshes at one end and rounding at the other.
  std::sort(orders.begin(), orders.end());
  const double order = orders.empty() ? 2 : std::clamp(std::round(orders[orders.size() / 2]), 1.0, 12.0);
  const Point start{leading.front().x, 3 * leading.front().y};
  for (const auto& [slope, dashes] : {std::pair{order, 2}, {order > 1 ? order - 1 : 2, 3}}) {
    const double end = leading.back().x;
    series.push_back({fmt::format("order {}", slope),
                      {start, {end, start.y * std::pow(start.x / end, slope)}},
                      fmt::format("lines linecolor rgb '#555555' linewidth 1.5 dashtype {}", dashes)});
  }
  return {
      .script = fmt::format(
          "{}{}set logscale y\nset format y '%.0e'\nset ylabel 'error'\nset key bottom left Left reverse\n"
          "set title {}\n{}",
          common_style, axis_through(cells, x_grows ? "cells along x" : "cells along y"),
          literal(fmt::format("{}{}convergence of {}", title, title.empty() ? "" : ": ", rows.back().scheme)),
          plot_command(series))};
}

Figure scaling_figure(std::span<const Report> rows, std::string_view title) {
  // Each mesh of the study is one run of rows with growing ranks.
  std::vector<Series> rates;
  std::vector<Series> efficiencies;
  std::set<Index> ranks;
  bool weak = false;
  const Report* previous = nullptr;
  for (const Report& row : rows) {
    if (previous == nullptr || row.ranks <= previous->ranks) {
      rates.push_back({fmt::format("{} cells", fmt::join(row.cells, " × "))});
      efficiencies.push_back(rates.back());
    } else {
      weak = weak || row.cells != previous->cells;
    }
    previous = &row;
    ranks.insert(row.ranks);
    rates.back().points.push_back(
        {static_cast<double>(row.ranks), row.unknowns_per_second.value_or(0) / 1e6});
    efficiencies.back().points.push_back({static_cast<double>(row.ranks), row.efficiency.value_or(0)});
  }
  const auto last = static_cast<double>(*ranks.rbegin());
  const Point first = rates.back().points.front();
  const std::string ideal = "lines linecolor rgb '#555555' linewidth 1.5 dashtype 2";
  rates.push_back({"ideal", {}, ideal});
  for (int k = 0; k <= 32; ++k) {
    const double count = first.x * std::pow(last / first.x, k / 32.0);
    rates.back().points.push_back({count, first.y * count / first.x});
  }
  efficiencies.push_back({"ideal", {{first.x, 1}, {last, 1}}, ideal});
  const std::string heading = fmt::format("{}{}{} scaling, {}", title, title.empty() ? "" : ": ",
                                          weak ? "weak" : "strong", rows.back().solver.method);
  return {.width = 1100,
          .height = 540,
          .script = fmt::format(
              "{}set multiplot layout 1,2 title {}\n{}set bmargin 7\n"
              "set key at screen 0.5,0.06 center center horizontal Left reverse width 2\n"
              "set yrange [0:*]\nset ylabel 'million unknowns per second'\n{}"
              "unset key\nset yrange [0:1.2<*]\nset ylabel 'parallel efficiency'\n{}unset multiplot\n",
              common_style, literal(heading), axis_through(ranks, "ranks"), plot_command(rates),
              plot_command(efficiencies))};
}

/// The parameters that were found, or else the probes, or else the extremes of u.
Figure sweep_figure(std::span<const Report> rows, std::string_view title) {
  std::vector<Series> series;
  for (const Report& row : rows) {
    std::size_t next = 0;
    const auto put = [&](const std::string& name, double value) {
      if (next == series.size()) series.push_back({name});
      series[next++].points.push_back({row.swept.value_or(Report::Swept{}).value, value});
    };
    for (const auto& [name, value] : row.parameters) put(name, value);
    for (const auto& [at, u, values] : row.probes) {
      if (row.parameters.empty())
        put(row.cells.size() > 1 ? fmt::format("u({:g}, {:g})", at.x, at.y) : fmt::format("u({:g})", at.x),
            u);
    }
    if (next > 0) continue;
    put("max u", row.range.high);
    put("min u", row.range.low);
  }
  return {.script =
              fmt::format("{}set xlabel {}\nset key top left Left reverse\nset title {}\n{}", common_style,
                          literal(rows.front().swept.value().name), literal(title), plot_command(series))};
}

}  // namespace

Figure study_figure(std::span<const Report> rows, std::string_view title) {
  if (rows.front().swept) return sweep_figure(rows, title);
  return rows.front().efficiency ? scaling_figure(rows, title) : convergence_figure(rows, title);
}

}  // namespace ellix::detail
