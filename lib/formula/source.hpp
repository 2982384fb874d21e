/// Where text came from, for messages that point at it.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

namespace ellix::formula {

/// How deep brackets, signs and tables may be nested.
inline constexpr int deepest_nesting = 200;

/// A file, or one option of the command line.
struct Document {
  std::string name{};
  std::string text{};
};

struct Place {
  std::shared_ptr<const Document> document{};
  /// In bytes.
  std::size_t offset = 0;

  /// "file:line:column"
  [[nodiscard]] std::string label() const;
  /// Throws an InputError with the label, the message, the line, and a caret under `length` bytes.
  [[noreturn]] void fail(std::string_view message, std::size_t length = 1) const;
};

/// Bytes of a formula.
struct Span {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// A formula as it was typed.
struct Source {
  std::string text{};
  Place place{};

  /// Text that stands by itself, under the name `origin`.
  [[nodiscard]] static Source alone(std::string origin, std::string_view text);

  /// The text in quotes, and its place.
  [[nodiscard]] std::string describe() const;
  [[nodiscard]] std::string quoted(const Span& span) const;
  /// As Place::fail, for the bytes of `text` from `begin` to `end`.
  [[noreturn]] void fail(std::size_t begin, std::size_t end, std::string_view message) const;
  [[noreturn]] void fail(std::string_view message) const { fail(0, text.size(), message); }
};

}  // namespace ellix::formula
