/// Arrays in the formats in which people save them. Nothing here is collective.
#pragma once

#include <array>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "problem/array_field.hpp"

namespace ellix::detail {

/// What the problem file says about one data file.
struct DataRequest {
  std::filesystem::path path{};
  /// The array's name in the problem, and the names of the problem's axes; the second is empty in 1D.
  std::string name{};
  std::array<std::string, 2> axes{"x", "y"};
  std::string dataset{};
  std::string column{};
  /// Red, green or blue, counted from zero.
  std::optional<int> channel{};
  std::optional<bool> header{};
  bool has_fill = false;
};

struct DataFile {
  /// As stored.
  std::shared_ptr<const Array> values{};
  Decoding decoding{};
  /// Along x and y, where the file gives them: one for each value, or the edges of the cells. They rise.
  std::array<std::vector<double>, 2> positions{};
  /// What the format implies.
  Centring centring = Centring::nodes;
  std::vector<std::string> warnings{};
};

/// A file's bytes, which stay valid while a copy of this lives.
struct Bytes {
  std::shared_ptr<const std::byte> data{};
  Index size = 0;

  [[nodiscard]] std::string_view text() const {
    return {reinterpret_cast<const char*>(data.get()), static_cast<std::size_t>(size)};
  }
  [[nodiscard]] std::shared_ptr<const std::byte> from(Index offset) const {
    return {data, data.get() + offset};
  }
};

/// Tells the format from the content.
/// @throws InputError, FileError
[[nodiscard]] DataFile read_data_file(const DataRequest& request);
/// The same for any format but HDF5.
[[nodiscard]] DataFile parse_data_file(const Bytes& bytes, const DataRequest& request);

/// A dataset stays in its file, and is read as it is needed. Without a name, it is the file's only dataset
/// that is no coordinate, or else the one with the array's name.
[[nodiscard]] DataFile read_hdf5(const DataRequest& request);
[[nodiscard]] DataFile parse_npy(const Bytes& bytes, const DataRequest& request);
[[nodiscard]] DataFile parse_png(const Bytes& bytes, const DataRequest& request);
[[nodiscard]] DataFile parse_tiff(const Bytes& bytes, const DataRequest& request);
[[nodiscard]] DataFile parse_pgm(const Bytes& bytes, const DataRequest& request);
[[nodiscard]] DataFile parse_esri(std::string_view text, const DataRequest& request);
/// A CSV file: a rectangle of values, or columns of positions and values.
[[nodiscard]] DataFile parse_table(std::string text, const DataRequest& request);

/// Throws an InputError that names the file.
[[noreturn]] void refuse(const DataRequest& request, std::string_view reason);

/// The number of values, once it is known that they fit: `bytes_each` for each, in at most `bytes_there`.
/// @throws InputError
Index require_plausible(const DataRequest& request, double rows, double columns, double bytes_each,
                        double bytes_there);

/// Takes the next word off the text, or the next number.
[[nodiscard]] std::string_view next_word(std::string_view& text);
[[nodiscard]] double next_number(std::string_view& text, const DataRequest& request);

}  // namespace ellix::detail
