// Problems typed in a line, and solved through the public API.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <algorithm>
#include <cmath>
#include <ellix/ellix.hpp>
#include <string>
#include <vector>

namespace ellix::testing {

/// `text` is a problem file with ';' for the ends of its lines. The domain is the unit interval or square
/// unless the text gives one.
inline ProblemFile typed(std::string text, bool plane, const std::vector<std::string>& settings = {}) {
  std::ranges::replace(text, ';', '\n');
  if (text.find("domain") == std::string::npos)
    text += plane ? "\ndomain = {x = [0, 1], y = [0, 1]}" : "\ndomain.x = [0, 1]";
  return parse_problem(MPI_COMM_WORLD, text, settings);
}

inline ProblemFile from_samples(const std::string& name, const std::vector<std::string>& settings = {}) {
  return read_problem(MPI_COMM_WORLD, ELLIX_SOURCE_DIR "/drivers/problems/" + name + ".toml", settings);
}

inline Solution solution_of(const ProblemFile& file, const std::vector<Point>& probes = {}) {
  return solve(MPI_COMM_WORLD, file.problem, file.options, probes);
}

inline double size_of(const Report& report) { return std::max(-report.range.low, report.range.high); }

/// The exit code and the message, as "3: ...", or "solved".
inline std::string verdict(const std::string& text, bool plane,
                           const std::vector<std::string>& settings = {}) {
  try {
    static_cast<void>(solution_of(typed(text, plane, settings)));
  } catch (const Error& error) {
    return fmt::format("{}: {}", error.code(), error.what());
  }
  return "solved";
}

/// The order of the largest error against `exact`, between so many cells and four times as many.
inline double observed_order(ProblemFile file, Index cells) {
  file.options.estimate = false;
  const auto error = [&](Index count) {
    file.options.x.cells = file.options.y.cells = count;
    return solution_of(file).report().error.value().max;
  };
  return std::log(error(cells) / error(4 * cells)) / std::log(4.0);
}

}  // namespace ellix::testing
