/// What the solving subcommands take from the command line.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "arguments.hpp"

namespace ellix::program {

/// "64" or "64x32". A 1D problem gets no `y`.
[[nodiscard]] Cells parse_cells(const std::string& text, bool plane);
[[nodiscard]] std::vector<Cells> parse_meshes(const Arguments& arguments, const Problem& problem);

/// The coordinates of "0.5" or "pi/4,max(a, b)", each evaluated by `constant`.
[[nodiscard]] std::vector<double> parse_coordinates(const std::string& text,
                                                    const std::function<double(std::string_view)>& constant);
[[nodiscard]] std::vector<Point> parse_probes(const Arguments& arguments, const ProblemFile& file);

/// The output that was asked for, or else the input's stem with `extension`, in the working directory.
[[nodiscard]] std::filesystem::path output_path(const Arguments& arguments, const char* extension);

/// Checks the result's and the picture's paths before the work starts, and returns the first. Collective.
[[nodiscard]] std::optional<std::filesystem::path> checked_output(const Arguments& arguments,
                                                                  const Origin& origin);

void warn_of_unused_options(const Runtime& runtime, Report& report);

/// The overrides, with that of --cells for one mesh.
[[nodiscard]] std::vector<std::string> overrides_with_cells(const Arguments& arguments);

}  // namespace ellix::program
