/// UTF-8, letter case, and guessing what a misspelt word meant.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ellix::formula {

struct Character {
  char32_t code = 0;
  /// In bytes. A byte that is not valid UTF-8 counts as one character, with the code `invalid`.
  std::size_t size = 0;

  static constexpr char32_t invalid = 0xFFFD;
};

/// The first character of `text`; of size zero if there is none.
[[nodiscard]] Character first_character(std::string_view text);
void append_utf8(std::string& text, char32_t code);
[[nodiscard]] std::size_t count_characters(std::string_view text);
/// Spaces of any width, the no-break space included.
[[nodiscard]] bool is_space(char32_t code);
[[nodiscard]] constexpr bool is_digit(char32_t code) { return code >= '0' && code <= '9'; }

[[nodiscard]] std::string lower_case(std::string_view text);
[[nodiscard]] std::string_view trimmed(std::string_view text);
/// On one line, and cut short if it is too long for a message.
[[nodiscard]] std::string abridged(std::string_view text);

/// "; did you mean 'sin'?", or nothing if no candidate is close.
[[nodiscard]] std::string suggestion(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace ellix::formula
