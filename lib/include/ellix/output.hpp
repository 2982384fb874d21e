/// Reports as JSON, and results as pictures and tables. A file appears under its name only once it is whole.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "ellix/error.hpp"
#include "ellix/study.hpp"

namespace ellix {

/// The library's release, such as "1.2.3".
[[nodiscard]] std::string_view version() noexcept;

/// One report, {"rows": [...]} or {"failure": {...}}, as docs/results.md describes them.
[[nodiscard]] std::string to_json(const Report& report);
[[nodiscard]] std::string to_json(std::span<const Report> rows);
[[nodiscard]] std::string to_json(const Error& failure);
/// Both, for a sweep that has failed on its way.
[[nodiscard]] std::string to_json(std::span<const Report> rows, const Error& failure);

/// @throws Error with the code and message of a failure object, or FileError if `json` is no report.
[[nodiscard]] Report report_from_json(std::string_view json);

/// These two throw now what writing a result, or drawing a picture, would throw after a long solve for lack
/// of a usable path. Collective.
void check_result_path(MPI_Comm comm, const std::filesystem::path& path, const Origin& origin = {});
void check_picture_path(MPI_Comm comm, const std::filesystem::path& path, const Origin& origin = {});

/// These two draw a .png, .svg or .pdf file through gnuplot, with the title of `origin`. Collective.
/// @throws InputError for another extension; FileError.
void plot(const Solution& solution, const std::filesystem::path& picture, const Origin& origin = {});
void plot(MPI_Comm comm, const Study& study, const std::filesystem::path& picture, const Origin& origin = {});

/// Draws the study in a result file, or else its solution. It needs no MPI, and reads only what shows.
void plot_result(const std::filesystem::path& result, const std::filesystem::path& picture);

struct Line {
  Point from{};
  Point to{};
  /// So many evenly spaced points. Zero means the ends, and the crossings with the mesh between them.
  Index points = 0;
};

/// Writes u from a result file as CSV, at every node or along a line, and returns the number of rows of
/// numbers. A scaling study gives its table. It needs no MPI.
/// @throws FileError; InputError if the line leaves the domain.
Index export_result(const std::filesystem::path& result, const std::filesystem::path& table,
                    const std::optional<Line>& line = std::nullopt);

/// Removes the temporary files of writes that are under way. It is meant for a signal handler, and safe
/// there.
void discard_unfinished_files() noexcept;

}  // namespace ellix
