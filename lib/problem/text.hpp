/// Text files, in the encodings in which people save them.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace ellix::detail {

/// At most the first `limit` bytes of a file.
/// @throws FileError
[[nodiscard]] std::string read_bytes(const std::filesystem::path& path, std::size_t limit);

/// UTF-8 with "\n" ending the lines and no byte-order mark, from UTF-8, UTF-16, UTF-32, GBK or Windows-1252.
/// `name` is for messages.
/// @throws InputError if the bytes are not text.
[[nodiscard]] std::string decode_text(std::string_view bytes, std::string_view name);

}  // namespace ellix::detail
