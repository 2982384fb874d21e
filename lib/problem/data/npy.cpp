// NumPy's .npy format: a preamble, a Python dictionary that describes the array, and its bytes.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "formula/spelling.hpp"
#include "problem/data/data_file.hpp"

namespace ellix::detail {
namespace {

/// What follows a key in the header's dictionary.
std::string_view value_of(std::string_view header, std::string_view key, const DataRequest& request) {
  const std::size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) refuse(request, fmt::format("its header has no '{}'", key));
  return formula::trimmed(header.substr(colon + 1));
}

}  // namespace

DataFile parse_npy(const Bytes& bytes, const DataRequest& request) {
  const std::string_view all = bytes.text();
  constexpr std::size_t longest_preamble = 12;
  if (all.size() < longest_preamble) refuse(request, "it is truncated");
  const std::size_t start = all[6] == 1 ? 10 : longest_preamble;
  std::size_t length = 0;
  for (std::size_t k = start; k-- > 8;) length = 256 * length + static_cast<unsigned char>(all[k]);
  if (start + length > all.size()) refuse(request, "it is truncated");
  const std::string_view header = all.substr(start, length);

  // As in '<f8'.
  const std::string_view type = value_of(header, "descr", request).substr(0, 5);
  if (type.size() < 5 || type[4] != type[0] ||
      std::string_view("fiub").find(type[2]) == std::string_view::npos ||
      std::string_view("1248").find(type[3]) == std::string_view::npos) {
    refuse(request,
           "it does not hold real or boolean numbers of at most 8 bytes; convert it with astype(float)");
  }
  using Kind = RawLayout::Kind;
  RawLayout layout{.kind = type[2] == 'f'   ? Kind::real
                           : type[2] == 'i' ? Kind::signed_integer
                                            : Kind::unsigned_integer,
                   .width = type[3] - '0',
                   .big_endian = type[1] == '>'};

  const std::string_view tuple = value_of(header, "shape", request);
  std::string sizes(tuple.substr(0, tuple.find(')')));
  std::ranges::replace_if(
      sizes, [](char c) { return c == '(' || c == ',' || c == 'L'; }, ' ');
  std::vector<double> shape;
  for (std::string_view rest = sizes; !formula::trimmed(rest).empty();)
    shape.push_back(next_number(rest, request));
  while (shape.size() > 2 && shape.front() == 1) shape.erase(shape.begin());
  if (shape.empty() || shape.size() > 2)
    refuse(request,
           fmt::format("it has the shape ({:.0f}); it must be (ny, nx) or (nx)", fmt::join(shape, ", ")));
  const auto offset = static_cast<Index>(start + length);
  const Index count =
      require_plausible(request, shape.size() == 2 ? shape[0] : 1, shape.back(),
                        static_cast<double>(layout.width), static_cast<double>(bytes.size - offset));
  layout.columns = static_cast<Index>(shape.back());
  layout.rows = count / layout.columns;
  const bool by_columns = value_of(header, "fortran_order", request).starts_with("True");
  layout.row_stride = layout.width * (by_columns ? 1 : layout.columns);
  layout.column_stride = layout.width * (by_columns ? layout.rows : 1);
  return {.values = raw_array(bytes.from(offset), layout)};
}

}  // namespace ellix::detail
