/// Drawing through the gnuplot program. No file name or title ever becomes part of a command.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace ellix::detail {

struct Figure {
  /// In pixels.
  int width = 900;
  int height = 600;
  /// Commands, without the terminal and the output.
  std::string script{};
  /// What the script reads from `pixel_file`.
  std::vector<double> pixels{};
};

inline constexpr std::string_view pixel_file = "'/dev/fd/3'";

/// A gnuplot string that shows `text`. Each byte is an octal escape, so none can end the string or run a
/// shell.
[[nodiscard]] std::string literal(std::string_view text);

/// @throws InputError unless the extension is .png, .svg or .pdf; FileError if gnuplot is not installed.
void require_drawable(const std::filesystem::path& picture);

void draw(const Figure& figure, const std::filesystem::path& picture);

}  // namespace ellix::detail
