#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "commands.hpp"
#include "inputs.hpp"

namespace ellix::program {
namespace {

constexpr Index spreadsheet_rows = Index{1} << 20;

double parse_number(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{} || end != text.data() + text.size()) {
    throw InputError(fmt::format("--from and --to take numbers, and '{}' is not one", text));
  }
  return number;
}

Point parse_point(const std::string& text) {
  const std::vector<double> at = parse_coordinates(text, parse_number);
  if (at.size() > 2) throw InputError(fmt::format("the point {} has more than two coordinates", text));
  // A 2D result refuses the missing y as outside its domain.
  return {at.front(), at.size() == 2 ? at.back() : std::nan("")};
}

}  // namespace

void run_export(const Arguments& arguments, const Console& console) {
  const std::filesystem::path table = output_path(arguments, ".csv");
  std::optional<Line> line;
  if (arguments.from && arguments.to)
    line = {parse_point(*arguments.from), parse_point(*arguments.to), arguments.points};
  Index rows = 0;
  {
    const Progress progress(console, "writing " + table.string());
    rows = export_result(arguments.file, table, line);
  }
  if (rows >= spreadsheet_rows)
    console.warn("spreadsheets stop at 1,048,576 rows; --from and --to export one line");
  console.print(fmt::format("wrote {} rows to {}\n", rows, table.string()));
}

}  // namespace ellix::program
