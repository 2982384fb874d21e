#include "problem/data/data_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <charconv>
#include <cmath>
#include <cstring>

#include "ellix/error.hpp"
#include "formula/spelling.hpp"
#include "parallel/hdf5_file.hpp"
#include "problem/text.hpp"

namespace ellix::detail {
namespace {

constexpr Index largest_text = Index{1} << 30U;

/// Each rank touches only the pages of its own rows.
Bytes mapped(const std::filesystem::path& path) {
  std::error_code unknown;
  const auto size = static_cast<std::size_t>(std::filesystem::file_size(path, unknown));
  if (size == 0) return {};
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  void* memory = file < 0 ? MAP_FAILED : mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file, 0);
  const int cause = errno;
  if (file >= 0) close(file);
  if (memory == MAP_FAILED)
    throw FileError(fmt::format("cannot read {}: {}", path.string(), std::strerror(cause)));
  return {{static_cast<const std::byte*>(memory), [memory, size](const std::byte*) { munmap(memory, size); }},
          static_cast<Index>(size)};
}

}  // namespace

void refuse(const DataRequest& request, std::string_view reason) {
  throw InputError(fmt::format("{}: {}", request.path.string(), reason));
}

Index require_plausible(const DataRequest& request, double rows, double columns, double bytes_each,
                        double bytes_there) {
  if (!(rows >= 1 && columns >= 1) || rows != std::floor(rows) || columns != std::floor(columns))
    refuse(request, "its header gives no rows or no columns");
  if (!(rows * columns * bytes_each <= bytes_there)) {
    refuse(request,
           fmt::format("its header claims {:.0f} x {:.0f} values, which the file is too short to hold; it is "
                       "truncated or damaged",
                       rows, columns));
  }
  return static_cast<Index>(rows * columns);
}

std::string_view next_word(std::string_view& text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(blanks));
  text.remove_prefix(word.size());
  return word;
}

double next_number(std::string_view& text, const DataRequest& request) {
  const std::string_view word = next_word(text);
  double value = 0;
  const auto [end, error] =
      std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), word.data() + word.size(), value);
  if (word.empty()) refuse(request, "it ends before all its values are given");
  if (error != std::errc{} || end != word.data() + word.size())
    refuse(request, fmt::format("'{}' is not a number", formula::abridged(word)));
  return value;
}

DataFile parse_data_file(const Bytes& bytes, const DataRequest& request) {
  using namespace std::string_view_literals;
  const std::string_view start = bytes.text();
  if (start.starts_with("\x93NUMPY")) return parse_npy(bytes, request);
  if (start.starts_with("\x89PNG")) return parse_png(bytes, request);
  for (const std::string_view mark : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (start.starts_with(mark)) return parse_tiff(bytes, request);
  }
  if (start.starts_with("CDF\1") || start.starts_with("CDF\2") || start.starts_with("CDF\5"))
    refuse(request, "this is a classic netCDF file; convert it to netCDF-4, as with nccopy -k nc4");
  if (start.starts_with("PK\3\4"))
    refuse(request, "this is a zip archive, such as .npz or .xlsx; save the array as .npy or CSV");
  if (start.starts_with("\xFF\xD8\xFF"))
    refuse(request, "JPEG does not keep values exactly; save the image as PNG or TIFF");
  std::string_view rest = start;
  const std::string first = formula::lower_case(next_word(rest).substr(0, 16));
  if ((first == "p2" || first == "p5") && request.path.extension() != ".csv")
    return parse_pgm(bytes, request);
  if (bytes.size > largest_text)
    refuse(request, "a text file of more than 1 GiB is too large; save the array as HDF5 or .npy");
  std::string text = decode_text(start, request.path.string());
  rest = text;
  const std::string key = formula::lower_case(next_word(rest).substr(0, 16));
  return key == "ncols" || key == "nrows" ? parse_esri(text, request) : parse_table(std::move(text), request);
}

DataFile read_data_file(const DataRequest& request) {
  if (is_hdf5_file(request.path)) return read_hdf5(request);
  const Bytes bytes = mapped(request.path);
  if ((!request.dataset.empty() && !bytes.text().starts_with("CDF")) || request.path.extension() == ".h5")
    throw FileError("cannot read " + request.path.string() + ": it is not an HDF5 file");
  return parse_data_file(bytes, request);
}

}  // namespace ellix::detail
