#include "text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <vector>

namespace ellix::program {
namespace {

using Cell = std::string;

std::string duration(double seconds) {
  return seconds < 0.9995 ? fmt::format("{:.3g} ms", seconds * 1e3) : fmt::format("{:.4g} s", seconds);
}

std::string memory(Index bytes) {
  const double megabytes = static_cast<double>(bytes) / 1e6;
  return megabytes < 999.5 ? fmt::format("{:.0f} MB", megabytes) : fmt::format("{:.1f} GB", megabytes / 1e3);
}

std::string counted(Index count, std::string_view noun) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3;) digits.insert(end -= 3, ",");
  return fmt::format("{} {}{}", digits, noun, count == 1 ? "" : "s");
}

std::string cells(const Report& report) { return fmt::format("{}", fmt::join(report.cells, " x ")); }

std::string probe_name(const Report& report, const Report::Probe& probe) {
  if (report.cells.size() == 1) return fmt::format("u({:.10g})", probe.at.x);
  return fmt::format("u({:.10g}, {:.10g})", probe.at.x, probe.at.y);
}

/// A title is the problem file's text, so it may not steer the terminal.
std::string heading(std::string title) {
  std::replace_if(
      title.begin(), title.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return title.empty() ? title : title + "\n";
}

std::string flux_line(const Report& report) {
  const auto [left, right, bottom, top] = report.flux;
  const std::string ends = fmt::format("left {:.6g}, right {:.6g}", left, right);
  const std::string rest =
      report.cells.size() == 1 ? "" : fmt::format(", bottom {:.6g}, top {:.6g}", bottom, top);
  return fmt::format("{}{}; net {:.6g}", ends, rest, left + right + bottom + top);
}

/// The first line is the head. A column with nothing under its head is left out.
std::string aligned(const std::vector<std::vector<Cell>>& lines) {
  std::vector<std::string> text(lines.size());
  for (std::size_t column = 0; column < lines.front().size(); ++column) {
    std::size_t width = 0;
    for (std::size_t k = 1; k < lines.size(); ++k) width = std::max(width, lines[k][column].size());
    if (width == 0) continue;
    width = std::max(width, lines.front()[column].size());
    for (std::size_t k = 0; k < lines.size(); ++k) {
      text[k] += fmt::format("  {:>{}}", lines[k][column].empty() ? "-" : lines[k][column], width);
    }
  }
  return fmt::format("{}\n", fmt::join(text, "\n"));
}

std::string study_text(const std::vector<std::vector<Cell>>& lines, const Report& last,
                       const std::string& title) {
  return fmt::format("{}  scheme {}, method {}\n\n{}{}", heading(title), last.scheme, last.solver.method,
                     aligned(lines), last.output.empty() ? "" : "\n  output " + last.output + "\n");
}

Cell scientific(const std::optional<double>& value) { return value ? fmt::format("{:.3e}", *value) : ""; }

}  // namespace

std::string summary(const Report& report, const std::string& title) {
  std::string text = heading(title);
  const auto line = [&](std::string_view label, const std::string& content) {
    text += fmt::format("  {:<9} {}\n", label, content);
  };
  const Report::LinearSolver& solver = report.solver;
  const Report::Seconds& seconds = report.seconds;
  line("size", fmt::format("{} cells, {}, {}", cells(report), counted(report.unknowns, "unknown"),
                           counted(report.ranks, "rank")));
  line("method",
       fmt::format("{}, {} (ksp {}, pc {}), {}, residual {:.1e}", report.scheme, solver.method, solver.ksp,
                   solver.pc, counted(solver.iterations, "iteration"), solver.residual));
  if (report.newton) {
    line("newton", fmt::format("{} on this mesh, {} in all", counted(report.newton->iterations, "step"),
                               report.newton->total_iterations));
  }
  line("time", fmt::format("{}: assemble {}, solve {}{}{}", duration(seconds.total),
                           duration(seconds.assemble), duration(seconds.solve),
                           seconds.estimate > 0 ? ", estimate " + duration(seconds.estimate) : "",
                           report.output.empty() ? "" : ", write " + duration(seconds.write)));
  line("memory", memory(report.peak_memory_bytes));
  line("u", fmt::format("from {:.7g} to {:.7g}, integral {:.7g}", report.range.low, report.range.high,
                        report.integral));
  line("flux out", flux_line(report));
  for (const auto& [name, flux] : report.named_flux) line("", fmt::format("{} {:.6g}", name, flux));
  for (const auto& [name, array] : report.data) {
    line("data",
         fmt::format("{}: {} values from {:.6g} to {:.6g}, over [{:.10g}, {:.10g}]{}", name,
                     fmt::join(array.shape, " x "), array.range.low, array.range.high, array.x.low,
                     array.x.high,
                     array.y ? fmt::format(" x [{:.10g}, {:.10g}]", array.y->low, array.y->high) : ""));
  }
  if (report.error) line("error", fmt::format("max {:.4e}, L2 {:.4e}", report.error->max, report.error->l2));
  if (report.error_estimate) line("estimate", fmt::format("max error {:.1e}", *report.error_estimate));
  for (const Report::Probe& probe : report.probes) {
    if (probe.values.empty()) line("probe", fmt::format("{} = {:.12g}", probe_name(report, probe), probe.u));
    for (const auto& [name, value] : probe.values)
      line("probe", fmt::format("{}({:.10g}) = {:.12g}", name, probe.at.x, value));
  }
  for (const auto& [name, value] : report.parameters)
    line("parameter", fmt::format("{} = {:.12g}", name, value));
  if (!report.output.empty()) line("output", report.output);
  return text;
}

std::string convergence_table(std::span<const Report> rows, const std::string& title) {
  std::vector<std::vector<Cell>> lines{{"cells", "max error", "L2 error", "estimate", "order", "time"}};
  for (const Report::Probe& probe : rows.front().probes)
    lines.front().push_back(probe_name(rows.front(), probe));
  for (const Report& row : rows) {
    lines.push_back({cells(row), row.error ? scientific(row.error->max) : "",
                     row.error ? scientific(row.error->l2) : "", scientific(row.error_estimate),
                     row.order ? fmt::format("{:.2f}", *row.order) : "",
                     duration(row.seconds.assemble + row.seconds.solve)});
    for (const Report::Probe& probe : row.probes) lines.back().push_back(fmt::format("{:.12g}", probe.u));
  }
  return study_text(lines, rows.back(), title);
}

std::string sweep_table(std::span<const Report> rows, const std::string& title) {
  const Report& first = rows.front();
  std::vector<std::vector<Cell>> lines{
      {first.swept.value().name, "cells", "min u", "max u", "integral", "estimate", "time"}};
  for (const Report::Probe& probe : first.probes) lines.front().push_back(probe_name(first, probe));
  for (const auto& parameter : first.parameters) lines.front().push_back(parameter.first);
  const auto digits = [](double value) { return fmt::format("{:.8g}", value); };
  for (const Report& row : rows) {
    lines.push_back({digits(row.swept.value().value), cells(row), digits(row.range.low),
                     digits(row.range.high), digits(row.integral), scientific(row.error_estimate),
                     duration(row.seconds.total)});
    for (const Report::Probe& probe : row.probes) lines.back().push_back(digits(probe.u));
    for (const auto& parameter : row.parameters) lines.back().push_back(digits(parameter.second));
  }
  return study_text(lines, rows.back(), title);
}

std::string scaling_table(std::span<const Report> rows, const std::string& title) {
  std::vector<std::vector<Cell>> lines{
      {"cells", "ranks", "assemble", "solve", "iterations", "unknowns/s", "efficiency", "memory"}};
  for (const Report& row : rows) {
    lines.push_back({cells(row), std::to_string(row.ranks), duration(row.seconds.assemble),
                     duration(row.seconds.solve), std::to_string(row.solver.iterations),
                     scientific(row.unknowns_per_second), fmt::format("{:.2f}", row.efficiency.value_or(0)),
                     memory(row.peak_memory_bytes)});
  }
  return study_text(lines, rows.back(), title);
}

}  // namespace ellix::program
