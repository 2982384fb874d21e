#include "formula/spelling.hpp"

#include <algorithm>
#include <numeric>

namespace ellix::formula {
namespace {

/// Insertions, deletions, substitutions and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> before(b.size() + 1);
  std::vector<std::size_t> previous(b.size() + 1);
  std::vector<std::size_t> current(b.size() + 1);
  std::iota(current.begin(), current.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before.swap(previous);
    previous.swap(current);
    current[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      current[j] =
          std::min({previous[j] + 1, current[j - 1] + 1, previous[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        current[j] = std::min(current[j], before[j - 2] + 1);
      }
    }
  }
  return current.back();
}

}  // namespace

Character first_character(std::string_view text) {
  if (text.empty()) return {};
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t size = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  constexpr Character bad{Character::invalid, 1};
  if (lead < 0xC2 || lead > 0xF4 || text.size() < size) return bad;
  char32_t code = lead & (0x7FU >> size);
  for (std::size_t k = 1; k < size; ++k) {
    const auto next = static_cast<unsigned char>(text[k]);
    if ((next & 0xC0U) != 0x80) return bad;
    code = code << 6U | (next & 0x3FU);
  }
  const char32_t least = size == 4 ? 0x10000 : size == 3 ? 0x800 : 0x80;
  if (code < least || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return bad;
  return {code, size};
}

void append_utf8(std::string& text, char32_t code) {
  const unsigned tail = code >= 0x10000 ? 3 : code >= 0x800 ? 2 : code >= 0x80 ? 1 : 0;
  text += static_cast<char>(tail == 0 ? code : (0xFF80U >> tail) | code >> (6 * tail));
  for (unsigned k = tail; k-- > 0;) text += static_cast<char>(0x80U | (code >> (6 * k) & 0x3FU));
}

std::size_t count_characters(std::string_view text) {
  std::size_t count = 0;
  for (; !text.empty(); ++count) text.remove_prefix(first_character(text).size);
  return count;
}

bool is_space(char32_t code) {
  return code == ' ' || (code >= '\t' && code <= '\r') || code == 0xA0 ||
         (code >= 0x2000 && code <= 0x200F) || code == 0x202F || (code >= 0x205F && code <= 0x2062) ||
         code == 0x3000 || code == 0xFEFF;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string_view trimmed(std::string_view text) {
  while (is_space(first_character(text).code)) text.remove_prefix(first_character(text).size);
  std::size_t end = 0;
  for (std::size_t at = 0; at < text.size();) {
    const Character next = first_character(text.substr(at));
    at += next.size;
    if (!is_space(next.code)) end = at;
  }
  return text.substr(0, end);
}

std::string abridged(std::string_view text) {
  std::string shown;
  for (text = trimmed(text); !text.empty(); text.remove_prefix(first_character(text).size)) {
    if (shown.size() >= 200) return shown + "...";
    const char32_t code = first_character(text).code;
    append_utf8(shown, code < ' ' ? U' ' : code);
  }
  return shown;
}

std::string suggestion(std::string_view word, const std::vector<std::string>& candidates) {
  if (word.size() > 64) return {};
  const std::string typed = lower_case(word);
  const std::string* best = nullptr;
  std::size_t least = word.size() == 1 ? 1 : word.size() <= 4 ? 2 : word.size() <= 8 ? 3 : 4;
  for (const std::string& candidate : candidates) {
    if (candidate.size() > 64) continue;
    const std::size_t distance = edit_distance(typed, lower_case(candidate));
    if (distance < least) {
      least = distance;
      best = &candidate;
    }
  }
  return best != nullptr ? "; did you mean '" + *best + "'?" : "";
}

}  // namespace ellix::formula
