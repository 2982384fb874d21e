// ESRI ASCII grids: a header with the position and the cell size, then the rows from north to south.
#include <fmt/format.h>

#include <cctype>
#include <cmath>
#include <map>

#include "formula/spelling.hpp"
#include "problem/data/data_file.hpp"

namespace ellix::detail {

DataFile parse_esri(std::string_view text, const DataRequest& request) {
  std::map<std::string, double> header;
  for (std::string_view rest = text;; text = rest) {
    const std::string key = formula::lower_case(next_word(rest));
    if (key.empty() || std::isalpha(static_cast<unsigned char>(key[0])) == 0 || key == "nan") break;
    header[key] = next_number(rest, request);
  }
  const auto entry = [&](const std::string& key, const std::string& otherwise) {
    if (!header.contains(key) && !header.contains(otherwise))
      refuse(request, fmt::format("its header has no {}", otherwise));
    return header.at(header.contains(key) ? key : otherwise);
  };
  const std::array counts{entry("", "ncols"), entry("", "nrows")};
  // A value takes a digit and a space at least.
  std::vector<double> values(static_cast<std::size_t>(
      require_plausible(request, counts[1], counts[0], 2, static_cast<double>(text.size()))));
  for (double& value : values) value = next_number(text, request);
  if (!next_word(text).empty()) refuse(request, "it has more values than its header says");

  DataFile file{
      .values = owned_array(static_cast<Index>(counts[1]), static_cast<Index>(counts[0]), std::move(values)),
      .decoding = {.reverse_rows = true,
                   .missing = {header.contains("nodata_value") ? header.at("nodata_value") : -9999}},
      .centring = Centring::cells};
  for (const std::size_t axis : {0U, 1U}) {
    const std::string name = axis == 0 ? "x" : "y";
    const double step = entry("d" + name, "cellsize");
    const double first =
        entry(name + "llcenter", name + "llcorner") - (header.contains(name + "llcenter") ? step / 2 : 0);
    if (!(step > 0) || !std::isfinite(first + counts[axis] * step))
      refuse(request, "its position or cell size is unusable");
    for (Index i = 0; i <= static_cast<Index>(counts[axis]); ++i)
      file.positions[axis].push_back(first + static_cast<double>(i) * step);
  }
  return file;
}

}  // namespace ellix::detail
