#include "problem/text.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>
#include <utility>

#include "ellix/error.hpp"
#include "formula/spelling.hpp"

namespace ellix::detail {
namespace {

using namespace std::string_view_literals;

/// Unset if the bytes are not valid in that encoding.
std::optional<std::string> to_utf8(std::string_view bytes, const char* encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return std::nullopt;
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string input(bytes);
  std::string output(3 * bytes.size(), '\0');
  char* from = input.data();
  char* to = output.data();
  std::size_t from_left = input.size();
  std::size_t to_left = output.size();
  if (iconv(converter.get(), &from, &from_left, &to, &to_left) == static_cast<std::size_t>(-1))
    return std::nullopt;
  output.resize(output.size() - to_left);
  return output;
}

/// UTF-16 or UTF-32, by the byte-order mark, or by where the zero bytes are. Null for neither.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  std::array<std::size_t, 2> zeros{};
  const std::size_t seen = std::min<std::size_t>(bytes.size(), 4096);
  for (std::size_t i = 0; i < seen; ++i) zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
  if (8 * std::max(zeros[0], zeros[1]) <= seen) return nullptr;
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const formula::Character next = formula::first_character(text);
    if (next.code == formula::Character::invalid && next.size == 1) return false;
    text.remove_prefix(next.size);
  }
  return true;
}

/// Chinese text has its high bytes in pairs, and seldom inside a word of Latin letters.
bool looks_like_gbk(std::string_view bytes) {
  const auto is_high = [&](std::size_t i) {
    return i < bytes.size() && static_cast<unsigned char>(bytes[i]) >= 0x80;
  };
  const auto is_lower = [&](std::size_t i) { return i < bytes.size() && bytes[i] >= 'a' && bytes[i] <= 'z'; };
  std::ptrdiff_t lead = 0;
  for (std::size_t begin = 0, end = 0; begin < bytes.size(); begin = end + 1) {
    for (end = begin; is_high(end);) ++end;
    const auto length = static_cast<std::ptrdiff_t>(end - begin);
    lead += length == 1 || (length == 2 && is_lower(begin - 1) && is_lower(end)) ? -1 : length;
  }
  return lead > 0;
}

/// Line by line, since a file that two editors have saved may mix UTF-8 with a code page.
std::string from_code_page(std::string_view bytes) {
  const bool gbk = looks_like_gbk(bytes);
  std::string text;
  while (!bytes.empty()) {
    const std::string_view line = bytes.substr(0, std::min(bytes.find('\n'), bytes.size() - 1) + 1);
    bytes.remove_prefix(line.size());
    std::optional<std::string> decoded;
    if (is_utf8(line)) decoded = line;
    if (!decoded && gbk) decoded = to_utf8(line, "GB18030");
    if (!decoded) decoded = to_utf8(line, "WINDOWS-1252");
    if (decoded) {
      text += *decoded;
    } else {
      for (const char byte : line) formula::append_utf8(text, static_cast<unsigned char>(byte));
    }
  }
  return text;
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, std::size_t limit) {
  const auto fail = [&] {
    throw FileError("cannot read " + path.string() + ": " + std::generic_category().message(errno));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) fail();
  std::string bytes;
  std::array<char, 16384> block{};
  while (bytes.size() < limit && std::feof(file.get()) == 0) {
    bytes.append(block.data(),
                 std::fread(block.data(), 1, std::min(block.size(), limit - bytes.size()), file.get()));
    if (std::ferror(file.get()) != 0) fail();
  }
  return bytes;
}

std::string decode_text(std::string_view bytes, std::string_view name) {
  constexpr std::string_view mark = "\xEF\xBB\xBF";
  std::optional<std::string> decoded;
  if (const char* wide = wide_encoding(bytes)) {
    decoded = to_utf8(bytes, wide);
  } else {
    if (bytes.starts_with(mark)) bytes.remove_prefix(mark.size());
    decoded = is_utf8(bytes) ? std::string(bytes) : from_code_page(bytes);
  }
  // DOS ends a file with Ctrl-Z, and some tools pad it with zeros.
  if (decoded) decoded->erase(decoded->find_last_not_of("\x1A\0"sv) + 1);
  if (!decoded || decoded->find('\0') != std::string::npos)
    throw InputError(std::string(name) + " is not a text file");

  std::string text = std::move(*decoded);
  std::size_t size = 0;
  std::size_t at = 0;
  while (std::string_view(text).substr(at).starts_with(mark)) at += mark.size();
  for (; at < text.size(); ++at) {
    if (text[at] == '\r' && text[at + 1] == '\n') continue;
    text[size++] = text[at] == '\r' ? '\n' : text[at];
  }
  text.resize(size);
  return text;
}

}  // namespace ellix::detail
